"""How large a table may be. Each limit is checked before the memory is spent."""

from serofit.errors import InputError

MAX_BYTES = 500_000_000  # on disk, and again once unpacked
MAX_ROWS = 5_000_000
MAX_CELLS = 100_000_000
MAX_SHEET_CELLS = 30_000_000  # a sheet is held whole, empty cells too


def check_size(name: str, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: too large; the limit is {limit:,} {unit}. "
            "Keep only the columns and rows that you need, or count the people by age first."
        )
