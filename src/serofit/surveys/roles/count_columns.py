"""Finding the columns of a table of counts."""

import numpy as np

from serofit.surveys.cells import is_figure, is_proportion, is_whole, parts, read_counts, read_shares
from serofit.surveys.roles.search import AGE_ROLES, COUNT_ROLES, Search, is_identifier, is_yes_or_no
from serofit.surveys.vocabulary import meaning
from serofit.tables.problems import Floats
from serofit.tables.table import Column
from serofit.tables.words import fold, quote, tokens


def choose_counts(search: Search) -> None:
    found = {role: search.figures(role) for role in COUNT_ROLES}
    for role, share in (("positive", "prevalence"), ("negative", "negative_share")):
        found[share] += [column for column in found[role] if _holds_shares(column)]
        found[role] = [column for column in found[role] if column not in found[share]]
    guessing = not search.has(*COUNT_ROLES)
    if guessing:
        candidates = found["positive"] or _compound(search, found["prevalence"]) or _tersely_named(search, found)
        search.pick("positive", "the number positive", _without_parts(search, candidates))
    if not (search.given.keys() >= {"tested", "positive"} or search.has("prevalence")):
        search.pick("negative", "the number negative", _matching(search, found["negative"]))
    search.pick("equivocal", "the number equivocal", _matching(search, search.figures("equivocal")))
    tested = search.figures("tested")
    if not tested and (positive := search.chosen.get("positive")) and not is_yes_or_no(positive):
        tested = [column for column in search.named("tested") if column.name == "n"]  # 1, 2, 3 by chance
    if not holds_ratios(search.chosen.get("positive")):
        search.pick("tested", "the number tested", _likeliest_tested(search, _matching(search, tested) or tested))
    shares = found["prevalence"]
    if not search.has("positive", "negative"):
        named = [column for column in shares if meaning(column.name).senses != {"percent"}]
        search.pick("prevalence", "the prevalence", named or shares)
    elif guessing and search.has("positive"):
        search.pick("prevalence", "the prevalence", _matching(search, shares)[:1])
    if not search.has(*COUNT_ROLES):
        search.pick("negative_share", "the share negative", found["negative_share"][:1])


def holds_ratios(column: Column | None) -> bool:
    return column is not None and column.share(lambda cell: parts(cell).out_of) > 0.5


def _holds_shares(column: Column) -> bool:
    if holds_ratios(column) or column.share(is_proportion) < 1:
        return False
    return column.share(is_whole) < 1


def _counts(search: Search, column: Column) -> Floats:
    return read_counts(search.table, column)[0]


def _compound(search: Search, prevalence: list[Column]) -> list[Column]:
    """Columns such as `n/N` or `n (%)`, whose cells say that they hold the positives."""
    tested = search.figures("tested")
    others = prevalence + search.figures("result", "marker")
    if ratios := [column for column in tested + others if holds_ratios(column)]:
        return ratios
    if len(tested) + search.has("tested") > 1:
        others += tested
    return [column for column in others if column.share(lambda cell: is_figure(parts(cell).bracketed)) > 0.5]


def _tersely_named(search: Search, found: dict[str, list[Column]]) -> list[Column]:
    """Names that say little: `x`, a disease, or `n` beside `N`. Whatever else the table has must agree."""
    tested = search.figures("tested")
    small = [column for column in tested if column.name == "n" or fold(column.name) in ("count", "counts")]
    large = search.chosen.get("tested") or next((column for column in tested if column not in small), None)
    total = large or next(iter(small), None)
    if total is None or search.settings.cutoff is not None:
        return []
    terse = [column for column in search.figures("symbol", "marker") if column.share(is_whole) > 0.9]
    terse = [column for column in terse if not (column.name == "X" and column is search.table.columns[0])]
    if not terse and large and small:
        is_only_choice = all(column in tested or not column.share(is_figure) for column in search.free())
        if found["prevalence"] or is_only_choice or large.name == "N" or small[0].name != "n":
            terse = [column for column in small if np.mean(_counts(search, column) > _counts(search, large)) < 0.3]
    people = _counts(search, total)
    if found["negative"]:
        expected, slack = [people - _counts(search, found["negative"][0])], 0.1
    elif found["prevalence"]:
        expected, slack = [read_shares(found["prevalence"][0])[0] * people / scale for scale in (1, 100)], 0.01
    else:
        expected, slack = [], 0.0

    def agrees(column: Column) -> bool:
        return any(np.mean(np.abs(each - _counts(search, column)) <= slack * people) > 0.7 for each in expected)

    terse = [column for column in terse if not expected or agrees(column)]
    if terse:
        search.notices.append(f"Column {quote(terse[0].name)} was taken as the number positive.")
    return terse


def _matching(search: Search, candidates: list[Column]) -> list[Column]:
    """Those about the same thing as the positives: measles_neg goes with measles_pos, and mumps_neg does not."""
    free = [column for column in candidates if column not in search.chosen.values()]
    if not search.has("positive"):
        return [column for column in free if not meaning(column.name).extra] or free
    subject = meaning(search.chosen["positive"].name).extra
    same = [column for column in free if meaning(column.name).extra == subject]
    return same or [column for column in free if not meaning(column.name).extra]


def _without_parts(search: Search, candidates: list[Column]) -> list[Column]:
    """Only the total, where the others (men and women, say) add up to it."""
    if len(candidates) < 3:
        return candidates
    counts = {column: np.nan_to_num(_counts(search, column)) for column in candidates}
    return [column for column in candidates if (2 * counts[column] == sum(counts.values())).all()] or candidates


def _likeliest_tested(search: Search, candidates: list[Column]) -> list[Column]:
    explicit = [column for column in candidates if "tested" in meaning(column.name).senses]
    candidates = _without_parts(search, explicit or candidates)
    if not (search.has("positive") and search.has("negative")):
        return candidates
    both = _counts(search, search.chosen["positive"]) + _counts(search, search.chosen["negative"])
    agreeing = [column for column in candidates if np.mean(_counts(search, column) == both) > 0.7]
    return agreeing or [column for column in candidates if not is_identifier(column)]


def holds_counts(search: Search) -> bool:
    """Whether the columns found make a table of counts. One row a person has `positive` and `number` too."""
    positive, tested = search.chosen.get("positive"), search.chosen.get("tested")
    if holds_ratios(positive):
        return True
    is_binary = positive is not None and is_yes_or_no(positive)
    if positive and is_binary and positive.share(is_figure) < 0.5:
        return False
    if positive and search.has("negative"):
        return True
    if not tested or not search.has(*COUNT_ROLES):
        return False
    if not positive or not is_binary or np.nanmax(search.table.numbers(positive), initial=0) > 1:
        return True
    if "tested" in search.given or "tested" in meaning(tested.name).senses or tested.values == ["1"]:
        return True
    if is_identifier(tested) or meaning(tested.name).extra - meaning(positive.name).extra:
        return False
    age = next((search.chosen[role] for role in AGE_ROLES if role in search.chosen), positive)
    has_both = len(np.unique(age.codes * len(positive.values) + positive.codes)) > 1.5 * len(age.values)
    if has_both or not set(tokens(tested.name)) & {"n", "total", "tot", "sample", "samples", "number"}:
        search.proposed |= {"result": positive.name, "tested": tested.name}
        search.problems.append(
            f"{quote(positive.name)} holds only 0 and 1. Name it as 'result' if {quote(tested.name)} counts the "
            "people with that result, or as 'positive' if it is itself a count."
        )
    return True
