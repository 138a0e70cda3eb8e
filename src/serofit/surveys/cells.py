"""Cells that hold more than a number: `12 (30.0)`, `12/40`, `30%`, `<10`, `1:40`."""

import math
import re
from dataclasses import dataclass

import numpy as np

from serofit.tables.numbers import decimal_mark, last_place, parse_number
from serofit.tables.problems import Fault, Floats, Mask
from serofit.tables.table import Column, Table
from serofit.tables.words import fold

MOST_PEOPLE = 10**10
_FIGURE = r"-?[\d.,]+(?:[ ']\d{3})*(?:e[-+]?\d+)?"
_COMPOUND = re.compile(rf"({_FIGURE}) ?(%)? ?(?:(?:/|of|de|sur) ?({_FIGURE}))? ?(?:[(\[] ?([^)\]]*?) ?[)\]])?[*†‡]*")
_TITRE = re.compile(r"(<=|>=|=<|=>|<|>)? ?(?:1 ?[:/] ?)?(-?[\d.,' ]*\d(?:e[-+]?\d+)?) ?(?:m?[iu]{1,2}/m?l)?\*?")


@dataclass(frozen=True)
class Parts:
    """`first`, `first%`, `first/out_of` or `first (bracketed)`, as text."""

    first: str = ""
    percent: str = ""
    out_of: str = ""
    bracketed: str = ""


def parts(cell: str) -> Parts:
    match = _COMPOUND.fullmatch(fold(cell))
    return Parts(*match.groups("")) if match else Parts()


def is_figure(cell: str) -> bool:
    return bool(parts(cell).first)


def is_whole(cell: str) -> bool:
    first = parts(cell)
    return not first.percent and any(parse_number(first.first, mark).is_integer() for mark in ("", ".,"))


def is_proportion(cell: str) -> bool:
    return bool(parts(cell).percent) or 0 <= parse_number(parts(cell).first, ".,") <= 1


def split_titre(cell: str) -> tuple[str, str]:
    """The sign of a censored titre, and its number."""
    match = _TITRE.fullmatch(fold(cell))
    return (match[1] or "", match[2]) if match else ("", "")


def read_counts(table: Table, column: Column, part: str = "first") -> tuple[Floats, list[Fault]]:
    """One part of each cell as a number of people. NaN where the cell is empty or at fault."""
    mark = table.decimal_mark(column, whole=True)
    counts = column.map(lambda cell: parse_number(getattr(parts(cell), part), mark))
    fractional = (np.abs(counts - counts.round()) > 1e-6) & (counts > 0)
    if part == "first":
        fractional |= column.map(lambda cell: bool(parts(cell).percent), bool)
    complaints: list[tuple[Mask, str]] = [
        (np.isnan(counts) & ~column.missing, "is not a number. Give a number of people, or leave the cell empty."),
        (counts < 0, "is negative. Give a number of people, or leave the cell empty if it is unknown."),
        (counts > MOST_PEOPLE, "is more people than there are. Correct it."),
        (
            fractional,
            "is not a whole number of people. Give unweighted counts, without thousands separators; "
            "a proportion or percentage goes under columns: {prevalence: ...}.",
        ),
    ]
    counts = counts.round()
    for faulty, _ in complaints:
        counts[faulty] = math.nan
    return counts, [column.fault(faulty, complaint) for faulty, complaint in complaints]


def read_shares(column: Column, part: str = "first") -> tuple[Floats, Floats]:
    """Proportions or percentages as they are written, and how far each may have been rounded."""
    texts = [getattr(parts(cell), part).rstrip("% ") for cell in column.values]
    shares = np.array([parse_number(text, decimal_mark([text]) or ".,") for text in texts])
    return shares[column.codes], np.array([last_place(text) / 2 for text in texts])[column.codes]
