"""Finding each person's result."""

import re

import numpy as np

from serofit.surveys.cells import is_figure, split_titre
from serofit.surveys.roles.search import AGE_ROLES, Search, is_identifier, is_row_number, is_yes_or_no
from serofit.surveys.vocabulary import meaning, result_sense
from serofit.tables.table import Column
from serofit.tables.words import fold, quote, tokens

_NOT_A_RESULT = {"other", "sex", "place", "time", "age"}


def choose_result(search: Search) -> None:
    free = [each for each in search.free() if not meaning(each.name).senses & _NOT_A_RESULT and not is_row_number(each)]
    named = [column for column in free if _is_named_as_result(column)]
    worded = [each for each in free if each.share(lambda cell: result_sense(cell) in ("positive", "negative")) > 0.7]
    answers = [column for column in named if is_yes_or_no(column)]
    certain = [column for column in answers if meaning(column.name).role in ("result", "positive")]
    if certain:
        # `status` may be about anything, and gives way.
        answers = [column for column in answers if meaning(column.name).role != "status" or column in worded]
    else:
        answers = [column for column in free if column in answers + worded]
    titres = [column for column in named if column not in answers and _holds_titres(search, column)]
    if titres and search.settings.cutoff is not None and not certain:
        # The cutoff says that the titres are meant, unless the other column is plainly their interpretation.
        answers = [column for column in answers if column in worded or meaning(column.name).role == "marker"]
    unreadable = [column for column in named if meaning(column.name).role == "result"]
    others = (unreadable or titres) if search.settings.cutoff is None else (titres or unreadable)
    search.pick("result", "the result", answers or others or _only_unknown(search, free))
    if (result := search.chosen.get("result")) and (result not in named or meaning(result.name).role == "status"):
        search.notices.append(f"Column {quote(result.name)} was taken as the result, going by its values.")
    if answers and len(titres) == 1 and search.settings.cutoff is not None:
        search.chosen["titre"] = titres[0]


def _is_named_as_result(column: Column) -> bool:
    """`status`, `level` and a disease's name count only without other words: not smoking_status or had_measles."""
    name = meaning(column.name)
    if name.role in ("status", "level", "marker"):
        return not name.unknown or bool({"igg", "anti", "antibody", "elisa"} & set(tokens(column.name)))
    return name.role in ("result", "positive", "titre")


def _holds_titres(search: Search, column: Column) -> bool:
    role = meaning(column.name).role
    could_be_counts = role == "marker" and search.figures("tested") and search.settings.cutoff is None
    return role != "positive" and not could_be_counts and column.share(lambda cell: split_titre(cell)[1]) > 0.3


def _only_unknown(search: Search, free: list[Column]) -> list[Column]:
    """A table of nothing but ages and one more column leaves no choice."""
    if len(free) != 1 or meaning(free[0].name).role not in ("", "symbol", "marker", "status", "level"):
        return []
    has_titres = search.settings.cutoff is not None and free[0].share(is_figure) > 0.3
    return free if has_titres or is_yes_or_no(free[0]) else []


def choose_frequency(search: Search) -> None:
    """A column that says how many people share a row's age and result."""
    found = [
        each for each in search.figures("tested") if not meaning(each.name).extra and set(each.sample) - {"0", "1"}
    ]
    if search.has("tested") or not found:
        return
    column = found[0]
    is_explicit = bool(re.search("freq|count", fold(column.name)))
    if not is_explicit and is_identifier(column):
        return
    others = [each for each in search.table.columns if each is not column]
    age = next((search.chosen[role] for role in AGE_ROLES if role in search.chosen), column)
    # Counted rows have no names of their own, repeat each age for each result, and are otherwise all different.
    is_counted = not any("id" in tokens(each.name) for each in others)
    if is_counted and (is_explicit or len(search.table) > 1.3 * len(age.values)) and _rows_differ(others):
        search.pick("tested", "the number of people", found)
    else:
        search.notices.append(
            f"Each row was taken as one person. If {quote(column.name)} counts people, name it as 'tested'."
        )


def _rows_differ(columns: list[Column]) -> bool:
    rows = np.zeros_like(columns[0].codes)
    for column in columns:
        rows = np.unique(rows * len(column.values) + column.codes, return_inverse=True)[1]
    return bool(rows.max() + 1 == len(rows))
