"""A vaccination programme. It is the same thing whether it was observed or is a scenario."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from serofit.config.priors import Kind, Prior, Value
from serofit.config.settings import ProgrammeSettings

UNKNOWN_COVERAGE = {"dist": "Beta", "alpha": 1, "beta": 1}
UNKNOWN_RATE = {"between": [0.005, 2]}


@dataclass(frozen=True)
class Programme:
    """`Programme()` is no vaccination.

    `values` holds `take`, `newborn_coverage`, and the coverage or rate that `efforts` names for each window.
    """

    windows: tuple[tuple[float, float], ...] = ()
    efforts: tuple[str, ...] = ()
    by_coverage: bool = False
    values: Mapping[str, Value] = field(default_factory=lambda: {"take": 1.0, "newborn_coverage": 0.0})
    years_running: float | None = None
    vaccinates: bool = False

    @classmethod
    def from_settings(cls, settings: ProgrammeSettings, parse: Callable[[str, Any, Kind], Value]) -> "Programme":
        """`parse` takes a key, what was written there and its kind. Raises ValueError for what makes no sense."""
        ages: Any = [[0, math.inf]] if settings.ages == "all" else settings.ages or []
        windows = tuple((float(a), float(b)) for a, b in ([ages] if ages and not isinstance(ages[0], list) else ages))
        by_coverage = settings.rate is None and settings.ages != "all"
        key, name = ("coverage", "coverage") if by_coverage else ("rate", "vaccination_rate")
        effort = getattr(settings, key)
        if effort is None:
            effort = UNKNOWN_COVERAGE if by_coverage else UNKNOWN_RATE
        written = effort if isinstance(effort, list) else [effort] * len(windows)
        if len(written) != len(windows):
            raise ValueError(
                f"`{key}` has {len(written)} values for {len(windows)} windows. Give one, or one for each."
            )
        apart = isinstance(effort, list) and len(windows) > 1
        efforts = tuple(f"{name}[{lower:g}-{upper:g}]" if apart else name for lower, upper in windows)
        kind: Kind = "fraction" if by_coverage else "rate"
        values = {name: parse(key, raw, kind) for name, raw in zip(efforts, written, strict=True)}
        values["take"] = parse("take", 1 if settings.take is None else settings.take, "fraction")
        values["newborn_coverage"] = parse("newborn_coverage", settings.newborn_coverage or 0, "fraction")
        if values["take"] == 0:
            raise ValueError("with `take: 0` no dose immunises anyone. Give the share that does, such as 0.95.")
        return cls(windows, efforts, by_coverage, values, settings.years_running, vaccinates=True)

    @property
    def all_ages(self) -> bool:
        return any(math.isinf(upper) for _, upper in self.windows)

    @property
    def widths(self) -> list[float]:
        """What a rate is multiplied by to give an effort. Vaccination at all ages has no width, and takes 1."""
        return [1.0 if self.all_ages else upper - lower for lower, upper in self.windows]

    def __str__(self) -> str:
        def share(name: str) -> str:
            value = self.values[name]
            return "an uncertain share" if isinstance(value, Prior) else f"{100 * value:.4g}%"

        parts = [f"{share('newborn_coverage')} at birth"] if self.values["newborn_coverage"] or not self.windows else []
        for (lower, upper), name in zip(self.windows, self.efforts, strict=True):
            rate = self.values[name]
            speed = "an uncertain rate" if isinstance(rate, Prior) else f"a rate of {rate:g} a year"
            ages = "all ages" if self.all_ages else f"ages {lower:g} to {upper:g}"
            parts.append(f"{share(name) if self.by_coverage else speed} at {ages}")
        return " and ".join(parts) if self.vaccinates else "no vaccination"
