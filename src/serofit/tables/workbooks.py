"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from serofit.errors import InputError
from serofit.tables.limits import MAX_BYTES, MAX_SHEET_CELLS, check_size
from serofit.tables.sheet import Sheet, cell_text
from serofit.tables.words import printable

_FILLED_CELL = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[ />])([^>]*)>")
_REPEATED = re.compile(rb'-repeated="(\d+)"')


def workbook_sheets(data: bytes, name: str) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if data.startswith(b"PK"):
        _check_unpacked_size(data, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [
        Sheet(sheet.name, partial(_rows, book, sheet.name, name), hidden=sheet.visible != SheetVisibleEnum.Visible)
        for sheet in book.sheets_metadata
    ]


def _rows(book: Any, sheet_name: str, name: str) -> Iterator[list[str]]:
    from python_calamine import CalamineError

    try:
        sheet = book.get_sheet_by_name(sheet_name)
    except CalamineError as error:
        raise InputError(
            f"{name}: the sheet is damaged or too large ({printable(str(error))}). Save it again, or as CSV."
        ) from None
    if sheet.start is None:
        return
    # A label merged down over several rows belongs to each of them; a merged number must be counted once.
    merged = {
        (top, left - sheet.start[1]): bottom
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()
        if bottom > top
    }
    columns = {column for _, column in merged}
    carried: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(sheet.iter_rows()):
        row = list(map(cell_text, values))
        for column in columns:
            if 0 <= column < len(row):
                if (number, column) in merged and isinstance(values[column], str):
                    carried[column] = merged[number, column], row[column]
                elif column in carried and number <= carried[column][0]:
                    row[column] = carried[column][1]
        yield row


def _check_unpacked_size(data: bytes, name: str) -> None:
    """A few kilobytes can unpack to gigabytes, or name one far cell that makes the grid enormous."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(name, sum(part.file_size for part in archive.infolist()), MAX_BYTES, "bytes once unpacked")
        for part in archive.namelist():
            if part == "content.xml":
                cells = _ods_cells(_pieces(archive, part))
            elif "worksheets/" in part and part.endswith(".xml"):
                cells = _xlsx_cells(_pieces(archive, part))
            else:
                continue
            check_size(name, cells, MAX_SHEET_CELLS, "cells in a sheet, from A1 to its last row and column")


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part of the archive in pieces that end between tags."""
    with archive.open(part) as file:
        rest = b""
        while block := file.read(1 << 22):
            whole, end, unfinished = block.rpartition(b">")
            yield rest + whole + end
            rest = unfinished


def _xlsx_cells(pieces: Iterator[bytes]) -> int:
    width = height = 0
    for piece in pieces:
        if cells := _FILLED_CELL.findall(piece):
            height = max(height, *map(int, {row for _, row in cells}))
            for letters in {letters for letters, _ in cells}:
                width = max(width, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
    return width * height


def _ods_cells(pieces: Iterator[bytes]) -> int:
    finished = width = height = row = column = 0
    for piece in pieces:
        for tag, attributes in _ODS_PART.findall(piece):
            repeated = _REPEATED.search(attributes)
            count = int(repeated[1]) if repeated else 1
            if tag == b"table":
                finished, width, height, row = finished + width * height, 0, 0, 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    width, height = max(width, column), row
    return finished + width * height
