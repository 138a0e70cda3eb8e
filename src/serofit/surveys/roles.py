"""Which column plays which role: guessed from its name, and checked against its values."""

import json
import re
from itertools import pairwise

import numpy as np

from serofit.errors import suggest
from serofit.surveys.cells import is_figure, is_proportion, is_whole, parts, read_counts, read_shares, split_titre
from serofit.surveys.settings import SurveySettings
from serofit.surveys.vocabulary import Result, meaning, read_results, result_sense
from serofit.tables.age_labels import Kind, parse_age, unit_named
from serofit.tables.bands import Labels
from serofit.tables.table import Column, Table
from serofit.tables.words import clean, fold, listing, printable, quote

AGE_ROLES = ("age", "age_lower", "age_upper", "midpoint")
COUNT_ROLES = ("positive", "negative", "prevalence", "negative_share")
_NO_RESULT = {"other", "sex", "place", "time", "age"}


def paste(key: str, mapping: dict[str, str]) -> str:
    """Settings that mend a problem, ready to be pasted."""
    pairs = ", ".join(f"{_scalar(name)}: {_scalar(value)}" for name, value in mapping.items())
    return f"\nsurvey:\n  {key}: {{{pairs}}}"


def _scalar(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_][\w.-]*|[1-9]\d*", text) and text.lower() not in (
        "null",
        "true",
        "false",
        "no",
        "yes",
    )
    return text if plain else printable(json.dumps(text, ensure_ascii=False))


def count_roles(names: list[str], settings: SurveySettings) -> int:
    """How much a row looks like a survey's header."""
    given = {fold(clean(name)) for name in settings.columns.model_dump().values() if name}
    roles = {name if fold(name) in given else meaning(name).role for name in names if len(name) < 80}
    has_age = bool(roles & {*AGE_ROLES, "lower", "duration"} or given & set(map(fold, names)))
    return len(roles - {""}) if has_age else min(len(roles - {""}), 1)


def is_yes_or_no(column: Column) -> bool:
    cells = list(dict.fromkeys(column.sample))
    known = {cell for cell, result in zip(cells, read_results(cells), strict=True) if result != Result.UNKNOWN}
    figures = sum(bool(split_titre(cell)[1]) for cell in cells if cell not in known)
    return column.share(known.__contains__) >= 0.7 and figures <= 2


def _is_serial(column: Column) -> bool:
    """Row numbers or sample numbers, which go by names such as `No`, `n` and `X`."""
    cells = column.sample
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in pairwise(cells)) and int(cells[0]) <= 1


def _is_identifier(column: Column) -> bool:
    cells = column.sample
    rising = all((len(a), a) < (len(b), b) for a, b in pairwise(cells))
    return len(set(cells)) == len(cells) and (len(cells) >= 30 or (rising and len(cells) >= 6))


