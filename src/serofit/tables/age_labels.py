"""What one cell says about age, before its neighbours are taken into account."""

import math
import re
from enum import IntEnum
from typing import NamedTuple

from serofit.tables.numbers import parse_number
from serofit.tables.words import fold, is_missing, is_total

OLDEST = 125.0
YEARS_IN = {"years": 1.0, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}


class Kind(IntEnum):
    POINT = 0  # 5
    RANGE = 1  # 5-9: only its neighbours tell whether it ends at 9 or at 10
    BOUNDED = 2  # [5,10), 5-<10, <1
    RIGHT_CLOSED = 3  # (5,10]
    FROM = 4  # 60+
    ABOVE = 5  # >60: from 61 after 51-60, and otherwise from 60
    MISSING = 6
    TOTAL = 7
    DATE = 8
    UNREADABLE = 9


class AgeLabel(NamedTuple):
    kind: Kind
    low: float = math.nan  # years
    high: float = math.nan
    unit: float = 1.0  # of the last number written, in years


_UNITS = {
    "years": r"years?|yrs?|yo|y/o|y|anos?|ans?|annees?|a|jahre?|岁|歳",
    "months": r"months?|mths?|mnths?|mons?|mos?|m|mes(?:es)?|mois|monate?",
    "weeks": r"weeks?|wks?|w|semanas?|semaines?|sem",
    "days": r"days?|d|dias?|jours?|j",
}
_UNIT = "|".join(_UNITS.values())
_AGE = rf"(\d+(?:[.,]\d+)?|[.,]\d+) ?(?:({_UNIT})(?![a-z])\.?)?"
_END = rf" ?(?:({_UNIT})\.?)?"
_TO = r"(?:-+|~|_|\.\.+|to|a|au|ate|al|hasta|bis|through|and|y|e|et)"
_BELOW = r"(?:<|under|below|less than|younger than|lt|u|menor(?:es)?(?: de| que| a)?|menos de|moins de|moins d')"
_ABOVE = r"(?:>|over|above|older than|more than|gt|ma[yi]or(?:es)?(?: de| que| a)?|mai?s de|plus de|acima de)"
_ONWARD = r"(?:\+|-|~|plus|p|-? ?inf|(?:and|or|&|y|o|e|ou|et) ?(?:over|older|above|more|up|mai?s|plus|\+)|over|以上)"
_FORMS = [
    (re.compile(pattern), kind, from_birth)
    for pattern, kind, from_birth in (
        (_AGE, Kind.POINT, False),
        (rf"(?:>= ?)?{_AGE} ?(?:{_TO}|,)? ?{_BELOW} ?{_AGE}", Kind.BOUNDED, False),
        (rf"{_AGE} ?\|- ?{_AGE}", Kind.BOUNDED, False),
        (rf"(?:>= ?|> ?)?{_AGE} ?{_TO} ?(?:<= ?)?{_AGE}", Kind.RANGE, False),
        (rf"{_BELOW} ?{_AGE}", Kind.BOUNDED, True),
        (rf"(?:<=|=<|up to|hasta|ate|jusqu'a|le) ?{_AGE}", Kind.RANGE, True),
        (rf"{_AGE} ?(?:and|or|&|y|o|e|ou|et) (?:under|younger|below|less|menos|moins)", Kind.RANGE, True),
        (rf"{_AGE} ?{_ONWARD}", Kind.FROM, False),
        (rf"(?:>=|=>|ge|\+) ?{_AGE}", Kind.FROM, False),
        (rf"{_ABOVE} ?{_AGE}", Kind.ABOVE, False),
        (rf"{_AGE} ?<", Kind.ABOVE, False),
    )
]
_TRAILING_UNIT = re.compile(rf"(.*?)(?<![a-z]) ?\(?({_UNIT})\.?\)?")
_INTERVAL = re.compile(r"([\[(\]]) ?(-?inf|-?[\d.]+) ?[,;-] ?(\+?inf|∞|na|[\d.]+(?:e\+?\d+)?) ?([\])\[])")
_YEARS_AND_MONTHS = re.compile(rf"(\d+) ?(?:{_UNITS['years']}),? ?(?:and |y |e |et )?(\d+) ?(?:{_UNITS['months']})")
_FILLER = re.compile(
    r"^(?:(?:aged?s?|edad|idade|de|from|entre|between)[ _.:]*|x(?=\d))+|(?: old| of age| de edad| de idade)\b|[*†‡]+$"
)
_SORTING_PREFIX = re.compile(r"(?:[a-z][.):]|\d{1,2}[.):]) (?=.*[-+<>])")
_MONTH = "jan|ene|fe[bv]|mar|apr|a[bv]r|ma[yi]|ju[nil]|aug|ago|aou|se[pt]|o[ck]t|out|nov|d[ei][cz]"
_DATE = re.compile(
    rf"\d+[-/ .]+(?:{_MONTH})[a-z]*\.?(?:[-/ ]\d+)?|(?:{_MONTH})[a-z]*\.?[-/ ]+\d+"
    r"|\d+([-/.])\d+\1\d+(?:[ t].*)?|\d+/\d+|\d+月\d+日"
)


