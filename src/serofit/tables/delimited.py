"""Rows of a text file whose separator is not known."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress

from serofit.errors import InputError

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",")
_WORD = re.compile(r'"([^"]*)"|(\S+)')


def split(text: str, name: str) -> tuple[str, Iterator[list[str]]]:
    """The separator, and every row, the empty ones too so that rows keep their numbers."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        return declared[1], _rows(text[declared.end() - 1 :], declared[1], name)
    lines = [line for line in text[:200_000].split("\n")[:300] if line.strip() and not line.startswith("# ")]
    if len(lines) > 1 and all(re.fullmatch(r'"([^"]|"")*"[,;\t]*', line) for line in lines[:-1]):
        # A spreadsheet that took the whole line for one cell has quoted it.
        return split("\n".join(row[0] if row else "" for row in _rows(text, lines[0].rsplit('"')[-1][:1], name)), name)
    regularity = {separator: _regularity(lines, separator) for separator in _SEPARATORS}
    # Commas come last: they also stand in numbers and in labels such as [1,5).
    separator = next(each for each in _SEPARATORS if regularity[each] >= 0.7 * max(regularity.values()))
    headed = any(separator in line and re.search(r"[^\W\d]", line) for line in lines)
    if regularity[separator] < 0.3 or not headed:
        aligned = _commonest_width([_columns(line) for line in lines])
        spaced = _commonest_width([_words(line) for line in lines])
        if max(aligned, spaced) > max(0.5, regularity[separator]) or (spaced and not regularity[separator]):
            return SPACES, map(_columns if aligned >= spaced else _words, text.split("\n"))
    return separator, _rows(text, separator, name)


def _columns(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _commonest_width(rows: Iterable[list[str]]) -> float:
    """The share of the rows that have the commonest width above one."""
    widths = Counter(map(len, rows))
    return max((count for width, count in widths.items() if width > 1), default=0) / max(widths.total(), 1)


def _regularity(lines: list[str], separator: str) -> float:
    with suppress(csv.Error):
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        return _commonest_width(row if sum(map(bool, row)) > 1 else [] for row in rows)
    return 0.0


def _rows(text: str, separator: str, name: str) -> Iterator[list[str]]:
    separator = separator or ","
    # StringIO would hold four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = width = 0
    with suppress(csv.Error):
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, separator, width):
                break
            line, width = reader.line_num, len(row) or width
            yield row
        else:
            return
    raise InputError(f'{name}: line {line + 1} opens a quotation mark (") that it does not close. Remove the mark.')


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines holds what look like whole rows."""
    inner_lines = (line for cell in row for line in cell.split("\n")[1:])
    # Prose puts a space after its commas.
    return any(line.replace(separator + " ", "").count(separator) >= max(width - 1, 1) for line in inner_lines) or (
        len(row) < width
    )
