"""The text of a cell, without the differences that nobody means."""

import re
import unicodedata
from functools import lru_cache

# Superscripts go before normalising, which would turn a footnote mark into a digit.
_UNSEEN = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ"))
_SIGNS = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-") | {"≥": ">=", "≧": ">=", "⩾": ">=", "≤": "<=", "≦": "<=", "’": "'"}
)
_MISSING = re.compile(
    r"|[-.?*_ ]+|n\.?/?[ad]\.?|<na>|nan|nat|null|none|nil|\\n|#[a-z/0]+[!?]?|\.[a-z]|s/[di]|ns/n[cr]|unk|dk|\(?blank\)?"
    r"|missing|unknown|refused|no data|don'?t know|not (known|stated|available|recorded|reported|applicable|given)"
    r"|desconocid[oa]|sin (datos?|informacion)|desconhecid[oa]|ignorad[oa]|sem (dados?|informacao)"
    r"|inconnue?|manquante?|non (renseigne|precise)e?"
)
_TOTAL = re.compile(
    r"((grand|sub)[- ]?)?(total(e?s)?|totaux|totais|all|overall|sum|suma|soma|somme|both|combined|pooled|tod[oa]s|tous"
    r"|toutes|ambos|ensemble|gesamt)(?![a-z])(?! saints| (os |los )?santos).*"
    r"|.* total|any|btsx|persons|national|nacional|m ?[+&/] ?f"
)


def clean(cell: str) -> str:
    """A cell as it looks on the screen."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_UNSEEN))
    cell = " ".join(cell.split())
    # The two ways to stop a spreadsheet from turning 1-4 into a date.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell.strip("'").strip() if cell.startswith("'") else cell


def fold(text: str) -> str:
    """For comparing: lower case, no accents, plain dashes."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_SIGNS))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return text.casefold()


@lru_cache(maxsize=4096)
def tokens(name: str) -> tuple[str, ...]:
    """The words of a column's name: `nPos_IgG (%)` gives n, pos, igg, pct."""
    name = re.sub(r"(?i)ig([gma])(?![a-z])", lambda match: f" ig{match[1].lower()} ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    name = re.sub(r"\+ve\b|\+(?=[\s)]*$)|\(\+\)", " pos ", fold(name))
    name = re.sub(r"(?<![a-z])-ve\b|-(?=[\s)]*$)|\(-\)", " neg ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", name.replace("%", " pct ").replace("#", " n ")))


def is_missing(cell: str) -> bool:
    return not cell[-1:].isdigit() and bool(_MISSING.fullmatch(fold(cell)))


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(cell)))


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def quote(text: str) -> str:
    return f"'{printable(text if len(text) <= 60 else text[:57] + '...')}'"


def listing(texts: list[str], most: int = 12) -> str:
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(map(quote, texts[:most])) + more
