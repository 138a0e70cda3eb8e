"""Telling a file's format from its content, since its name may be wrong."""

import importlib
import io
import re
import zipfile

from serofit.errors import InputError, suggest
from serofit.tables.delimited import split
from serofit.tables.limits import MAX_BYTES, MAX_ROWS, check_size
from serofit.tables.sheet import Sheet
from serofit.tables.text import decode
from serofit.tables.words import clean, fold, printable, quote
from serofit.tables.workbooks import workbook_sheets

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_R = re.compile(rb"RD[XAB][23]\n|[XB]\n\x00|A\n[23]\n")
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
_SPSS = re.compile(rb"\$FL[23]")


def open_sheets(data: bytes, name: str) -> list[Sheet]:
    try:
        data = _unpack(data, name)
        if sheets := _binary_sheets(data, name):
            return sheets
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(
            f"{name}: cannot be opened; it may be damaged or have a password ({printable(str(error)[:100])}). "
            "Save it again, or as CSV."
        ) from None
    text = decode(data, name)
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|%PDF|\{\\rtf|\[?\s*\{\s*\"|version https://git-lfs)", text, re.I):
        raise InputError(f"{name}: this is a web page or a document, not a table. Save the table as CSV or Excel.")
    check_size(name, text.count("\n") - 1, MAX_ROWS, "rows")
    return [Sheet("", lambda: split(text, name)[1], separator=split(text[:200_000], name)[0])]


def named_sheet(sheets: list[Sheet], wanted: str, name: str) -> Sheet:
    if len(sheets) == 1 and not sheets[0].name:
        raise InputError(f"{name}: 'sheet' is {quote(wanted)}, but this file has no sheets. Remove 'sheet'.")
    for same in (str, lambda text: fold(clean(text))):
        for sheet in sheets:
            if same(sheet.name) == same(wanted):
                return sheet
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise InputError(f"{name}: no sheet {quote(wanted)}. {suggest(wanted, (printable(each.name) for each in sheets))}")


def _unpack(data: bytes, name: str) -> bytes:
    for start, module in _PACKERS.items():
        if data.startswith(start):
            size = 0
            # Measured first, so that a refusal costs no memory.
            with importlib.import_module(module).open(io.BytesIO(data)) as file:
                while block := file.read(1 << 24):
                    size += len(block)
                    check_size(name, size, MAX_BYTES, "bytes once unpacked")
                file.seek(0)
                return file.read()
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [part for part in archive.infolist() if not part.is_dir() and "__MACOSX" not in part.filename]
            if len(parts) == 1:
                check_size(name, parts[0].file_size, MAX_BYTES, "bytes once unpacked")
                return archive.read(parts[0])
    return data


def _binary_sheets(data: bytes, name: str) -> list[Sheet]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_sheets(data, name)
    if not (_R.match(data) or _STATA.match(data) or _SPSS.match(data)):
        return []
    from serofit.tables import frames  # imports pandas

    if not _R.match(data):
        return [frames.labelled_sheet(data, name, is_stata=bool(_STATA.match(data)))]
    if sheets := frames.r_sheets(data):
        return sheets
    raise InputError(f"{name}: holds no data frame or matrix. Save one in it.")