def parse_age(cell: str, unit: float = 1.0) -> AgeLabel:
    """`unit` is the length in years of a number that comes without one."""
    if is_missing(cell):
        return AgeLabel(Kind.MISSING)
    if is_total(cell):
        return AgeLabel(Kind.TOTAL)
    text = _FILLER.sub("", fold(cell)).strip()
    if _DATE.fullmatch(text):
        return AgeLabel(Kind.DATE)
    if prefix := _SORTING_PREFIX.match(text):
        text = text[prefix.end() :]
    if both := _YEARS_AND_MONTHS.fullmatch(text):
        age = int(both[1]) + int(both[2]) / 12
        return AgeLabel(Kind.POINT, age, age, YEARS_IN["months"])
    if trailing := _TRAILING_UNIT.fullmatch(text):
        text, unit = trailing[1], _years_in(trailing[2], unit)
    if not text.startswith("+") and not math.isnan(
        number := parse_number(text, ".," if unit > YEARS_IN["days"] else ".")
    ):
        return AgeLabel(Kind.POINT, number * unit, number * unit, unit)
    if interval := _INTERVAL.fullmatch(text):
        return _interval(interval, unit)
    for pattern, kind, from_birth in _FORMS:
        if match := pattern.fullmatch(text):
            last_unit = _years_in(match.groups()[-1], unit)
            low = parse_number(match[1], ".,") * _years_in(match[2], last_unit)
            high = parse_number(match.groups()[-2], ".,") * last_unit
            return AgeLabel(kind, 0.0 if from_birth else low, high, last_unit)
    return AgeLabel(Kind.UNREADABLE)


def unit_named(word: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, fold(word))), None)


def _years_in(word: str | None, default: float) -> float:
    return YEARS_IN[unit_named(word) or "years"] if word else default


def _interval(match: re.Match[str], unit: float) -> AgeLabel:
    opening, start, end, closing = match.groups()
    low, high = (0.0 if start == "-inf" else parse_number(start) * unit), parse_number(end) * unit
    if math.isnan(low):
        return AgeLabel(Kind.UNREADABLE)
    if opening != "[" and low >= -unit:
        low = max(low, 0.0)  # cut() starts just below 0 to take it in
    if math.isnan(high):
        return AgeLabel(Kind.FROM if opening == "[" else Kind.ABOVE, low, low, unit)
    if closing != "]":
        return AgeLabel(Kind.BOUNDED, low, high, unit)
    return AgeLabel(Kind.RANGE if opening == "[" or start.startswith("-") else Kind.RIGHT_CLOSED, low, high, unit)
