"""A table with named columns, compact enough for millions of rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from serofit.tables.numbers import decimal_mark, parse_number
from serofit.tables.problems import Fault, Floats, Indices, Mask
from serofit.tables.words import clean, fold, is_missing, quote

JOINT = "\x00"  # no cell holds it
SAMPLE_SIZE = 2000
_UNTIDY = re.compile(r"[\s'=]")  # whatever `clean` could change


class Column:
    """Cells stay packed in long strings until they are asked for; then each distinct one is parsed once."""

    def __init__(self, name: str, packed: list[str]) -> None:
        self.name = name
        self._packed = packed

    @classmethod
    def of(cls, name: str, cells: Sequence[str]) -> "Column":
        return cls(name, [JOINT.join(cells)])

    @cached_property
    def _encoded(self) -> tuple[list[str], Indices]:
        raw: dict[str, int] = {}
        codes = [np.array([raw.setdefault(cell, len(raw)) for cell in part.split(JOINT)]) for part in self._packed]
        if all(part.isascii() and not _UNTIDY.search(part) for part in self._packed):
            return list(raw), np.concatenate(codes)
        cleaned: dict[str, int] = {}
        recode = np.array([cleaned.setdefault(clean(cell), len(cleaned)) for cell in raw], dtype=np.intp)
        return list(cleaned), recode[np.concatenate(codes)]

    @property
    def values(self) -> list[str]:
        """The distinct cells, in the order in which they first appear."""
        return self._encoded[0]

    @property
    def codes(self) -> Indices:
        """For each row, its place in `values`."""
        return self._encoded[1]

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that hold something: enough to tell what kind of column this is."""
        found: list[str] = []
        for part in self._packed:
            cells = part.split(JOINT)
            present = {cell: text for cell in set(cells) if not is_missing(text := clean(cell))}
            found += [present[cell] for cell in cells if cell in present]
            if len(found) >= SAMPLE_SIZE:
                break
        return found[:SAMPLE_SIZE]

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the sample that passes a test."""
        passing = {cell for cell in set(self.sample) if test(cell)}
        return sum(cell in passing for cell in self.sample) / max(len(self.sample), 1)

    def map(self, function: Callable[[str], Any], dtype: type = float) -> NDArray[Any]:
        return np.array([function(value) for value in self.values], dtype=dtype)[self.codes]

    @cached_property
    def missing(self) -> Mask:
        return self.map(is_missing, bool)

    def codes_in(self, rows: Indices) -> Indices:
        """The distinct codes of some rows."""
        codes = np.sort(self.codes[rows])  # several times quicker than np.unique when most differ
        return codes[np.diff(codes, prepend=-1) > 0]

    def __getitem__(self, row: int | np.intp) -> str:
        return self.values[self.codes[row]]

    def fault(self, rows: Mask, complaint: str) -> Fault:
        return Fault(rows, lambda row: f"{quote(self[row])} in column {quote(self.name)} {complaint}")


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # for messages
    columns: list[Column]
    row_numbers: Indices  # as a spreadsheet shows them
    separator: str = ""
    problems: tuple[str, ...] = ()  # rows that do not fit under the header

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str) -> Column | None:
        """The column of that name, or the only one that differs just in case, accents and spacing."""
        for same in (clean, lambda text: fold(clean(text)), lambda text: "".join(filter(str.isalnum, fold(text)))):
            found = [column for column in self.columns if same(column.name) == same(name)]
            if len(found) == 1:
                return found[0]
        return None

    @cached_property
    def _decimal_mark(self) -> str:
        return decimal_mark(cell for column in self.columns for cell in set(column.sample[:200]))

    def decimal_mark(self, column: Column, whole: bool = False) -> str:
        """Which marks are decimal in 1.234 and 1,234, for a column of measurements or of `whole` numbers."""
        if mark := decimal_mark(column.values):
            return mark
        if whole and column.sample and all(cell.endswith((".000", ",000")) for cell in column.sample):
            # 12.000 is twelve if the other counts are padded too.
            padded = sum(all(cell[-4:] == column.sample[0][-4:] for cell in other.sample) for other in self.columns)
            if padded > 1 and (self.separator == ";" or column.sample[0].endswith(".000")):
                return column.sample[0][-4]
        if self._decimal_mark:
            return self._decimal_mark
        if self.separator in (",", ""):
            return "."
        return "" if whole else ".,"

    def numbers(self, column: Column, whole: bool = False) -> Floats:
        mark = self.decimal_mark(column, whole)
        return column.map(lambda cell: parse_number(cell, mark))
