"""Finding the square of a contact matrix, and its labels, in a wide or a long table."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path

from serofit.errors import InputError
from serofit.tables.age_labels import Kind, parse_age
from serofit.tables.formats import open_sheets
from serofit.tables.header import Row, filled_rows, is_note
from serofit.tables.limits import check_size
from serofit.tables.numbers import parse_number
from serofit.tables.sheet import Sheet
from serofit.tables.text import read_bytes
from serofit.tables.words import clean, fold, is_missing, is_total, listing, quote

_MOST_ROWS = 100_000
_PARTICIPANT = re.compile(r"part|respond|contactor|from|ego|row|index")
_CONTACT = re.compile(r"contact(?!or)|cotactee|cnt|(?<![a-z])to(?![a-z])|alter|col")


@dataclass(frozen=True)
class Grid:
    cells: list[list[str]]
    row_labels: list[str]  # empty strings where there are none
    column_labels: list[str]
    row_numbers: list[list[int]]  # of each cell in the file; 0 for one that a long table lacks
    notices: tuple[str, ...] = ()

    def place(self, row: int, column: int) -> str:
        number = self.row_numbers[row][column]
        of_row, of_column = self.row_labels[row], self.column_labels[column]
        cell = f"the cell for {quote(of_row)} and" if of_row else "the cell in"
        return f"{f'row {number}: ' if number else ''}{cell} column {quote(of_column) if of_column else column + 1}"


def read_grid(path: Path, name: str) -> Grid:
    sheets = {sheet.name: rows for sheet in open_sheets(read_bytes(path, name), name) if (rows := _rows(sheet, name))}
    if len(sheets) > 1:
        raise InputError(
            f"{name}: {listing(list(sheets))} each hold a table. Save the one matrix in a file of its own."
        )
    if not sheets:
        raise InputError(f"{name}: has no rows of numbers. Give a square table of contacts, with two bands or more.")
    (rows,) = sheets.values()
    return _long(rows, name) or _wide(rows, name)


def _is_number(cell: str) -> bool:
    return not math.isnan(parse_number(cell, ".,"))


def _rows(sheet: Sheet, name: str) -> list[Row]:
    """The header, if there is one, and the rows of figures, without empty margins."""
    rows = [(number, list(map(clean, row))) for number, row in islice(filled_rows(sheet), _MOST_ROWS + 1)]
    check_size(name, len(rows), _MOST_ROWS, "rows in a contact matrix")
    rows = [(number, row) for number, row in rows if sum(map(bool, row)) > 1 and not is_note(row)]
    figures = [place for place, (_, row) in enumerate(rows) if any(map(_is_number, row[1:]))]
    if len(figures) < 2:
        return []
    rows = rows[max(figures[0] - 1, 0) :]
    rows = [rows[0], *(each for each in rows[1:] if each[1] != rows[0][1] or all(map(_is_number, each[1])))]
    width = Counter(len(row) for _, row in rows[1:]).most_common(1)[0][0]
    if len(rows[0][1]) == width - 1 and len(rows) == width and all(row[-1] for _, row in rows):
        rows[0] = rows[0][0], ["", *rows[0][1]]  # R writes no name above its row names
    width = max(len(row) for _, row in rows)
    rows = [(number, row + [""] * (width - len(row))) for number, row in rows]
    used = [place for place in range(width) if any(row[place] for _, row in rows)]
    return [(number, [row[place] for place in used]) for number, row in rows]


def _rises(cells: list[str]) -> bool:
    """Whether numbers are lower ages or row numbers, rather than contacts."""
    numbers = [parse_number(cell) for cell in cells]
    return all(number.is_integer() for number in numbers) and all(a < b for a, b in pairwise(numbers))


def _are_labels(cells: list[str]) -> bool:
    words = sum(not _is_number(cell) and not is_missing(cell) for cell in cells)
    return words > len(cells) / 2 or (bool(words) and len(cells) > 1 and _rises(cells[:-1]))


def _is_header(top: list[str], height: int) -> bool:
    if _are_labels(top) or _are_labels(top[1:]):
        return True
    # Lower ages, or pandas' column numbers: beside a corner cell, or above a square that has no row labels.
    has_corner = not _is_number(top[0]) and math.isnan(parse_age(top[0]).low)
    return (has_corner and _rises(top[1:])) or (height == len(top) + 1 and _rises(top))


def _wide(rows: list[Row], name: str) -> Grid:
    top = rows[0][1]
    header, body = (top, rows[1:]) if _is_header(top, len(rows)) else ([""] * len(top), rows)
    body = [(number, row) for number, row in body if not is_total(row[0])]
    columns = {place: [row[place] for _, row in body] for place, label in enumerate(header) if not is_total(label)}
    margins = [place for place, cells in columns.items() if _are_labels(cells)]
    for place, cells in columns.items():
        if (
            len(columns) - len(margins) <= len(body)
            or place in margins
            or re.search(r"\d", header[place].replace("Unnamed: 0", ""))
        ):
            continue
        # A column too many: row numbers or lower ages on the left, or a remark among labelled bands.
        if (_rises(cells) and all(each in margins for each in range(place))) or re.search(r"\d", "".join(header)):
            margins.append(place)
    square = [place for place in columns if place not in margins]
    if len(square) != len(body) or not body:
        raise InputError(
            f"{name}: has {len(body)} rows and {len(square)} columns of contacts. "
            "The matrix must be square: give each band one row and one column."
        )

    candidates = [columns[place] for place in margins if _could_label(columns[place])]
    labels = next(
        (cells for cells in candidates if _are_labels(cells)), candidates[-1] if candidates else [""] * len(body)
    )
    contacts = [[row[place] for place in square] for _, row in body]
    return Grid(contacts, labels, [header[place] for place in square], [[number] * len(body) for number, _ in body])


def _could_label(cells: list[str]) -> bool:
    bands = sum(parse_age(cell).kind not in (Kind.POINT, Kind.MISSING, Kind.UNREADABLE) for cell in cells)
    return bands > len(cells) / 2 or (_is_number(cells[0]) and _rises(cells[:-1]))


def _long(rows: list[Row], name: str) -> Grid | None:
    """One row for each pair of bands; or None for a table that is not of that kind."""
    header, body = rows[0][1], rows[1:]
    if len(body) <= len(header) - 2 or sum(not re.search(r"[^\W\d]{2}", cell) for cell in header) > 1:
        return None
    columns = list(zip(*(row for _, row in body), strict=True))
    ages = [
        place
        for place, cells in enumerate(columns)
        if 1 < len(set(cells)) < len(cells)
        and not re.search("year|wave|date", fold(header[place]))
        and all(re.search(r"\d", cell) for cell in set(cells))
    ][:2]
    values = [place for place in range(max(ages, default=0) + 1, len(header)) if any(map(_is_number, columns[place]))]
    if (
        len(ages) < 2
        or not values
        or len(body) < len(set(columns[ages[0]])) ** 2 / 2
        or len(body) <= len(header) - len(values)
    ):
        return None
    named = [place for place in values if re.search("mean|contacts|value|rate", fold(header[place]))]
    if len(values := named or values) > 1:
        names = listing([header[place] for place in values])
        raise InputError(f"{name}: {names} could each be the number of contacts. Keep only one of these columns.")
    first, second = (fold(header[place]) for place in ages)
    if not _PARTICIPANT.search(first) and (
        _PARTICIPANT.search(second) or (_CONTACT.search(first) and not _CONTACT.search(second))
    ):
        ages.reverse()
    cells: dict[tuple[str, str], Row] = {}
    for number, row in body:
        pair = row[ages[0]], row[ages[1]]
        if pair in cells:
            differing = [
                each
                for place, each in enumerate(header)
                if row[place] != cells[pair][1][place] and place != values[0] and each
            ]
            remedy = f"Keep the rows of one value of {quote(differing[0])}." if differing else "Keep one."
            raise InputError(f"{name}: rows {cells[pair][0]} and {number} are both for {listing(list(pair))}. {remedy}")
        cells[pair] = number, row
    row_labels, column_labels = (sorted(set(columns[place]), key=lambda cell: (len(cell), cell)) for place in ages)
    if len(row_labels) != len(column_labels):
        raise InputError(
            f"{name}: has {len(row_labels)} bands of participants and {len(column_labels)} of contacts. "
            "The matrix must be square: give both the same bands."
        )
    square = [[cells.get((one, other), (0, [""] * len(header))) for other in column_labels] for one in row_labels]
    return Grid(
        [[row[values[0]] for _, row in line] for line in square],
        row_labels,
        column_labels,
        [[number for number, _ in line] for line in square],
        (f"{name}: {quote(header[ages[0]])} was taken as the participant's age.",),
    )
