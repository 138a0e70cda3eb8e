"""The state of the search for columns, and the tests of values that its steps share."""

import json
import re
from dataclasses import dataclass, field
from itertools import pairwise

from serofit.surveys.cells import is_figure, split_titre
from serofit.surveys.settings import SurveySettings
from serofit.surveys.vocabulary import Result, meaning, read_results
from serofit.tables.table import Column, Table
from serofit.tables.words import listing, printable, tokens

AGE_ROLES = ("age", "age_lower", "age_upper", "midpoint")
COUNT_ROLES = ("positive", "negative", "prevalence", "negative_share")
_ROW_NUMBER_WORDS = {"n", "no", "nr", "num", "number", "numero", "x", "sample", "index"}


def paste(key: str, value: str | dict[str, str]) -> str:
    """Settings that mend a problem, ready to be pasted."""
    if isinstance(value, str):
        return f"\nsurvey:\n  {key}: {_scalar(value)}"
    pairs = ", ".join(f"{_scalar(name)}: {_scalar(each)}" for name, each in value.items())
    return f"\nsurvey:\n  {key}: {{{pairs}}}"


def _scalar(text: str) -> str:
    is_keyword = text.lower() in ("null", "true", "false", "no", "yes", "on", "off")
    if re.fullmatch(r"[A-Za-z_][\w.-]*|[1-9]\d*", text) and not is_keyword:
        return text
    return printable(json.dumps(text, ensure_ascii=False))


def is_yes_or_no(column: Column) -> bool:
    """Whether it holds results rather than titres, with room for a few mistyped ones."""
    cells = list(dict.fromkeys(column.sample))
    known = {cell for cell, result in zip(cells, read_results(cells), strict=True) if result != Result.UNKNOWN}
    figures = sum(bool(split_titre(cell)[1]) for cell in cells if cell not in known)
    return column.share(known.__contains__) >= 0.7 and figures <= 2


def is_row_number(column: Column) -> bool:
    """Row numbers go by names that counts have too: `No`, `n`, `X`."""
    cells = column.sample
    if len(cells) < 3 or not set(tokens(column.name)) <= _ROW_NUMBER_WORDS:
        return False
    return cells[0] in ("0", "1") and all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def is_identifier(column: Column) -> bool:
    cells, words = column.sample, tokens(column.name)
    if len(set(cells)) < len(cells) or meaning(column.name).senses & {"total", "tested"}:
        return False
    rising = all((len(a), a) < (len(b), b) for a, b in pairwise(cells))
    return len(cells) >= 30 or words[:1] == ("sample",) or (rising and len(cells) >= 6 and words != ("n",))


@dataclass
class Search:
    """`chosen` maps roles to columns. Beside the roles of `columns:` it may have a few that only guesses fill."""

    table: Table
    settings: SurveySettings
    given: dict[str, str]
    chosen: dict[str, Column] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    proposed: dict[str, str] = field(default_factory=dict)  # what would mend the problems

    def copy(self) -> "Search":
        found = dict(self.chosen), list(self.notices), list(self.problems), dict(self.proposed)
        return Search(self.table, self.settings, self.given, *found)

    def has(self, *roles: str) -> bool:
        return any(role in self.chosen for role in roles)

    def free(self) -> list[Column]:
        return [column for column in self.table.columns if column not in self.chosen.values() and column.sample]

    def named(self, *roles: str) -> list[Column]:
        return [column for column in self.free() if meaning(column.name).role in roles]

    def figures(self, *roles: str) -> list[Column]:
        return [column for column in self.named(*roles) if column.share(is_figure) >= 0.5 and not is_row_number(column)]

    def pick(self, role: str, what: str, candidates: list[Column]) -> None:
        """Take the only candidate, where copies of a column count as one."""
        if role in self.chosen or not candidates:
            return
        first = self.chosen[role] = candidates[0]
        if any(other.values != first.values or (other.codes != first.codes).any() for other in candidates[1:]):
            self.problems.append(f"{listing([each.name for each in candidates])} could each be {what}. Name one.")
            self.proposed[role] = first.name

    def report_missing(self, role: str, what: str, remedy: str = "Name it under 'columns'.") -> None:
        names = self.table.names
        if sum(map(is_figure, names)) >= len(names) / 2:
            remedy = "The header seems to be missing: add a first row that names the columns."
        elif empty := [column.name for column in self.table.columns if meaning(column.name).role and not column.sample]:
            remedy = f"There are no values in {listing(empty)}. {remedy}"
        self.problems.append(f"no column was recognised as {what}. The columns are {listing(names, 30)}. {remedy}")
        self.proposed[role] = "NAME"
