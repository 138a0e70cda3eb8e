"""Finding the table in a sheet: its header below the titles, its last row above the footnotes."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from serofit.errors import InputError
from serofit.tables.limits import MAX_CELLS, MAX_ROWS, check_size
from serofit.tables.problems import MOST_OF_A_KIND
from serofit.tables.sheet import Sheet
from serofit.tables.table import JOINT, Column, Table
from serofit.tables.words import clean, fold, quote

type Row = tuple[int, list[str]]
type Score = Callable[[list[str]], int]  # how many of the wanted columns a row names

_HEAD = 100
_CHUNK_ROWS = 500  # few enough to be freed before the garbage collector walks them
_CAPTION = re.compile(r"(sources?|notes?|notas?|fuentes?|fontes?|abbreviations?) ?:", re.IGNORECASE)
_MARKED = re.compile(r"(#|//)(\s|#|$)|[*†‡§]+\s*[^\W\d]")
_FIGURE = re.compile(r"(?!(19|20)\d\d[.)]*$)[<>≥≤\[(]*\d[-–\d.,%+/()\] ]*")  # but not a year
_UNIT = re.compile(r"[(\[].*[)\]]|%|n|no\.?|years?|yrs?|months?|days?|anos|ans|meses|mois|count|[mu]?[iu]+/m?l")
_RULE = re.compile(r"[-=+:_| ]*[-=_]{3}[-=+:_| ]*")


def filled_rows(sheet: Sheet) -> Iterator[Row]:
    for number, row in enumerate(sheet.rows(), sheet.first_row):
        text = "".join(row).strip()
        # In a data frame, an empty row is a person about whom nothing is known.
        if not sheet.first_row or (text and not (text[0] in "-=+:_" and len(text) > 5 and _RULE.fullmatch(text))):
            yield number, row


def is_note(row: list[str]) -> bool:
    """Whether a row above or below the table is prose. One that has figures is data, however it starts."""
    cells = _filled(row)
    if not cells or _CAPTION.match(cells[0]):
        return bool(cells)
    if any(map(_FIGURE.fullmatch, cells[1:])):
        return False
    words = len(re.findall(r"[^\W\d]{2,}", cells[0]))
    is_prose = words >= (2 if len(cells) == 1 else 4) and not cells[0][0].isdigit()
    return bool(_MARKED.match(cells[0])) or (is_prose and not any(cell[0].isdigit() for cell in cells[2:]))


def header_score(sheet: Sheet, score: Score) -> int:
    head = list(islice(filled_rows(sheet), _HEAD))
    return score(_find_header(head, score)[1]) if len(head) > 1 else -1


def to_table(sheet: Sheet, name: str, score: Score) -> Table:
    rows = filled_rows(sheet)
    head = list(islice(rows, _HEAD))
    if not head:
        raise InputError(f"{name}: the file is empty; it has no rows. Give a table with a header and rows below it.")
    if sheet.first_row and len(head) < _HEAD and _lies_on_its_side(head, score):
        width = max(len(row) for _, row in head)
        grid = [row + [""] * (width - len(row)) for _, row in head if not is_note(row)]
        head = [(number, list(cells)) for number, cells in enumerate(zip(*grid, strict=True), 1) if any(cells)]
    place, names = _find_header(head, score) if sheet.first_row else (0, list(map(clean, head[0][1])))
    body = [row for _, row in head[place + 1 :] if not is_note(row)]
    if sheet.separator and _has_row_names(names, body, sheet.separator):
        names = ["", *names]
    return _pack(chain(head[place + 1 :], rows), names, head[place][1], name, sheet.separator)


def _filled(row: list[str]) -> list[str]:
    return [text for cell in row if (text := clean(cell))]


def _has_row_names(names: list[str], body: list[list[str]], separator: str) -> bool:
    """R writes no name above its row names. Unquoted decimal commas also make rows one cell too long."""
    longer = all(len(row) == len(names) + 1 for row in body) and any(row[-1] for row in body)
    if not longer or len({row[0] for row in body}) < len(body):
        return False
    return separator != "," or (
        [row[0] for row in body[:2]] == ["1", "2"] and not all(row[1] in ("0", "5") for row in body)
    )


def _lies_on_its_side(head: list[Row], score: Score) -> bool:
    rows = [cells for _, row in head if len(cells := _filled(row)) > 2 and not is_note(row)]
    figures = all(re.search(r"\d", cell) or len(cell) < 6 for cells in rows for cell in cells[1:])
    return figures and score([cells[0] for cells in rows]) >= 2 > max(map(score, rows))


def _find_header(head: list[Row], score: Score) -> tuple[int, list[str]]:
    """The place of the header's last row, and the names."""
    rows = [list(map(clean, row)) for _, row in head]
    widths = [len(_filled(row)) for row in rows]
    usual = Counter(width for width in widths if width > 1).most_common(1) or [(1, 0)]
    wide = [place for place, width in enumerate(widths) if width >= max(2, usual[0][0] / 2)] or [0]
    place = max(wide, key=lambda place: (min(score(rows[place]), 3), not is_note(rows[place])))
    if score(rows[place]) < 2:
        place = next(
            (place for place in wide if widths[place] >= usual[0][0] - 1 and not is_note(rows[place])), wide[0]
        )
    names = rows[place]
    if names and names[0].startswith("#") and len(names[0]) > 1:
        names = [names[0].lstrip("# "), *names[1:]]

    def merit(names: list[str]) -> tuple[int, int]:
        return score(names), len(set(filter(None, names))) - len(list(filter(None, names)))

    if place and widths[place - 1] > 1 and merit(both := _stack(rows[place - 1], names)) > merit(names):
        return place, both
    below = _filled(rows[place + 1]) if place + 2 < len(rows) else []
    if below and not any(cell[0].isdigit() and "CI" not in cell for cell in below):
        both = _stack(names, rows[place + 1])
        if all(_UNIT.fullmatch(fold(cell)) and "," not in cell for cell in below) or score(both) > score(names):
            return place + 1, both
    return place, names


