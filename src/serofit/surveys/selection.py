"""Choosing rows: `where` and `by`."""

import re

import numpy as np

from serofit.errors import suggest
from serofit.surveys.vocabulary import result_sense
from serofit.tables.numbers import parse_number
from serofit.tables.problems import Indices, Mask
from serofit.tables.table import Column
from serofit.tables.words import clean, fold, listing, printable, quote


def is_blank(cell: str) -> bool:
    """Narrower than a missing number: ND is North Dakota, and Unknown is a group like any other."""
    return cell in ("", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")


def _label(cell: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", cell)


def filled_down(column: Column) -> Column:
    """A label that was written once, at the top of its block of rows, on each of them."""
    written = column.map(bool, bool)
    if written.all() or not written[0] or written[-1] or (written[1:] & written[:-1]).any():
        return column
    source = np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
    return Column.of(column.name, [column[row] for row in source])


def matching(column: Column, wanted: list[str]) -> tuple[Mask, list[str]]:
    """The rows that have one of the wanted values, and a problem for each value that no row has."""
    # From the strictest comparison to the loosest, since YAML turns 01 into 1 and yes into true.
    comparisons = (
        lambda cell: "" if is_blank(cell) and "" in wanted else _label(cell).casefold(),
        lambda cell: fold(cell).replace(" ", ""),
        lambda cell: parse_number(cell, ".,"),
        lambda cell: result_sense(cell) if result_sense(cell) in ("yes", "no") else np.nan,
    )
    kept = np.zeros(len(column.values), dtype=bool)
    problems = []
    for value in wanted:
        for key in comparisons:
            target = key(clean(value))
            if any(same := [key(cell) == target for cell in column.values]):
                kept |= same
                break
        else:
            known = list(filter(None, column.values))
            hint = f" {suggest(value, map(printable, known[:1000]))}" if len(known) > 12 else ""
            problems.append(
                f"where: no row has {quote(value)} in column {quote(column.name)}. Its values are {listing(known)}."
                + (hint if "Did you mean" in hint else " Choose one of them.")
            )
    return kept[column.codes], problems


def groups(column: Column, rows: Indices) -> dict[str, Indices]:
    """The rows that have each value, in one pass. Spellings that differ only in case are one value."""
    first: dict[str, int] = {}
    same = np.array([first.setdefault(_label(cell).casefold(), code) for code, cell in enumerate(column.values)])
    return {_label(column[part[0]]): part for part in split_by(same[column.codes[rows]], rows)}


def split_by(keys: Indices, items: Indices) -> list[Indices]:
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(items) else []
