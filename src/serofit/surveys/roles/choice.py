"""The whole search: first the ages, then counts, and failing those a result for each person."""

from serofit.errors import suggest
from serofit.surveys.roles.age_columns import choose_ages
from serofit.surveys.roles.count_columns import choose_counts, holds_counts, holds_ratios
from serofit.surveys.roles.result_columns import choose_frequency, choose_result
from serofit.surveys.roles.search import AGE_ROLES, COUNT_ROLES, Search, is_yes_or_no, paste
from serofit.surveys.settings import SurveySettings
from serofit.surveys.vocabulary import meaning
from serofit.tables.problems import refusal
from serofit.tables.table import Column, Table
from serofit.tables.words import clean, fold, printable, quote


def count_roles(names: list[str], settings: SurveySettings) -> int:
    """How much a row looks like a survey's header."""
    given = {fold(clean(name)): role for role, name in settings.columns.model_dump(exclude_none=True).items()}
    roles = {given.get(fold(name)) or meaning(name).role for name in names if len(name) < 120} - {""}
    return len(roles) if roles & {*AGE_ROLES, "lower", "duration"} else min(len(roles), 1)


def choose_columns(table: Table, settings: SurveySettings) -> tuple[dict[str, Column], list[str]]:
    """The column for each role, and notices about any that were guessed on little evidence."""
    search = Search(table, settings, settings.columns.model_dump(exclude_none=True))
    _take_given(search)
    if not search.problems:
        choose_ages(search)
        search = _choose_outcome(search)
    if search.proposed:
        search.problems[-1] += paste("columns", search.given | search.proposed)
    if search.problems:
        raise refusal(table.name, [*table.problems, *search.problems])
    return search.chosen, search.notices


def _take_given(search: Search) -> None:
    for role, name in search.given.items():
        column = search.table.find(name)
        if column is None:
            known = suggest(name, map(printable, search.table.names))
            search.problems.append(f"columns.{role}: there is no column {quote(name)}. {known}")
        elif column in search.chosen.values() and role not in AGE_ROLES and not holds_ratios(column):
            search.problems.append(f"columns.{role}: {quote(name)} already has another role. Give each its own.")
        else:
            search.chosen[role] = column
    if "result" in search.given and (clash := search.given.keys() & {*COUNT_ROLES, "equivocal"}):
        search.problems.append(f"columns: 'result' is for one row a person, '{min(clash)}' for counts. Keep one.")


def _choose_outcome(search: Search) -> Search:
    counts = search.copy()
    if not search.has("result"):
        choose_counts(counts)
        if holds_counts(counts):
            return counts
        if search.has("positive") and is_yes_or_no(search.chosen["positive"]):
            search.chosen["result"] = search.chosen.pop("positive")
        elif not search.has(*COUNT_ROLES):
            choose_result(search)
    if search.has("result"):
        choose_frequency(search)
    elif outcome := next((counts.chosen[role] for role in COUNT_ROLES if role in counts.chosen), None):
        remedy = f"{quote(outcome.name)} cannot be fitted without it: add such a column, or name it."
        search.report_missing("tested", "the number tested", remedy)
    else:
        role = "positive" if counts.has("tested") else "result"
        search.report_missing(role, "the number positive, a prevalence or a person's result")
    return search