class Roles:
    """`chosen` maps roles to columns. Beside the roles of `columns:` it may have a few that only guesses fill."""

    def __init__(self, table: Table, settings: SurveySettings) -> None:
        self.table, self.settings = table, settings
        self.chosen: dict[str, Column] = {}
        self.notices: list[str] = []
        self.problems: list[str] = []
        self.given = settings.columns.model_dump(exclude_none=True)
        self._to_paste = dict(self.given)
        for role, name in self.given.items():
            if (column := table.find(name)) is None:
                known = suggest(name, map(printable, table.names))
                self.problems.append(f"columns.{role}: there is no column {quote(name)}. {known}")
            elif column in self.chosen.values() and role not in AGE_ROLES and not parts(column[0]).out_of:
                self.problems.append(f"columns.{role}: {quote(name)} already has another role. Give each its own.")
            else:
                self.chosen[role] = column
        if not self.problems:
            self._choose_ages()
            self._choose_outcome()
        if self._to_paste != self.given:
            self.problems[-1] += paste("columns", self._to_paste)

    def _free(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self.chosen.values() and column.sample]

    def _named(self, *roles: str) -> list[Column]:
        return [column for column in self._free() if meaning(column.name).role in roles]

    def _ask(self, role: str, problem: str, candidates: list[Column]) -> None:
        self._to_paste[role] = candidates[0].name if candidates else "NAME"
        self.problems.append(problem)

    def _missing(self, role: str, what: str, remedy: str = "Name it under 'columns'.") -> None:
        names = self.table.names
        if sum(map(is_figure, names)) > len(names) / 2:
            remedy = "The header seems to be missing: add a first row that names the columns."
        self._ask(role, f"no column was recognised as {what}. The columns are {listing(names, 30)}. {remedy}", [])

    def _pick(self, role: str, what: str, candidates: list[Column]) -> None:
        """Take the only candidate, where copies of a column count as one."""
        if role in self.chosen or not candidates:
            return
        first = self.chosen[role] = candidates[0]
        if any(other.values != first.values or (other.codes != first.codes).any() for other in candidates[1:]):
            names = listing([column.name for column in candidates])
            self._ask("age" if role == "midpoint" else role, f"{names} could each be {what}. Name one.", candidates)

    def _plainest(self, candidates: list[Column]) -> list[Column]:
        return [column for column in candidates if not meaning(column.name).extra] or candidates

    def _choose_ages(self) -> None:
        if "age" in self.given and "age_lower" not in self.given:
            return self._choose_age_unit()

        def fit(*roles: str) -> list[Column]:
            found = self._plainest(self._named(*roles))
            return [each for each in found if each.share(lambda cell: parse_age(cell).kind != Kind.UNREADABLE) > 0.5]

        ages = fit("age")
        if [sorted(meaning(each.name).extra) for each in ages] in ([["1"], ["2"]], [["0"], ["1"]]):
            self.chosen = {"age_lower": ages[0], "age_upper": ages[1]} | self.chosen
            ages = []
        self._pick("age_lower", "the lower age", fit("age_lower"))
        self._pick("age_upper", "the upper age", fit("age_upper"))
        self._pick("midpoint", "the age", fit("midpoint")[:1])
        self._choose_bare_bounds(ages[0] if ages else self.chosen.get("midpoint"), fit("lower"), fit("upper"))
        if "age_upper" in self.chosen:
            self._pick("age_lower", "the lower age", ages)
        if "age_lower" in self.chosen and ("age_upper" in self.chosen or "age_lower" in self.given):
            return self._choose_age_unit()
        if "age_upper" in self.chosen:
            return self._missing("age_lower", "the age at which each band starts")
        bands = [
            each for each in ages if each.share(lambda cell: Kind.POINT < parse_age(cell).kind < Kind.MISSING) > 0.3
        ]
        points = [each for each in ages if each not in bands]
        # Bounds win over midpoints, but people's own ages win over the groups that they were put in.
        if bands and points and len(points[0].values) <= len(bands[0].values):
            self.chosen.setdefault("midpoint", points[0])
            points = []
        ages = points or sorted(bands, key=lambda each: -len(each.values))[:1]
        if not bands and "age_lower" in self.chosen and ages:
            if len(ages[0].values) <= len(self.chosen["age_lower"].values):
                self.chosen.setdefault("midpoint", ages.pop(0))
                ages = []
        if ages:
            self.chosen.pop("age_lower", None)
            self._pick("age", "the age", self._finest(ages))
        if not self.chosen.keys() & set(AGE_ROLES):
            self._pick("age", "the age", self._plainest(self._named("age")) or fit("duration") or self._unnamed_bands())
        if not self.chosen.keys() & set(AGE_ROLES):
            self._missing("age", "the age")
        self._choose_age_unit()

    def _unnamed_bands(self) -> list[Column]:
        def is_band(cell: str) -> bool:
            label = parse_age(cell)
            return Kind.POINT < label.kind < Kind.MISSING and label.low <= label.high < 125

        first = self.table.columns[0]
        if not meaning(first.name).senses - {"filler"} and first.share(is_band) > 0.6:
            self.notices.append(f"Column {quote(first.name)} was taken as the age, since it holds bands.")
            return [first]
        return []

    def _finest(self, ages: list[Column]) -> list[Column]:
        """Of several columns of age, leave out coded groups, and years where months say the same."""
        ages = [each for each in ages if not re.search(r"gr(ou|u)?p|cat|class|band|bin", fold(each.name))] or ages
        months = [each for each in ages if "months" in meaning(each.name).senses]
        if len(ages) == 2 and len(months) == 1:
            years = ages[1 - ages.index(months[0])]
            fine, coarse = (Labels.of(each.values).low[each.codes] for each in (months[0], years))
            if np.all((np.abs(fine / 12 - coarse) < 1) | np.isnan(coarse)):
                return months
        return ages

    def _choose_bare_bounds(self, age: Column | None, lower: list[Column], upper: list[Column]) -> None:
        """Columns called just `lower` and `upper` are as often confidence limits as ages."""
        if "age_lower" in self.chosen or not lower or not upper:
            return
        low, high = (Labels.of(each.values).low[each.codes] for each in (lower[0], upper[0]))
        gaps = (low[1:] - high[:-1])[np.diff(low) > 0]
        if age is None:
            fits = lower[0].share(is_whole) == 1 or np.isin(gaps, (0, 1)).sum() > len(low) / 2
        else:
            middle = Labels.of(age.values).low[age.codes]
            fits = not ((middle < low) | (middle > high + 1)).any() and lower[0].share(is_whole) > 0.7
        if fits:
            self.chosen = {"age_lower": lower[0], "age_upper": upper[0]} | self.chosen

    def _choose_age_unit(self) -> None:
        for column in self._named("age_unit"):
            if column.share(unit_named) > 0.5 or "age" in meaning(column.name).senses:
                if self.settings.age_unit is None or column.share(unit_named) > 0.5:
                    self.chosen["age_unit"] = column

    def _choose_outcome(self) -> None:
        if "result" in self.given:
            if clash := self.given.keys() & {*COUNT_ROLES, "equivocal"}:
                self.problems.append(f"columns: 'result' is for one row a person, '{min(clash)}' for counts. Keep one.")
            return self._choose_frequency()
        before = dict(self.chosen), len(self.problems), dict(self._to_paste), len(self.notices)
        self._choose_counts()
        if self._holds_counts():
            return None
        outcome = next((self.chosen[role] for role in COUNT_ROLES if role in self.chosen), None)
        self.chosen, self._to_paste = before[0], before[2]
        del self.problems[before[1] :], self.notices[before[3] :]
        if "positive" in self.given and is_yes_or_no(self.chosen["positive"]):
            self.chosen["result"] = self.chosen.pop("positive")
        elif not self.given.keys() & set(COUNT_ROLES):
            self._choose_result()
        if "result" in self.chosen:
            self._choose_frequency()
        elif outcome:
            self._missing(
                "tested", "the number tested", f"{quote(outcome.name)} cannot be fitted without it. Add or name it."
            )
        else:
            role = "positive" if self._named("tested") or "tested" in self.given else "result"
            self._missing(role, "the number positive, a prevalence or a person's result")

    def _figures(self, *roles: str) -> list[Column]:
        found = [each for each in self._named(*roles) if each.share(is_figure) >= 0.5]
        return [
            each
            for each in found
            if not (
                _is_serial(each)
                and fold(each.name) in ("n", "no", "no.", "#", "x", "nr", "num", "number", "numero", "n°", "sample")
            )
        ]

    def _choose_counts(self) -> None:
        tested = self._figures("tested")
        guess = not self.given.keys() & set(COUNT_ROLES)
        found = {role: self._figures(role) for role in COUNT_ROLES}
        for role, share in (("positive", "prevalence"), ("negative", "negative_share")):
            shares = [each for each in found[role] if each.share(is_proportion) == 1 and each.share(is_whole) < 1]
            found[share] += [each for each in shares if each.share(lambda cell: parts(cell).out_of) == 0]
            found[role] = [each for each in found[role] if each not in found[share]]
        found["positive"] = found["positive"] or [
            each
            for each in tested + found["prevalence"]
            if each.share(
                lambda cell: (
                    parts(cell).out_of or parts(cell).bracketed.rstrip("%").replace(".", "").replace(",", "").isdigit()
                )
            )
            > 0.5
            and (each not in tested or len(tested) > 1 or parts(each.sample[0]).out_of)
        ]
        if guess:
            self._pick("positive", "the number positive", self._without_parts(found["positive"]))
            if "positive" not in self.chosen:
                self._guess_positive(tested, found["prevalence"])
        tested = [each for each in tested if each not in self.chosen.values()]
        subject = meaning(self.chosen["positive"].name).extra if "positive" in self.chosen else frozenset()

        def matching(candidates: list[Column]) -> list[Column]:
            free = [each for each in candidates if each not in self.chosen.values()]
            same = [each for each in free if meaning(each.name).extra == subject]
            return same or [each for each in free if not meaning(each.name).extra or "positive" not in self.chosen]

        if not (self.given.keys() >= {"tested", "positive"} or "prevalence" in self.given):
            self._pick("negative", "the number negative", matching(found["negative"]))
        self._pick("equivocal", "the number equivocal", matching(self._figures("equivocal")))
        self._pick("tested", "the number tested", self._likeliest_tested(matching(tested) or tested))
        if self.chosen.keys() & {"positive", "negative"}:
            self._pick("prevalence", "the prevalence", matching(found["prevalence"])[:1] if guess else [])
        else:
            shares = found["prevalence"]
            self._pick(
                "prevalence",
                "the prevalence",
                [each for each in shares if meaning(each.name).senses - {"percent"}] or shares,
            )
            if "prevalence" not in self.chosen:
                self._pick("negative_share", "the share negative", found["negative_share"])

    def _without_parts(self, candidates: list[Column]) -> list[Column]:
        """Only the total, where the others (men and women, say) add up to it."""
        if len(candidates) > 2:
            counts = [np.nan_to_num(read_counts(self.table, each)[0]) for each in candidates]
            return [
                each for each, own in zip(candidates, counts, strict=True) if (2 * own == sum(counts)).all()
            ] or candidates
        return candidates

    def _guess_positive(self, tested: list[Column], prevalence: list[Column]) -> None:
        """Names that say little: `x`, a disease, or `n` beside `N`."""
        if not tested and "tested" not in self.chosen:
            return
        weak = [each for each in self._figures("symbol", "marker") if each.share(is_whole) > 0.9]
        small_n = [each for each in tested if each.name == "n" or fold(each.name) in ("count", "counts")]
        totals = [each for each in tested if each not in small_n] or [self.chosen.get("tested")]
        if not weak and len(small_n) == 1 and totals[0]:
            part, whole = (read_counts(self.table, each)[0] for each in (small_n[0], totals[0]))
            if prevalence:
                shares = read_shares(prevalence[0])[0] * whole
                fits = max(np.mean(np.abs(shares / scale - part) <= 0.01 * whole) for scale in (1, 100)) > 0.7
            else:
                fits = totals[0].name == "N" or small_n[0].name != "n" or len(self._free()) == 2
            weak = small_n if fits and np.mean(part > whole) < 0.3 else []
        if weak and not (self._figures("negative") and len(weak) > 1):
            self._pick("positive", "the number positive", weak)
            self.notices.append(f"Column {quote(weak[0].name)} was taken as the number positive.")

    def _likeliest_tested(self, candidates: list[Column]) -> list[Column]:
        explicit = [each for each in candidates if "tested" in meaning(each.name).senses]
        candidates = self._without_parts(explicit or candidates)
        if len(candidates) > 1 and self.chosen.keys() >= {"positive", "negative"}:
            both = sum(read_counts(self.table, self.chosen[role])[0] for role in ("positive", "negative"))
            return [
                each for each in candidates if np.mean(read_counts(self.table, each)[0] == both) > 0.7
            ] or candidates
        return candidates

    def _holds_counts(self) -> bool:
        positive, tested = self.chosen.get("positive"), self.chosen.get("tested")
        if positive and positive.share(lambda cell: parts(cell).out_of) > 0.5:
            return True
        if positive and is_yes_or_no(positive) and not all(map(is_figure, positive.sample)):
            return False
        if positive and "negative" in self.chosen:
            return True
        if not tested or not self.chosen.keys() & set(COUNT_ROLES):
            return False
        if positive and is_yes_or_no(positive) and np.nanmax(self.table.numbers(positive), initial=0) <= 1:
            certain = "tested" in self.given or "tested" in meaning(tested.name).senses or tested.values == ["1"]
            age = next((self.chosen[role] for role in AGE_ROLES if role in self.chosen), positive)
            if certain or "positive" in self.given:
                return True
            if _is_identifier(tested) and not meaning(tested.name).senses & {"total"}:
                return False
            if len(np.unique(age.codes * len(positive.values) + positive.codes)) > 1.5 * len(age.values):
                self._to_paste |= {"result": positive.name, "tested": tested.name}
                self.problems.append(
                    f"{quote(positive.name)} holds only 0 and 1. Name it as 'result' if {quote(tested.name)} counts "
                    "the people with that result, or as 'positive' if it is itself a count."
                )
        return True

    def _choose_result(self) -> None:
        free = [each for each in self._free() if not meaning(each.name).senses & _NO_RESULT]
        named = [each for each in free if meaning(each.name).role in ("result", "positive", "marker", "titre")]
        yes_or_no = [each for each in named if is_yes_or_no(each)]
        worded = [
            each for each in free if each.share(lambda cell: result_sense(cell) in ("positive", "negative")) > 0.7
        ]
        # `status` and `outcome` may be about anything, so results in words contest them.
        vague = all(
            re.search("status|outcome|estado|statut", fold(each.name)) and "sero" not in fold(each.name)
            for each in yes_or_no
        )
        marked = all(meaning(each.name).role == "marker" for each in yes_or_no)
        if vague or marked:
            yes_or_no = [each for each in free if each in yes_or_no + worded]
        titres = [
            each
            for each in named
            if each not in yes_or_no
            and meaning(each.name).role != "positive"
            and each.share(lambda cell: split_titre(cell)[1]) > 0.3
        ]
        unknown = [each for each in free if not meaning(each.name).role and not _is_serial(each)]
        if not (yes_or_no or titres) and len(unknown) == 1 and not self._figures("tested"):
            if is_yes_or_no(unknown[0]) or (self.settings.cutoff is not None and unknown[0].share(is_figure) > 0.3):
                yes_or_no = unknown
        if self._figures("tested") and self.settings.cutoff is None:
            titres = [each for each in titres if meaning(each.name).role != "marker"]
        self._pick(
            "result",
            "the result",
            yes_or_no or titres or [each for each in named if meaning(each.name).role == "result"],
        )
        if (result := self.chosen.get("result")) and not meaning(result.name).role:
            self.notices.append(f"Column {quote(result.name)} was taken as the result, going by its values.")
        if yes_or_no and len(titres) == 1 and self.settings.cutoff is not None:
            self.chosen["titre"] = titres[0]

    def _choose_frequency(self) -> None:
        """A column that says how many people share a row's age and result."""
        found = [each for each in self._figures("tested") if not meaning(each.name).extra]
        found = [each for each in found if meaning(each.name).senses != {"sample"} and set(each.sample) - {"0", "1"}]
        if "tested" in self.chosen or not found:
            return
        others = [each for each in self.table.columns if each is not found[0]]
        numbered = any("id" in fold(each.name).replace("_", " ").split() for each in others)
        if numbered or (_is_identifier(found[0]) and not re.search("freq|count", fold(found[0].name))):
            return
        rows = np.zeros(len(self.table), dtype=np.intp)
        for column in others:
            rows = np.unique(rows * len(column.values) + column.codes, return_inverse=True)[1]
        if rows.max() + 1 == len(rows):
            self._pick("tested", "the number of people", found)
        else:
            self.notices.append(
                f"Each row was taken as one person. If {quote(found[0].name)} counts people, name it as 'tested'."
            )
