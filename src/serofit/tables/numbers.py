"""Numbers, with any decimal mark and thousands separator."""

import math
import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

from serofit.tables.problems import Floats
from serofit.tables.words import fold

_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1.234: a thousand and more, or just over one
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?", re.ASCII)
_FRACTION = re.compile(r"[-+<>= ]*[\d.,' ]*([.,])\d+(e[-+]?\d+)? ?%?", re.ASCII | re.IGNORECASE)


def parse_number(cell: str, decimal: str = ".") -> float:
    """NaN for anything else. `decimal` is the mark that settles 1.234 and 1,234; any other mark groups thousands."""
    text = fold(cell).rstrip("*†‡ ").replace("·", ".")
    either = _EITHER.fullmatch(text)
    if _PLAIN.fullmatch(text) and not (either and either[1] not in decimal):
        value = float(text.replace(",", "."))
        return value if abs(value) < 1e100 else math.nan
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    return math.nan


def plain_numbers(cells: list[str], decimal: str) -> Floats:
    """The quick way through a million cells: those of digits and at most one decimal mark. The others are NaN."""
    if "." not in decimal:
        cells = [cell.replace(".", "?") for cell in cells]
    if "," in decimal:
        cells = [cell.replace(",", ".") for cell in cells]
    return np.array([float(cell) if cell.replace(".", "", 1).isdecimal() else math.nan for cell in cells])


def is_ambiguous(cell: str) -> bool:
    return bool(_EITHER.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that these cells show beyond doubt, or an empty string."""
    marks = {
        match[1]
        for cell in islice(cells, 20_000)
        if (match := _FRACTION.fullmatch(cell))
        and cell.count(match[1]) == 1
        and not _EITHER.fullmatch(cell.strip("<>=% "))
    }
    return marks.pop() if len(marks) == 1 else ""


def last_place(cell: str) -> float:
    """The value of the last digit written: 0.01 for 0.25."""
    decimals = re.search(r"[.,·](\d+)", cell)
    return 10.0 ** -len(decimals[1]) if decimals else 1.0
