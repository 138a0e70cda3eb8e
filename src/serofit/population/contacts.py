"""A contact matrix: the mean number of contacts that a person in one band has with each band."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from serofit.population.age_table import check_bands
from serofit.population.matrix_layout import read_grid
from serofit.tables.age_labels import Kind
from serofit.tables.bands import Labels, band_edges, ends_at_next
from serofit.tables.numbers import decimal_mark, parse_number
from serofit.tables.problems import MOST_OF_A_KIND, Floats, refusal
from serofit.tables.words import quote

# R's read.csv turns [0,5) into X.0.5. and 70+ into X70., and other tools turn 0-4 into 0 4.
_MANGLED = r"^(?:X|[A-Za-z.]+\.)\.?(\d+)\.(?:\d+\.?|Inf\.)?$|^(\d+) \d+$"


@dataclass(frozen=True, eq=False)
class Contacts:
    bands: Floats  # lower ages; the last band runs to the end of life
    matrix: Floats  # rows are participants
    notices: tuple[str, ...] = ()


def read_contacts(path: Path, name: str, bands: Sequence[float] | None) -> Contacts:
    grid = read_grid(path, name)
    size = len(grid.cells)
    mark = decimal_mark(cell for row in grid.cells for cell in row) or ".,"
    matrix = np.array([[parse_number(cell, mark) for cell in row] for row in grid.cells])
    problems = []
    for row, column in np.argwhere(~(matrix >= 0))[:MOST_OF_A_KIND]:
        cell = grid.cells[row][column]
        fault = (
            "is empty"
            if not cell
            else f"is {quote(cell)}, which is {'negative' if matrix[row, column] < 0 else 'not a number'}"
        )
        problems.append(f"{grid.place(row, column)} {fault}. Give the mean number of contacts, or 0 for none.")
    of_rows, of_columns = (_lower_ages(labels, problems) for labels in (grid.row_labels, grid.column_labels))
    labelled = of_rows if of_rows is not None else of_columns
    if of_rows is not None and of_columns is not None:
        odd = np.flatnonzero(np.abs(of_columns[:, None] - of_rows).min(axis=1) > 0)
        problems += [f"column {quote(grid.column_labels[each])} has no row. Give both the same bands." for each in odd]
    if labelled is None:
        problems += _check_given(bands, size)
    elif bands is not None and not (len(bands) == size and np.allclose(sorted(labelled), bands)):
        ages = ", ".join(f"{age:g}" for age in sorted(labelled))
        problems.append(f"its bands start at {ages}, which is not what 'bands' says. Remove 'bands'.")
    if not problems and not matrix.any():
        problems.append("every cell is 0. Give the mean numbers of contacts.")
    if problems:
        raise refusal(name, list(dict.fromkeys(problems)))
    if labelled is None:
        return Contacts(np.array(bands, dtype=float), matrix, grid.notices)
    # Labels that were sorted as text put 10-14 before 5-9.
    order = np.ix_(np.argsort(labelled), np.argsort(labelled if of_columns is None else of_columns))
    return Contacts(np.sort(labelled), matrix[order], grid.notices)


def _lower_ages(texts: list[str], problems: list[str]) -> Floats | None:
    """None where the labels only count the bands: V1, X2, 3."""
    counted = [re.sub(r"^[^\d]*|[\],.]+$", "", text) for text in texts]
    if not any(counted) or any(counted == [str(n + first) for n in range(len(texts))] for first in (0, 1)):
        return None
    labels = Labels.of([re.sub(_MANGLED, r"\1\2", text) for text in texts])
    for place in np.flatnonzero(~labels.is_possible)[:MOST_OF_A_KIND]:
        fault = "is a date, which Excel makes of bands" if labels.kind[place] == Kind.DATE else "is not an age band"
        problems.append(f"the label {quote(texts[place])} {fault}. Write bands such as '5 to 9', [5,10) or 70+.")
    if not labels.is_possible.all():
        return np.full(len(texts), np.nan)
    lower, upper = band_edges(labels, completed=False)
    upper = np.where(labels.kind == Kind.POINT, ends_at_next(lower), upper)
    order = np.argsort(lower)
    problems += check_bands([texts[place] for place in order], lower[order], upper[order])
    return lower


def _check_given(bands: Sequence[float] | None, size: int) -> list[str]:
    if bands is None:
        example = ", ".join(str(5 * band) for band in range(size))
        return [f"its {size} bands have no ages. Give their lower ages under 'mixing', for example bands: [{example}]"]
    if len(bands) != size:
        return [f"has {size} bands, but 'bands' gives {len(bands)} ages. Give the lower age of each band."]
    if bands[0] != 0 or not (np.diff(bands) > 0).all():
        return [f"'bands' is {list(bands)}. The lower ages must start at 0 and rise."]
    return []


def reciprocal(contacts: Contacts, years_lived: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Mij = (Ni Cij + Nj Cji) / 2Ni: i then has as many contacts with j, in all, as j has with i.

    `years_lived` (N) may cover only the first bands. The others are dropped.
    """
    people = np.asarray(years_lived, dtype=float)[:, None]
    matrix = contacts.matrix[: len(people), : len(people)]

    def imbalance(matrix: Floats) -> float:
        totals = people * matrix
        between_bands = totals.sum() - totals.trace()
        return float(np.abs(totals - totals.T).sum() / (2 * between_bands)) if between_bands > 0 else 0.0

    as_read = imbalance(matrix)
    notices: tuple[str, ...] = ()
    # Reciprocity makes Cij / Cji follow Nj / Ni. Sampling noise blurs that slope of 1, but transposing turns it to -1.
    weights = np.minimum(matrix, matrix.T)
    observed = np.log(np.divide(matrix, matrix.T, out=np.ones_like(matrix), where=weights > 0))
    expected = np.log(people.T / people)
    runs_backwards = np.sum(weights * observed * expected) < -0.4 * np.sum(weights * expected**2)
    if runs_backwards and as_read > 0.03 and imbalance(matrix.T) < 0.85 * as_read:
        notices = (
            "The contact matrix looks transposed: it would be nearer to reciprocal with rows and columns swapped. "
            "Its rows were taken as the participants; check that they are.",
        )
    elif as_read > 0.3:
        notices = (
            f"The contact matrix is far from reciprocal in this population: making it so moved {as_read:.0%} of the "
            "contacts between bands. Check that its rows are participants, and that 'population' is like the one "
            "in which it was measured.",
        )
    totals = people * matrix
    return (totals + totals.T) / (2 * people), notices
