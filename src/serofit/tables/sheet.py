"""What every file format is turned into first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Sheet:
    """One grid of a file: a workbook's sheet, an R file's object, or all of a text file."""

    name: str
    rows: Callable[[], Iterator[list[str]]]
    separator: str = ""  # of a text file
    first_row: int = 1  # 0 where the names are not a row that the user sees
    hidden: bool = False


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\x00", "")
    if isinstance(value, float):
        # Fifteen digits are what a spreadsheet shows: 2018 rather than 2018.0, 0.3 rather than 0.30000000000000004.
        return "" if value != value else f"{value:.15g}"
    return "" if value is None else str(value)
