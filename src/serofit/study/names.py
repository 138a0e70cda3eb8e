"""Folder names for what users have named."""

import hashlib
import re
import unicodedata

LONGEST = 60
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def is_plain(name: str) -> bool:
    """Safe as a folder on any system, and in a Snakemake path."""
    plain = re.fullmatch(r"\w([\w ,.+=-]*\w)?", name) and unicodedata.is_normalized("NFC", name)
    return bool(plain) and len(name.encode()) <= 2 * LONGEST and not _DEVICES.fullmatch(name)


def folder_name(name: str, *, marked: bool = False) -> str:
    """`name` itself where it is plain. Otherwise what can be kept of it, and a mark that depends on it alone."""
    if is_plain(name) and not marked:
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^\w-]+", "_", letters).strip("_-")[:LONGEST]
    return f"{stem or 'unnamed'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def distinct_folders(names: list[str], taken: tuple[str, ...] = ()) -> dict[str, str]:
    """Names that differ only in case would share a folder on macOS and Windows, so the later ones are marked."""
    used, folders = {name.casefold() for name in taken}, {}
    for name in names:
        folders[name] = folder_name(name, marked=folder_name(name).casefold() in used)
        used.add(folders[name].casefold())
    return folders
