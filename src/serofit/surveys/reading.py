"""From a user's table to a survey, with an account of how it was read."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from serofit.errors import InputError, suggest
from serofit.surveys.ages import Ages
from serofit.surveys.outcomes import read_outcomes
from serofit.surveys.pooling import Factor, Pooling, pool_counts, pool_people
from serofit.surveys.roles.choice import choose_columns, count_roles
from serofit.surveys.roles.search import AGE_ROLES, paste
from serofit.surveys.selection import filled_down, groups, is_blank, matching
from serofit.surveys.settings import SurveySettings
from serofit.surveys.survey import Survey
from serofit.tables.age_labels import Kind
from serofit.tables.bands import overlaps
from serofit.tables.formats import named_sheet, open_sheets
from serofit.tables.header import header_score, to_table
from serofit.tables.problems import MOST_OF_A_KIND, Floats, Indices, Mask, describe_faults, refusal
from serofit.tables.table import Column, Table
from serofit.tables.text import read_bytes
from serofit.tables.words import is_total, listing, printable, quote

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Reading:
    survey: Survey
    file: str
    checksum: str
    columns: dict[str, str]
    layout: str
    ages: str
    left_out: dict[str, int]
    notices: tuple[str, ...]
    where: dict[str, list[str]] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        account = {name: value for name, value in vars(self).items() if name != "survey"}
        totals = {"tested": int(self.survey.tested.sum()), "positive": int(self.survey.positive.sum())}
        return account | totals | {"notices": list(self.notices)}


def read_survey(settings: SurveySettings, base: Path) -> Reading:
    """The rows that `where` keeps, as one survey. `by` is for `read_strata`."""
    return _open(settings, base).read_all()


def read_frame(frame: "pd.DataFrame", settings: SurveySettings) -> Reading:
    """The same for a data frame. `settings.file` only names it in messages."""
    from serofit.tables.frames import frame_sheet

    table = to_table(frame_sheet(frame), settings.file, partial(count_roles, settings=settings))
    return _Reader(table, settings, hashlib.sha256(frame.to_csv().encode()).hexdigest(), []).read_all()


def read_strata(settings: SurveySettings, base: Path) -> dict[str, Reading | InputError]:
    """One reading for each value of `by`. A fault of the whole file is raised; that of one stratum is its value."""
    return _open(settings, base).read_each()


def _open(settings: SurveySettings, base: Path) -> "_Reader":
    name = settings.file
    data = read_bytes(base / Path(name).expanduser(), name)
    checksum, sheets = hashlib.sha256(data).hexdigest(), open_sheets(data, name)
    del data
    score = partial(count_roles, settings=settings)
    notices = []
    if settings.sheet is not None:
        sheets = [named_sheet(sheets, settings.sheet, name)]
    elif len(sheets) > 1:
        visible = [sheet for sheet in sheets if not sheet.hidden] or sheets
        scores = [min(header_score(sheet, score), 2) for sheet in visible]
        sheets = [sheet for sheet, own in zip(visible, scores, strict=True) if own == max(scores)]
        if len(sheets) > 1 and max(scores) >= 0:
            names = [sheet.name for sheet in sheets]
            raise InputError(f"{name}: {listing(names)} could each be the survey. Name one.{paste('sheet', names[0])}")
        if sum(own >= 0 for own in scores) > 1:
            notices.append(f"Sheet {quote(sheets[0].name)} was read, as the only one that looks like a survey.")
    return _Reader(to_table(sheets.pop(0), name, score), settings, checksum, notices)


class _Reader:
    """What is settled once for a file. `_read` then costs only as much as the rows that it is given."""

    def __init__(self, table: Table, settings: SurveySettings, checksum: str, notices: list[str]) -> None:
        self.table, self.settings, self.checksum = table, settings, checksum
        self.columns, guesses = choose_columns(table, settings)
        self.notices = notices + guesses
        self.ages = Ages(table, self.columns, settings)
        self.outcomes = read_outcomes(table, self.columns, settings)
        self.problems = [*table.problems, *self.outcomes.problems]
        self.is_bare = self._rows_without_outcome()
        self.is_total = self.ages.kind == Kind.TOTAL
        others = [column for column in table.columns if column not in self.columns.values()]
        if not self.outcomes.is_line_list:
            for column in table.columns:
                if column in others or column is self.columns.get("age_upper"):
                    self.is_total |= (self.ages.kind == Kind.MISSING) & column.map(is_total, bool)
            others = [filled_down(column) for column in others] + self._sections()
        self.labelled = Table(table.name, others + list(dict.fromkeys(self.columns.values())), table.row_numbers)
        self.left_out: Counter[str] = Counter()
        self.where: dict[str, list[str]] = {}
        self.rows = self._select()
        self.factors = [Factor(column, len(self.where.get(column.name, ())) > 1) for column in others]

    def _rows_without_outcome(self) -> Mask:
        """Rows with nothing to count, whose other cells therefore need not make sense."""
        outcomes = self.outcomes
        measured = [column for role, column in self.columns.items() if role not in (*AGE_ROLES, "age_unit")]
        is_empty = np.logical_and.reduce([column.missing for column in measured])
        for fault in outcomes.faults:
            is_empty &= ~fault.rows
        # A footnote with commas spills into the other columns.
        is_footnote = self.ages.kind == Kind.UNREADABLE
        is_footnote[: np.flatnonzero(self.ages.usable).max(initial=-1) + 1] = False
        is_footnote &= outcomes.is_line_list | np.isnan(outcomes.people)
        return (is_empty | is_footnote) & np.isnan(outcomes.positive)

    def _sections(self) -> list[Column]:
        """Headings such as Men and Women, on rows of their own among the ages, as one more column."""
        headings = np.flatnonzero(self.is_bare & (self.ages.kind == Kind.UNREADABLE))
        if not len(headings) or self.table.find("section"):
            return []
        names = ["", *(self.ages.column[row] for row in headings)]
        above = np.searchsorted(headings, np.arange(len(self.table)), side="right")
        return [Column.of("section", [names[place] for place in above])]

    def _column(self, key: str, name: str) -> Column | None:
        column = self.labelled.find(name)
        if column is None:
            known = suggest(name, map(printable, self.table.names))
            self.problems.append(f"{key}: there is no column {quote(name)}. {known}")
        return column

    def _select(self) -> Indices:
        kept = np.ones(len(self.table), dtype=bool)
        undecided = kept.copy()
        for name, values in self.settings.where.items():
            if column := self._column("where", name):
                matches, problems = matching(column, values)
                self.problems += problems
                self.where[column.name] = values
                kept &= matches
                undecided &= matches | column.map(is_blank, bool)
            else:
                kept[:] = False
        self.left_out["rows without a value for 'where'"] = int(
            np.sum(undecided & ~kept & ~self.is_bare & ~self.is_total)
        )
        if not kept.any():
            raise refusal(self.table.name, self.problems or ["where: no rows have all of these values. Loosen it."])
        return np.flatnonzero(kept)

    def read_all(self) -> Reading:
        return self._read(self.rows, self.table.name, self.where)

    def read_each(self) -> dict[str, Reading | InputError]:
        column = self._column("by", self.settings.by or "")
        if column is None or self.problems:
            raise refusal(self.table.name, self.problems)
        blank = column.map(is_blank, bool)[self.rows]
        if blank.all():
            raise InputError(f"{self.table.name}: by: column {quote(column.name)} is empty. Name another.")
        unplaced = np.sum(blank & ~self.is_bare[self.rows] & ~self.is_total[self.rows])
        self.left_out[f"rows of the file without a value in {quote(column.name)}"] = int(unplaced)
        readings: dict[str, Reading | InputError] = {}
        for value, rows in groups(column, self.rows[~blank]).items():
            if (~self.ages.usable[rows] & (self.is_bare[rows] | self.is_total[rows])).all():
                continue  # a footnote, or the grand total
            name = f"{self.table.name}, where {quote(column.name)} is {quote(value)}"
            try:
                readings[value] = self._read(rows, name, self.where | {column.name: [value]})
            except InputError as error:
                readings[value] = error.with_traceback(None)
        if not readings:
            raise InputError(f"{self.table.name}: no rows have both an age and a result. Check the columns.")
        return readings

    def _read(self, selected: Indices, name: str, where: dict[str, list[str]]) -> Reading:
        outcomes, ages = self.outcomes, self.ages
        totals, selected = selected[self.is_total[selected]], selected[~self.is_total[selected]]
        filled = selected[~self.is_bare[selected]]
        problems = self.problems + describe_faults(ages.faults + outcomes.faults, self.table.row_numbers, filled)
        # Rows without a result still say where their neighbours' bands end.
        rows = selected[ages.usable[selected]]
        if not len(rows):
            raise refusal(name, problems or ["no rows have an age. Check the column of ages, and 'where'."])
        lower, upper, pooling = self._place(rows, where, problems)
        upper, open_notices, open_problems = ages.close(lower, upper)
        problems += open_problems + pooling.problems
        positive, negative = outcomes.positive[rows], outcomes.negative[rows]
        if self.settings.equivocal == "positive":
            positive = positive + outcomes.equivocal[rows]
        elif self.settings.equivocal == "negative":
            negative = negative + outcomes.equivocal[rows]
        kept = positive + negative > 0
        if problems or not kept.any():
            raise refusal(name, problems or ["no rows have both an age and a result. Check the columns, and 'where'."])
        survey = Survey.pooled(lower[kept], upper[kept], (positive + negative)[kept], positive[kept])
        notices = self.notices + ages.notices(rows, lower, upper) + open_notices + pooling.notices
        notices += self._check_totals(totals, selected, pooling)
        for doubtful, text in outcomes.doubts:
            if count := int(doubtful[rows].sum()):
                notices.append(f"{text}." if count == len(rows) else f"{text} ({count:,} of {len(rows):,} rows).")
        if self.settings.equivocal != "drop" and (count := int(np.nansum(outcomes.equivocal[rows]))):
            notices.append(f"Equivocal results were counted as {self.settings.equivocal}: {count:,}.")
        left_out = self._left_out(selected) + Counter({"rows of totals": len(totals)}) + self.left_out
        columns = {role: column.name for role, column in self.columns.items()}
        return Reading(
            survey,
            self.settings.file,
            self.checksum,
            columns,
            outcomes.layout,
            ages.describe(rows),
            dict(left_out),
            tuple(notices),
            where,
        )

    def _place(self, rows: Indices, where: dict[str, list[str]], problems: list[str]) -> tuple[Floats, Floats, Pooling]:
        """The rows' bands, and the strata that they fall into."""
        lower, upper = self.ages.edges(rows)
        if self.outcomes.is_line_list:
            return lower, upper, pool_people(self.factors, rows)
        labels = self.ages.labels[self.ages.column.codes[rows]]
        age = np.unique(labels.low + 1j * (labels.high + 1000 * labels.kind), return_inverse=True)[1]
        if "result" in self.columns:
            result = self.columns["result"].codes[rows]
            age = np.unique(age * (result.max() + 1) + result, return_inverse=True)[1]
        overlapping = not self.ages.as_written and bool(overlaps(lower, upper))
        chosen = {column: values[0] for column, values in where.items()}
        pooling = pool_counts(self.factors, rows, age, self.outcomes.people[rows], overlapping, chosen)
        clashes = []
        for places in (
            pooling.strata if overlapping or self.ages.lower_only or (labels.kind != Kind.POINT).any() else ()
        ):
            own = rows[places]
            lower[places], upper[places] = self.ages.edges(own)
            clashes += [own[pair] for pair in overlaps(lower[places], upper[places]) if not self.ages.as_written]
        for pair in clashes[:MOST_OF_A_KIND]:
            one, other = (f"row {self.table.row_numbers[row]}: {quote(self.ages.column[row])}" for row in pair)
            problems.append(f"{one} overlaps {other}. Remove a subtotal, or correct the ages or their units.")
        return lower, upper, pooling

    def _left_out(self, rows: Indices) -> Counter[str]:
        outcomes = self.outcomes
        people, has_age = outcomes.people[rows], self.ages.usable[rows]
        equivocal = np.nan_to_num(outcomes.equivocal[rows])
        counted = np.nan_to_num(outcomes.positive[rows] + outcomes.negative[rows]) + equivocal
        is_text = self.is_bare[rows] & (self.ages.kind[rows] == Kind.UNREADABLE)
        counts = {
            "people without an age": np.nansum(people[~has_age & ~is_text]),
            "people without a result": np.nansum((people - counted)[has_age]),
            "people with an equivocal result": equivocal[has_age].sum() * (self.settings.equivocal == "drop"),
            "rows without a number tested": np.sum(np.isnan(people) & ~is_text),
            "rows in which nobody was tested": np.sum(people == 0),
            "rows of text": is_text.sum(),
        }
        return Counter({reason: int(count) for reason, count in counts.items()})

    def _check_totals(self, totals: Indices, rows: Indices, pooling: Pooling) -> list[str]:
        """A total should be the sum of all rows, or of those in its own stratum."""
        notices = []
        for total in totals[:100]:
            own = rows
            for factor in pooling.factors:
                same = own[factor.column.codes[own] == factor.column.codes[total]]
                own = same if len(same) else own
            stated = np.array([self.outcomes.people[total], self.outcomes.positive[total]])
            sums = [
                np.nansum([self.outcomes.people[part], self.outcomes.positive[part]], axis=1)
                for part in (own, rows, own[self.ages.usable[own]], own[own < total])
            ]
            # Counts that come from rounded percentages need not add up exactly.
            slack = np.array(
                [0, 0 if self.columns.keys() & {"positive", "negative", "result"} else 0.005 * stated[0] + 1]
            )
            if all((np.abs(stated - each) > slack).any() for each in sums):
                notices.append(
                    f"A Total row has {stated[1]:.0f} positive of {stated[0]:.0f}, but its rows add up to "
                    f"{sums[0][1]:.0f} of {sums[0][0]:.0f}. The rows were used; check that none is missing."
                )
        return notices
