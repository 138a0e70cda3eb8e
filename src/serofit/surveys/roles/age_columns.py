"""Finding the ages."""

import re

import numpy as np

from serofit.surveys.cells import is_whole
from serofit.surveys.roles.search import AGE_ROLES, Search
from serofit.surveys.vocabulary import meaning
from serofit.tables.age_labels import OLDEST, Kind, parse_age, unit_named
from serofit.tables.bands import Labels
from serofit.tables.problems import Floats
from serofit.tables.table import Column
from serofit.tables.words import fold, quote

_GROUP = re.compile(r"gr(ou|u)?p|cat|class|band|bin")


def choose_ages(search: Search) -> None:
    if search.has("age") and search.has("age_upper") and not search.has("age_lower"):
        search.chosen["age_lower"] = search.chosen.pop("age")
    if not search.has("age"):
        _guess(search)
        _doubt_codes(search)
    for column in search.named("age_unit"):
        # A coded unit cannot be read, but to pass over it would take months for years.
        is_coded = "age" in meaning(column.name).senses and search.settings.age_unit is None
        if is_coded or column.share(unit_named) > 0.5:
            search.chosen["age_unit"] = column


def _guess(search: Search) -> None:
    ages = _candidates(search, "age")
    if [sorted(meaning(column.name).extra) for column in ages] in ([["1"], ["2"]], [["0"], ["1"]]):
        search.chosen = {"age_lower": ages[0], "age_upper": ages[1]} | search.chosen
        ages = []
    search.pick("age_lower", "the lower age", _candidates(search, "age_lower"))
    search.pick("age_upper", "the upper age", _candidates(search, "age_upper"))
    search.pick("midpoint", "the age", _candidates(search, "midpoint")[:1])
    _bare_bounds(search, ages[0] if ages else search.chosen.get("midpoint"))
    if search.has("age_upper"):
        search.pick("age_lower", "the lower age", ages)
        if not search.has("age_lower"):
            search.report_missing("age_lower", "the age at which each band starts")
    if not search.given.keys() & {"age_lower", "age_upper"}:
        _weigh_against_bounds(search, [column for column in ages if column not in search.chosen.values()])
    if not search.has(*AGE_ROLES):
        search.pick("age", "the age", search.named("age") or _candidates(search, "duration") or _unnamed_bands(search))
    if not search.has(*AGE_ROLES):
        search.report_missing("age", "the age")


def _doubt_codes(search: Search) -> None:
    age = search.chosen.get("age")
    if age and _GROUP.search(fold(age.name)) and set(age.sample) <= {str(code) for code in range(20)}:
        search.notices.append(
            f"The numbers in {quote(age.name)} were taken as ages. If they are codes for groups, write the bands."
        )


def _candidates(search: Search, role: str) -> list[Column]:
    """Columns of readable ages; `age` rather than `mother_age` where there are both."""
    found = [
        each for each in search.named(role) if each.share(lambda cell: parse_age(cell).kind != Kind.UNREADABLE) > 0.5
    ]
    return [column for column in found if not meaning(column.name).extra] or found


def _is_band(cell: str) -> bool:
    label = parse_age(cell)
    return Kind.POINT < label.kind < Kind.MISSING and label.low <= label.high < OLDEST


def _lowest(column: Column) -> Floats:
    return Labels.of(column.values).low[column.codes]


def _weigh_against_bounds(search: Search, ages: list[Column]) -> None:
    """Bounds win over midpoints, but people's own ages win over the groups that they were put in."""
    bands = sorted((column for column in ages if column.share(_is_band) > 0.3), key=lambda column: -len(column.values))
    points = [column for column in ages if column not in bands]
    if search.has("age_upper"):
        bands = []
    bounds = bands[0] if bands else search.chosen.get("age_lower")
    if points and bounds and len(points[0].values) <= len(bounds.values):
        # A plain `age` beside the bands may as well be their serial number, so it is only compared with them.
        search.chosen.setdefault("midpoint", points[0])
        points = []
    if (
        points
        and not bounds
        and (middle := search.chosen.get("midpoint"))
        and len(points[0].values) <= len(middle.values)
    ):
        # Ages far from their midpoints are the numbers of groups, or where these start.
        points = [column for column in points if not (np.abs(_lowest(column) - _lowest(middle)) > 1).any()]
    if points and search.has("age_upper"):
        # Bands of a count table that each have a mean age of their own are still bands.
        if search.figures("tested"):
            return
        del search.chosen["age_upper"]
    if points or bands:
        search.chosen.pop("age_lower", None)
        search.pick("age", "the age", _finest(points) or bands[:1])


def _finest(ages: list[Column]) -> list[Column]:
    """Of several columns of age, leave out coded groups, and years where months say the same."""
    ages = [column for column in ages if not _GROUP.search(fold(column.name))] or ages
    months = [column for column in ages if "months" in meaning(column.name).senses]
    if len(ages) == 2 and len(months) == 1:
        years = _lowest(ages[1 - ages.index(months[0])])
        if np.all((np.abs(_lowest(months[0]) / 12 - years) < 1) | np.isnan(years)):
            return months
    return ages


def _bare_bounds(search: Search, age: Column | None) -> None:
    """Columns called just `lower` and `upper` are as often confidence limits as ages."""
    lower, upper = _candidates(search, "lower"), _candidates(search, "upper")
    if search.has("age_lower") or not lower or not upper:
        return
    low, high = _lowest(lower[0]), _lowest(upper[0])
    if age is None:
        steps = np.diff(np.unique(low))
        gaps = (np.unique(low)[1:, None] - np.unique(high)[:200]) if len(steps) < 200 else np.empty((0, 0))
        are_ages = np.isin(gaps, (0, 1)).any(axis=1).sum() >= 0.7 * len(steps) and not (high < low).any()
    else:
        middle = _lowest(age)
        are_ages = not ((middle < low) | (middle > high + 1)).any() and lower[0].share(is_whole) > 0.7
    if are_ages:
        search.chosen = {"age_lower": lower[0], "age_upper": upper[0]} | search.chosen


def _unnamed_bands(search: Search) -> list[Column]:
    first = search.table.columns[0]
    if meaning(first.name).senses - {"filler"} or first.share(_is_band) <= 0.6:
        return []
    search.notices.append(f"Column {quote(first.name)} was taken as the age, since it holds bands.")
    return [first]
