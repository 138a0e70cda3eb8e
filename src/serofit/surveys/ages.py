"""The ages of a survey's rows, in years."""

import numpy as np

from serofit.surveys.settings import SurveySettings
from serofit.surveys.survey import HEADER
from serofit.surveys.vocabulary import UNITS, meaning
from serofit.tables.age_labels import YEARS_IN, Kind, unit_named
from serofit.tables.bands import Labels, age_faults, band_edges, ends_at_next, join_bounds, open_end
from serofit.tables.problems import Fault, Floats, Indices, Mask
from serofit.tables.table import Column, Table
from serofit.tables.words import quote


class Ages:
    """Each label is parsed once for the file. Where a band ends is settled for each set of rows on its own."""

    def __init__(self, table: Table, columns: dict[str, Column], settings: SurveySettings) -> None:
        self.settings = settings
        source = columns.get("age_lower") or columns.get("age") or columns["midpoint"]
        self.as_written = tuple(table.names) == HEADER and columns.get("age_upper") is table.columns[1]
        self.lower_only = "age_lower" in columns and "age_upper" not in columns
        self.are_midpoints = source is columns.get("midpoint") or meaning(source.name).role == "midpoint"
        named_unit = next((unit for unit in UNITS if unit in meaning(source.name).senses), "years")
        self.unit: str = settings.age_unit or named_unit
        self.column = join_bounds(source, columns["age_upper"]) if "age_upper" in columns else source
        self.faults: list[Fault] = []
        if "age_unit" in columns:
            self._attach_units(columns["age_unit"])
        self.labels = Labels.of(self.column.values, YEARS_IN[self.unit])
        self._is_counted = "result" not in columns
        self.lower_only |= (
            self._is_counted and not self.are_midpoints and "age_upper" not in columns and self._are_starts()
        )
        self.faults += age_faults(self.column, self.labels)
        self.usable: Mask = self.labels.is_possible[self.column.codes]
        self.kind: Floats = self.labels.kind[self.column.codes]
        self._whole = self.labels.is_whole
        self._midpoints = None
        if (midpoint := columns.get("midpoint")) and midpoint is not source:
            self._midpoints = midpoint.name, Labels.of(midpoint.values, YEARS_IN[self.unit]).low[midpoint.codes]
        self._completed = self._completed_ages()

    def _attach_units(self, units: Column) -> None:
        ages = self.column
        unknown = units.map(lambda cell: not unit_named(cell), bool) & ~ages.missing
        self.faults.append(units.fault(unknown, "is not a unit of age. Write years, months, weeks or days."))
        endings = np.where(unknown | ages.missing, "", units.map(lambda cell: f" {unit_named(cell)}", object))
        self.column = Column.of(ages.name, (ages.map(str, object) + endings).tolist())

    def _are_starts(self) -> bool:
        """Whether numbers such as 0, 5, 10, 15+ are where bands start."""
        labels = self.labels[self.labels.is_possible]
        steps = np.diff(np.unique(labels.low[labels.low >= 5]))
        is_series = set(labels.kind) == {Kind.POINT, Kind.FROM} and labels.is_whole.all()
        return bool(is_series and len(steps) and (steps >= 5).all() and not self.settings.age_convention)

    def _completed_ages(self) -> Mask:
        """Which labels stand for a whole unit of age. The whole file decides, so that all its parts agree."""
        labels = self.labels
        points = (labels.kind == Kind.POINT) & labels.is_possible
        if self.settings.age_convention and not self.as_written:
            return points & (self.settings.age_convention == "completed")
        if self.as_written or self.are_midpoints:
            return np.zeros_like(points)
        rows = np.bincount(self.column.codes) * points
        # Infants' ages often have fractions where nobody else's do.
        voters = rows * (labels.low >= 2 * labels.unit)
        return points & self._whole & (voters @ ~self._whole <= voters.sum() / 2)

    def edges(self, rows: Indices) -> tuple[Floats, Floats]:
        """Lower and upper ages of rows whose bands belong together. An open band ends at infinity."""
        used, place = np.unique(self.column.codes[rows], return_inverse=True)
        labels = self.labels[used]
        if self.as_written:
            return labels.low[place], np.where(labels.kind == Kind.FROM, np.inf, labels.high)[place]
        convention = self.settings.age_convention
        lower, upper = band_edges(labels, self._completed[used] & (not self.lower_only), convention != "exact")
        if self.lower_only:
            upper = np.where(labels.kind == Kind.POINT, ends_at_next(lower), upper)
        if convention == "completed" and (labels.kind == Kind.RIGHT_CLOSED).any():
            # Completed ages in (5,10] run from the sixth birthday to the eleventh.
            closed = np.isin(labels.kind, (Kind.RIGHT_CLOSED, Kind.ABOVE))
            lower = np.where(closed, labels.low + labels.unit, lower)
            upper = np.where(np.isin(labels.kind, (Kind.RIGHT_CLOSED, Kind.RANGE)), labels.high + labels.unit, upper)
        return lower[place], upper[place]

    def close(self, lower: Floats, upper: Floats) -> tuple[Floats, list[str], list[str]]:
        """Upper ages with an end to every open band; notices; and problems."""
        is_open = np.isinf(upper) | (self.settings.top_age_open & (lower == lower.max()))
        if not is_open.any():
            return upper, [], []
        upper = np.where(is_open, open_end(lower, self.settings.max_age), upper)
        start, end = lower[is_open].max(), upper[is_open].max()
        if end <= start:
            return upper, [], [f"max_age is {end:g}, but an open band starts at {start:g}. Raise max_age."]
        default = f"The open band from age {start:g} was taken to end at {end:g}; max_age changes that."
        return upper, [default] if self.settings.max_age is None else [], []

    def describe(self, rows: Indices) -> str:
        used = self.column.codes_in(rows)
        points, completed = self.labels.kind[used] == Kind.POINT, self._completed[used]
        if self.as_written:
            return "as written: upper ages are exclusive, and equal bounds are an exact age"
        if self.lower_only:
            return f"lower bounds in {self.unit}: each band ends where the next starts"
        forms = {
            "bands": ~points,
            f"completed {self.unit} (5 means 5 up to 6)": completed,
            "midpoints, taken as exact ages" if self.are_midpoints else "exact ages": points & ~completed,
        }
        text = " and ".join(form for form, labels in forms.items() if labels.any())
        return text if self.unit == "years" else f"{text}, converted from {self.unit} to years"

    def notices(self, rows: Indices, lower: Floats, upper: Floats) -> list[str]:
        used = self.column.codes_in(rows)
        labels, whole, completed = self.labels[used], self._whole[used], self._completed[used]
        points = labels.kind == Kind.POINT
        notices = []
        by_default = not (self.settings.age_convention or self.as_written or self.lower_only or self.are_midpoints)
        if by_default and (points & whole).any() and (points & ~whole).any():
            reading = "completed units (5 means 5 up to 6)" if completed.any() else "exact too"
            notices.append(
                f"Some ages have fractions, and are exact. The whole numbers were taken as {reading}; "
                "age_convention changes that."
            )
        if (completed & ~whole).any():
            notices.append("Ages with fractions were rounded down, since age_convention is 'completed'.")
        if by_default and (labels.kind == Kind.RIGHT_CLOSED).any():
            notices.append(
                "Bands such as (5,10] were taken to run from exact age 5 to 10. "
                "If they were cut from completed years, set age_convention to 'completed'."
            )
        starts, ends = np.unique(lower), np.unique(upper)
        if (
            self.as_written
            and len(starts) == len(ends) > 2
            and (starts[1:] == ends[:-1] + 1).all()
            and (starts < ends).any()
        ):
            notices.append(
                "This header is that of survey.csv, so upper ages are exclusive and a year lies between the bands. "
                "If 1 to 4 includes age 4, rename the columns age_min and age_max."
            )
        if by_default and self._is_counted and completed.all() and len(starts) > 2 and np.median(np.diff(starts)) >= 4:
            notices.append(
                "The ages lie years apart, and each was taken as one year of age. If they are where bands start, "
                "name the column as age_lower; if they are midpoints, set age_convention to 'exact'."
            )
        if len(starts) > 3 and starts[-1] == 99 and starts[-2] < 90 and upper.max() <= 100:
            notices.append("Age 99 stands far above the others. If it is a code for an unknown age, empty those cells.")
        if self._midpoints and ((self._midpoints[1][rows] < lower) | (self._midpoints[1][rows] > upper)).any():
            notices.append(f"Some ages in {quote(self._midpoints[0])} lie outside their bands. The bands were used.")
        return notices
