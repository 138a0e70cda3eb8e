"""What life tables and pyramids share: one row for each age, perhaps once for each sex."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from serofit.errors import InputError
from serofit.tables.age_labels import Kind
from serofit.tables.bands import Labels, age_faults, band_edges, ends_at_next, join_bounds
from serofit.tables.formats import open_sheets
from serofit.tables.header import header_score, to_table
from serofit.tables.numbers import parse_number
from serofit.tables.problems import Floats, Indices, describe_faults, refusal
from serofit.tables.table import Column, Table
from serofit.tables.text import read_bytes
from serofit.tables.words import is_total, listing, quote, tokens

PEOPLE = r"pop\w*|poblacion|people|persons|personas|pessoas|habitant\w*|residents|exposures?|effectifs?"
_AGE = r".*\b(age\w*|edad\w*|idades?|etari[oa]s?|alter)\b.*|x"
_SEXES = {
    "female": r"(pop)?females?|f|women|mujer(es)?|mulher(es)?|femmes?|feme?i?nino",
    "male": r"(pop)?males?|m|men|hombres?|homens|hommes?|masculino",
    "both": r"(pop)?total|both|all|ambos|ensemble|btsx",
}


def spoken(name: str) -> str:
    return " ".join(tokens(name))


def sex_of(name: str) -> str:
    words = tokens(name)
    if words[:2] == ("m", "x"):
        words = words[2:]
    return next((sex for sex, pattern in _SEXES.items() if any(re.fullmatch(pattern, word) for word in words)), "")


def check_bands(labels: list[str], lower: Floats, upper: Floats) -> list[str]:
    """Problems with bands, youngest first, that should cover life from birth."""
    problems = [] if lower[0] == 0 else [f"the first band is {quote(labels[0])}. The bands must start at age 0."]
    for place in np.flatnonzero(np.abs(lower[1:] - upper[:-1]) > 1e-6)[:15]:
        fault = "there is a gap" if lower[place + 1] > upper[place] else "there is an overlap"
        problems.append(
            f"{fault} between {quote(labels[place])} and {quote(labels[place + 1])}. Give each age exactly one band."
        )
    return problems


@dataclass
class AgeTable:
    """`rows` has, for each sex that has rows of its own, the table's rows from the youngest to the oldest."""

    table: Table
    columns: list[Column]  # all but those of age and sex
    rows: list[Indices]
    edges: Floats  # the last is infinite for an open band
    notices: list[str] = field(default_factory=list)

    def named(self, pattern: str) -> list[Column]:
        return [column for column in self.columns if re.search(rf"\b({pattern})\b", spoken(column.name))]

    def by_sex(self, found: list[Column], what: str) -> list[Column]:
        """The one column for everybody, or else one for each sex."""
        everybody = [column for column in found if sex_of(column.name) in ("", "both")]
        if len(everybody) == 1 or sorted(sex_of(column.name) for column in found) == ["female", "male"]:
            return everybody or found
        if len(found) > 1:
            names = listing([column.name for column in found])
            raise InputError(f"{self.table.name}: {names} could each be {what}. Keep only one of these columns.")
        self.notices.append(f"{self.table.name}: {quote(found[0].name)} was taken to stand for both sexes.")
        return found

    def values(self, columns: list[Column], whole: bool = False, signed: bool = False) -> Floats:
        """Numbers by sex and age. With `signed`, a column may be negative throughout, as it is for drawing."""
        series, faults = [], []
        for column in columns:
            mark = self.table.decimal_mark(column, whole)
            numbers = column.map(lambda cell, mark=mark: parse_number(cell.rstrip("% "), mark))  # type: ignore[misc]
            for rows in self.rows:
                if signed and (numbers[rows] <= 0).all() and len(columns) * len(self.rows) > 1:
                    numbers[rows] = -numbers[rows]
                series.append(numbers[rows])
            faults.append(column.fault(np.isnan(numbers), "is not a number. Give one for every age."))
            faults.append(column.fault(numbers < 0, "is negative. Correct it."))
        if problems := describe_faults(faults, self.table.row_numbers, np.concatenate(self.rows)):
            raise refusal(self.table.name, problems)
        return np.array(series)

    def refuse(self, column: Column, faulty: Indices, complaint: str) -> None:
        """Raise if there are `faulty` rows."""
        fault = column.fault(np.isin(np.arange(len(self.table)), faulty), complaint)
        if problems := describe_faults([fault], self.table.row_numbers, np.sort(faulty)):
            raise refusal(self.table.name, problems)


