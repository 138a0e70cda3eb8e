"""An age pyramid: how many people there are in each band."""

from pathlib import Path

import numpy as np

from serofit.errors import InputError
from serofit.population.age_table import PEOPLE, read_age_table, sex_of
from serofit.population.demography import Population
from serofit.tables.bands import open_end
from serofit.tables.words import listing

_COUNTS = r"n|counts?|numbers?|nombre|size|value"
_SHARES = r"pct|percent\w*|proportion|share|fraction"


def read_pyramid(path: Path, name: str) -> Population:
    ages = read_age_table(path, name, rf"{PEOPLE}|{_COUNTS}|{_SHARES}|total|(fe)?males?|(wo)?men|m|f")
    shares = ages.named(_SHARES)
    sexed = [column for column in ages.columns if sex_of(column.name)]
    people = [column for column in ages.columns if column in ages.named(PEOPLE) + sexed]
    figures = [column for column in ages.columns if len(column.values) > 1 and not column.name.startswith("column ")]
    found = [each for each in people if each not in shares] or ages.named(_COUNTS) or shares
    if not found and len(figures) != 1:
        raise InputError(
            f"{name}: no column was recognised as the number of people. The columns are {listing(ages.table.names)}. "
            "Call it 'population', or give the columns 'male' and 'female'."
        )
    columns = ages.by_sex(found or figures, "the number of people")
    by_sex = ages.values(columns, whole=columns[0] not in shares, signed=True)
    counts, edges, notices = by_sex.sum(axis=0), ages.edges.copy(), ages.notices
    if not counts.any():
        raise InputError(f"{name}: there are no people at any age. Check the column of counts.")
    if len(by_sex) > 1:
        notices.append(f"{name}: men and women were added together.")
    if np.isinf(edges[-1]):
        edges[-1] = open_end(edges[-2])
        notices.append(f"{name}: the open band from age {edges[-2]:g} was taken to end at {edges[-1]:g}.")
    lived = np.flatnonzero(counts)[-1] + 1
    edges, density = edges[: lived + 1], (counts / np.diff(edges))[:lived]
    if edges[-1] < 50:
        notices.append(f"{name}: nobody is older than {edges[-1]:g}. Check that the pyramid is complete.")
    return Population(edges, density / density.max(), np.zeros(lived), f"the age pyramid in {name}", tuple(notices))
