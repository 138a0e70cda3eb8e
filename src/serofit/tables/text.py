"""Text files, in whatever encoding they were saved."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from serofit.errors import InputError
from serofit.tables.limits import MAX_BYTES, check_size

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN_LETTERS = "áàâãäåæçéèêëíîïñóôõöøœúùûüßÁÂÃÄÅÇÉÍÑÓÖØÚÜ"
_WESTERN_SIGNS = "–—’“”«»°ºªµ±≥≤×€£©®²†•…\u00a0"
_SAMPLE = 200_000


def read_bytes(path: Path, name: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{name}: this is a folder. Name a file inside it.")
        check_size(name, path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # a pipe has no size to ask for
    except FileNotFoundError:
        raise InputError(f"{name}: no such file. Check the path; it was looked for at {path.absolute()}.") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    check_size(name, len(data), MAX_BYTES, "bytes")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path, str(path)), str(path))


def decode(data: bytes, name: str) -> str:
    """The text, with every line ending as a newline and without byte-order marks."""
    try:
        text = data.decode(_unicode_form(data))
    except UnicodeDecodeError:
        text = _from_code_page(data.removeprefix(codecs.BOM_UTF8))
    text = text.rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08]", text[:_SAMPLE]) or "\x00" in text:
        raise InputError(f"{name}: this is not text, or it is damaged. Save it again, as UTF-8 text or CSV.")
    if "Ã" in text or "â€" in text or "â‰" in text or "ï»¿" in text or "Â" in text:
        # UTF-8 that was opened as Windows text and saved again.
        with suppress(UnicodeError):
            text = text.encode("cp1252").decode("utf-8")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 else "utf-8"


def _from_code_page(data: bytes) -> str:
    # A table has too few words for statistical detection, so the Western pages get the first try.
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())[:_SAMPLE]
    best = max(_WESTERN_PAGES, key=lambda page: _plausibility(sample.decode(page, "replace")))
    if _plausibility(sample.decode(best, "replace")) < 0.75:
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_exclusion=["utf_16", "utf_16_le", "utf_16_be"]).best():
            best = match.encoding
    return data.decode(best, "replace")


def _plausibility(text: str) -> float:
    """The share of the characters beyond ASCII that stand where a Western language would put them."""
    good = total = 0
    for run in re.finditer(r"[^\x00-\x7f]+", text):
        total += len(run[0])
        before, after = text[run.start() - 1 : run.start()], text[run.end() : run.end() + 1]
        if len(run[0]) > 2:
            continue
        for character in run[0]:
            if character in _WESTERN_LETTERS:
                misplaced = (character.isupper() and before.islower()) or (before.isdigit() and after.isdigit())
                good += not misplaced
            elif character in _WESTERN_SIGNS:
                inside_word = before.isalpha() and after.isalpha()
                good += not inside_word or character == "’" or unicodedata.category(character) in ("Zs", "Pd")
    return good / max(total, 1)
