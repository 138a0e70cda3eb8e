"""Numbers and lists as a reader should see them. Rounding never turns "nearly" into "all" or "none"."""

import math
import re
from collections.abc import Iterable

# Controls and direction overrides would break an SVG file, or rewrite a line of the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
STRONG = "\x02\x03"


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def strong(text: str) -> str:
    """Marks the heart of a sentence. The page sets it in bold, and `plain` drops the marks."""
    return f"{STRONG[0]}{text}{STRONG[1]}"


def plain(sentence: str) -> str:
    return printable(sentence.replace(STRONG[0], "").replace(STRONG[1], ""))


def number(value: float, digits: int = 3) -> str:
    if math.isinf(value):
        return "infinite"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.1e}"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}".replace("-", "−")


def reproduction(value: float) -> str:
    """Which side of 1 it is on decides everything, so it gets the digits that show it."""
    if not 0.01 <= value < 10:
        return number(value, 3 if value >= 10 else 1)
    return f"{value:.4f}" if 0 < abs(value - 1) < 0.0051 else f"{value:.2f}"


def percent(share: float) -> str:
    if share in (0, 1):
        return f"{share:.0%}"
    if 0.999 < share < 1:
        return "over 99.9%"
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def chance(share: float, draws: int) -> str:
    """A probability estimated from draws, which can never show that it is exactly 0 or 1."""
    least = 0.001 if draws >= 1000 else 0.01 if draws >= 100 else 0.1
    if share < least:
        return f"under {100 * least:g}%"
    if share > 1 - least:
        return f"over {100 - 100 * least:g}%"
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else f"{share:.1%}"


def listing(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def quoted(name: str) -> str:
    return f"‘{printable(name)}’"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def clauses(sentences: Iterable[str]) -> str:
    """Sentences, joined so that they can follow "assumes"."""
    lowered = (text[0].lower() + text[1:] if re.match(r"[A-Z][a-z ]", text) else text for text in sentences)
    *first, last = [f"that {text.rstrip('.')}" for text in lowered]
    comma = "; " if any("," in text for text in (*first, last)) else ", "
    return f"{comma.join(first)}{comma}and {last}" if first else last


def ages(lower: float, upper: float) -> str:
    return f"{lower:.4g}" if lower == upper else f"{lower:.4g} up to {upper:.4g}"
