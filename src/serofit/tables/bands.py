"""Age labels as numbers: where each band of a set begins and ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from serofit.tables.age_labels import OLDEST, YEARS_IN, Kind, parse_age
from serofit.tables.numbers import plain_numbers
from serofit.tables.problems import Fault, Floats, Indices, Mask
from serofit.tables.table import Column

DIGITS = 10  # so that twelve months are exactly a year
DEFAULT_MAX_AGE = 85.0


@dataclass(frozen=True)
class Labels:
    """Many `AgeLabel`s, one array a field."""

    kind: Floats
    low: Floats
    high: Floats
    unit: Floats

    @classmethod
    def of(cls, cells: list[str], unit: float = 1.0) -> Self:
        ages = plain_numbers(cells, ".," if unit > YEARS_IN["days"] else ".") * unit
        fields = np.array([np.full_like(ages, Kind.POINT), ages, ages, np.full_like(ages, unit)])
        for place in np.flatnonzero(np.isnan(ages)):
            fields[:, place] = parse_age(cells[place], unit)
        fields[1:3] = fields[1:3].clip(-1e9, 1e9).round(DIGITS)
        return cls(*fields)

    def __getitem__(self, which: Indices | Mask) -> Self:
        return type(self)(self.kind[which], self.low[which], self.high[which], self.unit[which])

    @property
    def is_age(self) -> Mask:
        return self.kind < Kind.MISSING

    @property
    def is_possible(self) -> Mask:
        return self.is_age & (self.low >= 0) & (self.low <= self.high) & (self.high <= OLDEST)

    @property
    def is_whole(self) -> Mask:
        units = self.high / self.unit
        return np.abs(units - units.round()) < 1e-6


def join_bounds(lower: Column, upper: Column) -> Column:
    """Two columns of bounds as one of labels."""

    youngest = np.nanmin(Labels.of(lower.values).low, initial=np.inf)

    def label(low: str, high: str) -> str:
        start, end = parse_age(low), parse_age(high)
        if start.kind == Kind.MISSING and end.kind == Kind.POINT and end.low <= youngest:
            return f"0 to {high}"
        if start.kind != Kind.POINT or start.low < 0 or start == end:
            return low
        if end.kind == Kind.MISSING or high.lower() in ("inf", "+inf", "infinity", "∞", "+", "999", "plus"):
            return f"{low}+"
        return f"{low}+" if end.kind in (Kind.FROM, Kind.ABOVE) else f"{low} to {high}"

    pairs, codes = np.unique(lower.codes * len(upper.values) + upper.codes, return_inverse=True)
    labels = [label(lower.values[pair // len(upper.values)], upper.values[pair % len(upper.values)]) for pair in pairs]
    return Column.of(f"{lower.name}, {upper.name}", [labels[code] for code in codes])


def age_faults(column: Column, labels: Labels) -> list[Fault]:
    """`labels` are those of the column's distinct values."""
    serial_date = (labels.kind == Kind.POINT) & (labels.unit == 1) & (labels.low > 20_000) & (labels.low < 60_000)
    backwards = labels.is_age & (labels.low > labels.high)
    complaints = (
        (
            (labels.kind == Kind.DATE) | serial_date,
            "is a date. Excel turns bands such as 1-4 into dates: format the column as text and type '1 to 4'.",
        ),
        (labels.kind == Kind.UNREADABLE, "is not an age. Write a number, or a band such as 1-4, <1 or 60+."),
        (backwards, "ends before it starts. Put the lower age first."),
        (
            labels.is_age & ~labels.is_possible & ~serial_date & ~backwards,
            f"is not an age from 0 to {OLDEST:g} years. Correct it, empty the cell if the age is unknown, "
            "or give the unit if it is not years (age_unit).",
        ),
    )
    return [column.fault(faulty[column.codes], complaint) for faulty, complaint in complaints]


def open_end(start: Floats, max_age: float | None = None) -> Floats:
    return np.maximum(DEFAULT_MAX_AGE, start + 10) if max_age is None else np.full_like(start, max_age)


def band_edges(labels: Labels, completed: Mask | bool = True, inclusive: bool = True) -> tuple[Floats, Floats]:
    """Lower and exclusive upper ages of labels that belong together. An open band ends at infinity.

    `completed` marks the single numbers that stand for a whole unit of age. `inclusive` says whether 5-9 takes
    in age 9 when no neighbour tells.
    """
    lower, upper = labels.low.copy(), labels.high.copy()
    whole_unit = (labels.kind == Kind.POINT) & completed
    lower[whole_unit] = (np.floor(lower / labels.unit + 1e-6) * labels.unit)[whole_unit]
    upper[whole_unit] = (lower + labels.unit)[whole_unit]
    is_range = labels.kind == Kind.RANGE
    for unit in np.unique(labels.unit[is_range]):  # months often touch where years do not
        ranges = np.flatnonzero(is_range & (labels.unit == unit))
        ranges = ranges[np.argsort(lower[ranges], kind="stable")]
        upper[ranges] = _range_ends(labels[ranges], lower[labels.kind != Kind.ABOVE], inclusive)
    lower, upper = lower.round(DIGITS), upper.round(DIGITS)
    upper[(labels.kind == Kind.FROM) | (labels.kind == Kind.ABOVE)] = np.inf
    following = (lower + labels.unit).round(DIGITS)
    after_band = (labels.kind == Kind.ABOVE) & np.isin(following, upper)
    lower[after_band] = following[after_band]
    return lower, upper


def _range_ends(ranges: Labels, starts: Floats, inclusive: bool) -> Floats:
    """Ranges come youngest first. One that meets no other band is read like the last one that did."""
    beyond = (ranges.high + ranges.unit).round(DIGITS)
    touches = np.isin(ranges.high, starts) & (ranges.high > ranges.low)
    leaves_one = np.isin(beyond, starts) & ~touches
    telling = np.flatnonzero((touches | leaves_one) & ranges.is_whole)
    takes_in = np.full(len(beyond), inclusive)
    if len(telling):
        nearest = np.maximum(np.searchsorted(telling, np.arange(len(beyond)), side="right") - 1, 0)
        takes_in = leaves_one[telling[nearest]]
    ends = np.where((takes_in | (ranges.high == ranges.low)) & ranges.is_whole, beyond, ranges.high)
    # 1-4.9 and 0.5-0.99 stop just short of where they mean to.
    ordered = np.append(np.unique(starts), np.inf)
    whole = np.ceil(ranges.high / ranges.unit) * ranges.unit
    following = np.minimum(ordered[np.searchsorted(ordered, ranges.high)], whole)
    return np.where(~ranges.is_whole & (following - ranges.high <= 0.1001 * ranges.unit), following, ends)


def ends_at_next(lower: Floats) -> Floats:
    """The upper ages of bands that are given by their lower ages."""
    starts = np.append(np.unique(lower), np.inf)
    return starts[np.searchsorted(starts, lower, side="right")]


def overlaps(lower: Floats, upper: Floats) -> list[Indices]:
    """Pairs of places whose bands overlap without being the same. Exact ages overlap nothing."""
    wide = np.flatnonzero(upper > lower)
    places = wide[np.unique(lower[wide] + 1j * np.minimum(upper[wide], 1000), return_index=True)[1]]
    # Twelve months meet a year exactly, but 365 days or 52 weeks do not.
    clashes = np.flatnonzero(
        lower[places[1:]] < upper[places[:-1]] - np.minimum(0.02, (upper - lower)[places[:-1]] / 2)
    )
    return [places[[clash, clash + 1]] for clash in clashes]
