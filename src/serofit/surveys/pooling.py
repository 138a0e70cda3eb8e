"""Whether rows that repeat an age are different people, who may be added up."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from serofit.surveys.roles.search import paste
from serofit.surveys.selection import split_by
from serofit.surveys.vocabulary import meaning
from serofit.tables.problems import Floats, Indices
from serofit.tables.table import Column
from serofit.tables.words import fold, is_total, listing, quote, tokens

_YEAR = re.compile(r"(19|20)\d\d([-/_ .].*)?")
_SEX = re.compile(r"[mfh]|(fe)?males?|(wo)?men|boys|girls|hombres?|mujer(es)?|masculino|feme?i?nino|hommes?|femmes?")
_PERSON = re.compile(r"((sample|person|participant|patient|subject|study|record|serum) )?id|seqn")
_DAY = re.compile(r"\d+[-/.]\w+[-/.]\d+")
_MOST_COMPARED = 30


@dataclass(eq=False)
class Factor:
    """A column without a role, which may divide the rows into strata."""

    column: Column
    pooled_on_request: bool  # the user listed its values under `where`

    @cached_property
    def kind(self) -> str:
        name = meaning(self.column.name)
        if name.role not in ("", "marker", "duration", "result", "status", "level") or "age" in name.senses:
            return "measure"
        if "sex" in name.senses or self.column.share(lambda cell: _SEX.fullmatch(fold(cell))) > 0.6:
            return "sex"
        if "place" in name.senses:
            return "place"
        is_text = self.column.share(lambda cell: re.search(r"[^\W\d]{2}|^[^\W\d]", cell)) > 0.5
        names_marker = self.column.share(lambda cell: "marker" in meaning(cell).senses) > 0.5 if is_text else False
        if "assay" in name.senses or names_marker or (is_text and "marker" in name.senses):
            return "marker"
        is_birth = bool(re.search("birth|born|cohort|nac|nasc|naiss", fold(self.column.name)))
        if not is_birth and (name.senses & {"time", "years"} or self.column.share(_YEAR.fullmatch) == 1):
            return "time"
        return "label" if is_text else "number"

    def values(self, rows: Indices) -> list[str]:
        return [self.column.values[code] for code in self.column.codes_in(rows)]


@dataclass
class Pooling:
    strata: list[Indices]  # places among the rows that were examined
    factors: list[Factor] = field(default_factory=list)  # those that tell the strata apart
    notices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def _combine(key: Indices, codes: Indices) -> Indices:
    return np.unique(key * (codes.max() + 1) + codes, return_inverse=True)[1]


def pool_people(factors: list[Factor], rows: Indices) -> Pooling:
    """One row a person: any rows may be pooled, unless they are the same people under several markers."""
    pooling = Pooling([np.arange(len(rows))])
    people = [factor.column for factor in factors if _PERSON.fullmatch(" ".join(tokens(factor.column.name)))]
    for factor in factors:
        if factor.kind not in ("marker", "time") or factor.pooled_on_request:
            continue
        # Dates of sampling are many, and are no strata.
        if not 1 < len(values := factor.values(rows)) <= _MOST_COMPARED or any(map(_DAY.search, values)):
            continue
        if factor.kind == "marker" and any(_repeats_across(each, factor.column, rows) for each in people):
            pooling.problems.append(
                f"column {quote(factor.column.name)} has several results for the same people ({listing(values)}). "
                f"Choose one.{paste('where', {factor.column.name: values[0]})}"
            )
        else:
            pooling.notices.append(
                f"People were pooled across {quote(factor.column.name)} ({listing(sorted(values), 6)}). "
                "If these are different markers or surveys, choose one with 'where', or fit each with 'by'."
            )
    return pooling


def _repeats_across(people: Column, markers: Column, rows: Indices) -> bool:
    pairs = _combine(people.codes[rows], markers.codes[rows]).max() + 1
    return bool(pairs == len(rows) and pairs >= 1.5 * len(people.codes_in(rows)))


def pool_counts(
    factors: list[Factor], rows: Indices, age: Indices, tested: Floats, overlapping: bool, where: dict[str, str]
) -> Pooling:
    """`age` is equal for rows that cannot belong to one stratum. `where` is repeated in the remedy."""
    repeats = overlapping or age.max() + 1 < len(rows)
    order = ("marker", "time", "sex", "place", "label", "number")
    varying = [
        factor
        for factor in factors
        if factor.kind in order
        and (count := len(factor.values(rows))) > 1
        and (count <= len(rows) / 2 or (repeats and factor.kind in order[:4]))
    ]
    varying.sort(key=lambda factor: (order.index(factor.kind), len(factor.values(rows))))
    pooling = Pooling([])
    stratum = np.zeros(len(rows), dtype=np.intp)
    for factor in varying if repeats else ():
        finer = _combine(stratum, factor.column.codes[rows])
        tells_apart = _combine(finer, age).max() > _combine(stratum, age).max()
        if tells_apart or (overlapping and not pooling.factors and factor.kind != "number"):
            stratum = finer
            pooling.factors.append(factor)
    # Where no column tells rows apart, the second row of each age is taken as a second stratum.
    turn = np.zeros_like(stratum)
    if (cell := _combine(stratum, age)).max() + 1 < len(rows):
        for places in split_by(cell, np.arange(len(rows))):
            turn[places] = np.arange(len(places))
    pooling.strata = split_by(stratum, np.arange(len(rows)))

    choices: dict[str, str] = {}
    for factor in varying:
        name, values = factor.column.name, factor.values(rows)
        totals = [value for value in values if is_total(value)] if repeats else []
        if factor in pooling.factors:
            totals = totals or _sum_of_the_rest(factor, rows, age, tested)
        if totals:
            fault = f"has {quote(totals[0])} beside its parts, so pooling would count people twice"
        elif factor.kind in ("marker", "time") and not factor.pooled_on_request:
            what = "markers or assays" if factor.kind == "marker" else "surveys or years"
            fault = f"holds several {what} ({listing(values)}), which cannot be pooled"
        elif (
            factor in pooling.factors
            and not factor.pooled_on_request
            and _same_people(factor, factor.column.codes[rows], age, tested)
        ):
            fault = (
                f"repeats the same numbers tested for its values ({listing(values)}), so they seem to be the same "
                "people. If they are not, list them all under 'where'"
            )
        else:
            continue
        choices[name] = (totals or values)[0]
        pooling.problems.append(f"column {quote(name)} {fault}. Choose one with 'where', or fit each with 'by'.")
    if choices:
        pooling.problems[-1] += paste("where", where | choices)
    elif turn.any() and _same_people(None, turn, cell, tested):
        pooling.problems.append(
            "the same ages come again with the same numbers tested, so they seem to be the same people. "
            "Remove the repeated rows, or add a column that tells them apart."
        )
    if pooling.factors:
        names = " and ".join(
            f"{quote(each.column.name)} ({listing(sorted(each.values(rows)), 6)})" for each in pooling.factors
        )
        pooling.notices.append(f"Rows were pooled across {names}. Use 'where' to choose some, or 'by' to fit each.")
    if turn.any():
        pooling.notices.append("Rows that repeat an age were pooled, although no column tells them apart.")
    return pooling


def _profiles(codes: Indices, age: Indices, tested: Floats) -> dict[int, Counter[int]]:
    """For each value of a factor, the number tested at each age."""
    profiles: dict[int, Counter[int]] = {}
    for code, each_age, people in zip(codes.tolist(), age.tolist(), tested.tolist(), strict=True):
        if people > 0:
            profiles.setdefault(code, Counter())[each_age] += int(people)
    return profiles


def _sum_of_the_rest(factor: Factor, rows: Indices, age: Indices, tested: Floats) -> list[str]:
    """A total under another name, such as a country beside its regions."""
    profiles = _profiles(factor.column.codes[rows], age, tested)
    everyone = np.bincount(age, np.nan_to_num(tested))
    return [
        factor.column.values[code]
        for code, profile in profiles.items()
        if len(profiles) > 2
        and profile.total() >= 20
        and all(2 * people == everyone[each] for each, people in profile.items())
        and 2 * profile.total() == everyone.sum()
        and len(set(profile.values())) > 1
    ]


def _same_people(factor: Factor | None, codes: Indices, age: Indices, tested: Floats) -> bool:
    profiles = list(_profiles(codes, age, tested).values())
    if len(profiles) < 2:
        return False
    if (factor and factor.kind in ("sex", "place")) or len(profiles) > _MOST_COMPARED:
        # Quotas give sexes and districts equal numbers, and among many strata some agree by chance.
        return len(set(profiles[0].values())) > 1 and all(profile == profiles[0] for profile in profiles)
    for one, other in combinations(profiles, 2):
        shared = len(one.items() & other.items())
        # A few sera may have run out before the second test.
        if (one == other or shared >= max(4, 0.7 * max(len(one), len(other)))) and one.total() > 3 * len(one):
            return True
    # The same people divided twice over: by sex, and again by town and country.
    pairs = (
        list(combinations(profiles, 2))
        if len(profiles) <= 6 and all(len(set(each.values())) > 2 for each in profiles)
        else []
    )
    sums = [frozenset((one + other).items()) for one, other in pairs]
    return len(set(sums)) < len(sums)
