"""The one rule by which an analysis overrides `defaults`, and a `compare` entry its analysis."""

from typing import Any

# Mappings that merge, by their place in an analysis. Everything else is replaced whole: a prior, a programme,
# `population` and `mixing` among them.
MERGED = frozenset(
    {(), ("parameters",), ("scenarios",), ("assay",), ("maternal_immunity",), ("projection",), ("compare",)}
    | {(survey, *key) for survey in ("survey", "baseline") for key in ((), ("columns",), ("where",))}
)
RIVALS = {"R0": "natural_foi", "natural_foi": "R0"}


def _without_nulls(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {key: _without_nulls(item) for key, item in value.items() if item is not None}


def override(base: Any, changes: Any, place: tuple[str, ...] = ()) -> Any:
    if place in (("survey",), ("baseline",)) and isinstance(changes, str):
        changes = {"file": changes}
    # The nulls of a `compare` entry are kept until it is applied.
    pending = place[:1] == ("compare",) and len(place) > 1
    if not isinstance(changes, dict) or (place[2:] if pending else place) not in MERGED:
        return changes if pending else _without_nulls(changes)
    merged = dict(base) if isinstance(base, dict) else {}
    if place[-1:] == ("parameters",):
        for name, rival in RIVALS.items():
            if changes.get(name) is not None and rival not in changes:
                merged.pop(rival, None)
    for key, value in changes.items():
        if value is None and not pending:
            merged.pop(key, None)
        else:
            merged[key] = override(merged.get(key), value, (*place, key))
    return merged