def read_age_table(path: Path, name: str, wanted: str) -> AgeTable:
    """`wanted` matches the names of the columns of figures, by which the header is found."""

    def score(names: list[str]) -> int:
        words = [spoken(each) for each in names if len(each) < 100]
        return any(re.fullmatch(_AGE, each) for each in words) + any(
            re.search(rf"\b({wanted})\b", each) for each in words
        )

    sheets = open_sheets(read_bytes(path, name), name)
    likely = [sheet for sheet in sheets if len(sheets) > 1 and header_score(sheet, score) == 2] or sheets[:1]
    if len(likely) > 1:
        raise InputError(f"{name}: {listing([sheet.name for sheet in likely])} each hold a table. Keep only one.")
    table = to_table(likely[0], name, score)
    ages, others = _age_column(table, wanted)
    labels = Labels.of(ages.values)
    of_rows = labels[ages.codes]
    has_figures = np.logical_or.reduce([column.map(lambda cell: cell[-1:].isdigit(), bool) for column in others])
    problems = describe_faults(age_faults(ages, labels), table.row_numbers, np.flatnonzero(has_figures))
    if table.problems or problems or not of_rows.is_possible.any():
        raise refusal(name, [*table.problems, *problems] or ["no row has an age. Check the column of ages."])
    notices = []
    if unaged := np.sum(has_figures & (of_rows.kind == Kind.MISSING)):
        notices.append(f"{name}: rows without an age were left out: {unaged}.")
    rows = np.flatnonzero(of_rows.is_possible)
    rows = rows[np.argsort(of_rows.low[rows], kind="stable")]
    sex, parts = _split_sexes(others, rows, name, notices)
    for part in parts:
        _refuse_repeats(table, ages, others, part, of_rows.low[part])
        if not np.array_equal(of_rows.low[part], of_rows.low[parts[0]]):
            raise InputError(f"{name}: the sexes have different ages. Give both the same bands.")
    edges = _edges(of_rows[parts[0]], [ages[row] for row in parts[0]], name)
    return AgeTable(table, [column for column in others if column is not sex], parts, edges, notices)


def _age_column(table: Table, wanted: str) -> tuple[Column, list[Column]]:
    found = [column for column in table.columns if re.fullmatch(_AGE, spoken(column.name))]
    # "Number surviving to age x" is no column of ages, and R calls its row numbers X.
    found = [
        each for each in found if not re.search(rf"\b({wanted}|expect\w*|span|width|lived)\b", spoken(each.name))
    ] or found[:1]
    found = sorted(found, key=lambda column: spoken(column.name) == "x")
    others = [column for column in table.columns if column not in found]
    if not found or not others:
        raise InputError(
            f"{table.name}: a column called 'age' and a column of figures are needed. "
            f"The columns are {listing(table.names)}."
        )
    upper = [each for each in found if re.search(r"(upper|max|end|to|high)\b", spoken(each.name))]
    lower = [each for each in found if each not in upper] or found
    return (join_bounds(lower[0], upper[0]) if upper and upper != lower else lower[0]), others


def _split_sexes(
    others: list[Column], rows: Indices, name: str, notices: list[str]
) -> tuple[Column | None, list[Indices]]:
    for column in others:
        if column.share(lambda cell: len(cell) < 20 and sex_of(cell)) > 0.9 and column.share(is_total) < 1:
            sexes = column.map(sex_of, object)[rows]
            if "both" in sexes:
                return column, [rows[sexes == "both"]]
            if len(set(sexes)) == 1:
                notices.append(f"{name}: {quote(column[rows[0]])} was taken to stand for both sexes.")
            return column, [rows[sexes == sex] for sex in sorted(set(sexes))]
    return None, [rows]


def _refuse_repeats(table: Table, ages: Column, others: list[Column], rows: Indices, lower: Floats) -> None:
    repeats = np.flatnonzero(np.diff(lower) == 0)
    if not len(repeats):
        return
    one, other = rows[repeats[0] : repeats[0] + 2]
    differing = [column for column in others if column[one] != column[other] and len(column.values) <= len(rows) / 2]
    remedy = "Keep one row for each age."
    if differing:
        column = min(differing, key=lambda column: len(column.values))
        remedy = f"Column {quote(column.name)} has {listing(column.values, 6)}: keep the rows of only one."
    numbers = table.row_numbers
    raise InputError(
        f"{table.name}: rows {numbers[one]} and {numbers[other]} both have age {quote(ages[one])}. {remedy}"
    )


def _edges(labels: Labels, texts: list[str], name: str) -> Floats:
    lower, upper = band_edges(labels, completed=labels.is_whole)
    steps = np.diff(lower)
    # Single numbers are lower bounds (0, 1, 5, 10), unless they run year by year and one is missing.
    by_year = len(steps) > 10 and np.mean(steps == 1) > 0.8 and steps[-1] == 1
    if not by_year and not (labels.kind[1:-1] != Kind.POINT).any():
        upper = np.where(labels.kind == Kind.POINT, ends_at_next(lower), upper)
    if problems := check_bands(texts, lower, upper):
        raise refusal(name, problems)
    return np.append(lower, upper[-1])