def _stack(upper: list[str], lower: list[str]) -> list[str]:
    """Names from a header of two rows, in which an upper cell may span several lower ones."""
    names, span = [], ""
    for place in range(max(len(upper), len(lower))):
        top, bottom = (row[place] if place < len(row) else "" for row in (upper, lower))
        span = top or (span if bottom else "")
        names.append(bottom if span == bottom else f"{span} {bottom}".strip())
    return names


def _pack(rows: Iterator[Row], names: list[str], header: list[str], name: str, separator: str) -> Table:
    width = len(names)
    packed: list[list[str]] = [[] for _ in names]
    numbers = array("q")
    chunk: list[list[str]] = []
    overlong: dict[int, list[str]] = {}

    def flush(count: int) -> None:
        check_size(name, len(numbers), MAX_ROWS, "rows")
        check_size(name, len(numbers) * width, MAX_CELLS, "cells")
        for parts, cells in zip(packed, zip(*chunk[:count], strict=True), strict=True):
            parts.append(JOINT.join(cells))
        del chunk[:count]

    for number, row in rows:
        if row == header or (row and row[0].startswith(("# ", "##", "//")) and is_note(row)):
            continue
        if len(row) != width:
            if len(overlong) < _HEAD and _filled(row[width:]):
                overlong[number] = row
            row = row[:width] + [""] * (width - len(row))
        numbers.append(number)
        chunk.append(row)
        # The last rows are held back, since they may be footnotes.
        if len(chunk) > _CHUNK_ROWS:
            flush(len(chunk) - _HEAD)
    while chunk and is_note(overlong.get(numbers[-1], chunk[-1])):
        chunk.pop()
        overlong.pop(numbers.pop(), None)
    if not numbers:
        raise InputError(f"{name}: there are no rows below the header. Check that the whole table was saved.")
    if chunk:
        flush(len(chunk))
    problems = tuple(
        f"row {number}: {quote(separator.join(row))} has {len(row)} cells, but the header has {width}. "
        f"Put quotation marks round any value that holds {quote(separator)}."
        for number, row in islice(overlong.items(), MOST_OF_A_KIND)
    )
    columns = [Column(label, parts) for label, parts in zip(_distinct(names), packed, strict=True)]
    return Table(name, columns, np.array(numbers, dtype=np.intp), separator, problems)


def _distinct(names: list[str]) -> list[str]:
    """Names by which each column can be asked for."""
    seen: Counter[str] = Counter()
    distinct = []
    for place, name in enumerate(names, 1):
        seen[name] += 1
        distinct.append(f"column {place}" if not name else name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
