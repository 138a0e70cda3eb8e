"""What a column's name, or a result's word, means. The words themselves are in synonyms.toml."""

import re
import tomllib
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from pathlib import Path

from serofit.tables.words import fold, is_missing, tokens

UNITS = ("years", "months", "weeks", "days")
_INTERVAL_NOTE = re.compile(r"[(\[][^(\[]*\b(ci|ic|ic95|ci95)\b.*[)\]]|[(\[] ?n ?= ?[\d ,.]+[)\]]", re.IGNORECASE)


class Result(IntEnum):
    NEGATIVE = 0
    POSITIVE = 1
    EQUIVOCAL = 2
    MISSING = 3
    UNKNOWN = 4


@dataclass(frozen=True)
class Meaning:
    role: str  # empty where the name suggests none
    senses: frozenset[str]  # the headings of synonyms.toml that its words stand under
    extra: frozenset[str]  # the words that narrow it: `mother` in mother_age, `measles` in measles_pos
    unknown: frozenset[str]  # those of them that are in no list


@cache
def _entries(section: str) -> dict[str, str]:
    lists = tomllib.loads(Path(__file__).with_name("synonyms.toml").read_text(encoding="utf-8"))[section]
    return {entry.strip(): sense for sense, text in lists.items() for entry in text.split(",")}


def _split_compound(word: str, depth: int = 2) -> list[str]:
    """`agemin` and `nseropos` as known words, or nothing."""
    known = _entries("names")
    if word in known:
        return [word]
    for cut in range(min(len(word) - 2, 12), 0, -1) if depth else ():
        start = word[:cut]
        if start in known and (cut > 2 or start == "n") and (rest := _split_compound(word[cut:], depth - 1)):
            return [start, *rest]
    return []


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    known = _entries("names")
    words = list(tokens(_INTERVAL_NOTE.sub("", name[:200])))
    found = []
    while words:
        length = 2 if " ".join(words[:2]) in known else 1
        word, words = " ".join(words[:length]), words[length:]
        found += _split_compound(word) or [word]
    senses = {known[word] for word in found if word in known}
    if "age" in senses:
        short = {"month": "months", "m": "months", "mes": "months", "day": "days", "week": "weeks", "year": "years"}
        short |= {"y": "years", "ano": "years"} | ({"d": "days"} if found[-1] == "d" else {})
        senses |= {short[word] for word in found if word in short}
        found = [word for word in found if word not in short]
    extra = frozenset(word for word in found if known.get(word) in (None, "marker", "sex", "place"))
    return Meaning(_role(senses - {"filler"}, bool(extra)), frozenset(senses), extra, frozenset(extra - known.keys()))


def _role(senses: set[str], narrowed: bool) -> str:
    if "other" in senses:
        return ""
    if "age" in senses:
        for sense, role in (("lower", "age_lower"), ("upper", "age_upper"), ("unit", "age_unit")):
            if sense in senses:
                return role
        return "midpoint" if senses & {"middle", "average"} else "age"
    if len(senses) == 1 and not narrowed:
        (sense,) = senses
        if sense in ("lower", "upper", "symbol") or sense in UNITS:
            return "duration" if sense in UNITS else sense
        if sense in ("middle", "unit"):
            return "midpoint" if sense == "middle" else "age_unit"
    if senses & {"lower", "upper", "average"} and not senses & {"result"}:
        return ""
    is_share = bool(senses & {"prevalence", "share", "percent"}) and not senses & {"count", "total"}
    if "equivocal" in senses and "positive" not in senses:
        return "" if is_share else "equivocal"
    if {"positive", "negative"} <= senses:
        return "result"
    if "negative" in senses:
        return "negative_share" if is_share else "negative"
    if "positive" in senses or "prevalence" in senses:
        return "prevalence" if is_share else "positive"
    if is_share:
        return "" if "tested" in senses or (narrowed and "marker" not in senses) else "prevalence"
    if senses & {"tested", "total"} or ("count" in senses and "marker" not in senses) or senses == {"sample"}:
        return "tested"
    return next((sense for sense in ("titre", "result", "marker", "status", "level") if sense in senses), "")


def result_sense(cell: str) -> str:
    """The heading under [results] that a cell stands under, or an empty string."""
    known = _entries("results")
    text = re.sub(r"^([01])[.,]0+$", r"\1", fold(cell).rstrip(".*"))
    if text in known or not text[-1:].strip("0123456789"):
        return known.get(text, "")
    # 1 = positive, IgG positive, Positive (>10 IU/ml)
    text = re.sub(r"^\d ?[-=.:)] ?(?=[a-z])|^ig[gma] ?|(?<=[a-z]) ?\(.*\)$", "", text)
    return known.get(text) or known.get(re.sub(r"[-_ ]+", " ", text).replace("sero ", "sero"), "")


def read_results(cells: list[str]) -> list[Result]:
    """The distinct cells of one column, which are read together since a few signs depend on their company."""
    by_sense = {
        "positive": Result.POSITIVE,
        "yes": Result.POSITIVE,
        "negative": Result.NEGATIVE,
        "no": Result.NEGATIVE,
        "equivocal": Result.EQUIVOCAL,
        "none": Result.MISSING,
    }
    folded = list(map(fold, cells))
    present = set(folded)
    special: dict[str, Result] = {}
    if not any(by_sense.get(result_sense(cell)) == Result.NEGATIVE for cell in present):
        # Where nothing else says negative, these may. To leave them out would make everybody positive.
        special["-"] = Result.UNKNOWN
        special["nd"] = Result.NEGATIVE if present & {"d", "detected"} else Result.UNKNOWN
    elif present & {"neg", "negative", "negativo", "0", "no"} and not present & {
        "r",
        "reactive",
        "reactivo",
        "reagente",
    }:
        special["nr"] = Result.MISSING  # not recorded
    if "+" in present:
        special["-"] = Result.NEGATIVE
    if "nd" in present:
        special["d"] = Result.POSITIVE
    if "n" in present:  # sí or sim, and oui
        special |= {"s": Result.POSITIVE, "o": Result.POSITIVE}
    return [
        special.get(cell, by_sense.get(result_sense(cell), Result.MISSING if is_missing(cell) else Result.UNKNOWN))
        for cell in folded
    ]
