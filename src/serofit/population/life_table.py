"""A life table: survival by age, with a constant death rate within each interval."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from serofit.errors import InputError
from serofit.population.age_table import PEOPLE, AgeTable, read_age_table, spoken
from serofit.population.demography import Population
from serofit.tables.problems import Floats
from serofit.tables.table import Column
from serofit.tables.words import listing, quote

_SURVIVORS = r"l ?x|surviv\w*|sobreviv\w*|superviv\w*|alive"
_PROBABILITY = r"n? ?q ?x|q|prob\w*|quotient"
_RATE = r"n? ?m ?x|mu|rates?|hazard|mortality|deaths per|tasa|taxa|taux"
_DEATHS = r"deaths?|defunciones|muertes|obitos|mortes|deces"
_EXPECTANCY = r"e ?x|expectancy|expectation"
_PLAUSIBLE = (15, 110)  # life expectancy


def read_life_table(path: Path, name: str) -> Population:
    ages = read_age_table(path, name, "|".join((_SURVIVORS, _PROBABILITY, _RATE, _DEATHS)))
    rates, source = _death_rates(ages)
    if len(rates) > 1:
        ages.notices.append(f"{name}: the survival of men and women was averaged, as if equally many were born.")
    population = _population(ages, rates)
    years = population.years_lived()
    if not _PLAUSIBLE[0] <= years <= _PLAUSIBLE[1]:
        raise InputError(
            f"{name}: {source} give a life expectancy of {years:.3g} years. Check that the rates are per person "
            "and year, and that the table goes on into old age."
        )
    description = f"the life table in {name}, with a life expectancy of {years:.1f} years"
    notices = (f"{name}: survival comes from {source}, with a constant death rate within each interval.", *ages.notices)
    return replace(population, description=description, notices=notices)


def _death_rates(ages: AgeTable) -> tuple[Floats, str]:
    """Rates by sex and interval, and where they come from. A rate that the table does not tell is not finite."""
    probabilities = [each for each in ages.named(_PROBABILITY) if not re.search("surviv", spoken(each.name))]
    death_rates = [each for each in ages.named(_RATE) if each not in probabilities + ages.named(_SURVIVORS)]
    deaths = [each for each in ages.named(_DEATHS) if each not in probabilities + death_rates]
    people = [each for each in ages.named(rf"{PEOPLE}|n") if each not in deaths + death_rates]
    # Lx with a capital is the years lived, and a probability of surviving is for one interval.
    survivors = [each for each in ages.named(_SURVIVORS) if not re.search(r"(?i:prob|ratio)|L\(?x", each.name)]
    if not (survivors or death_rates or probabilities or deaths):
        survivors = [each for each in ages.columns if each.name == "Lx"]
    if survivors:
        columns = ages.by_sex(survivors, "the survivors")
        rates = _from_survivors(ages, columns)
    elif deaths and people:
        columns = ages.by_sex(deaths, "the deaths") + ages.by_sex(ages.named(PEOPLE) or people, "the population")
        return _from_deaths(ages, columns, deaths), listing([column.name for column in columns])
    elif death_rates or probabilities:
        columns = ages.by_sex(death_rates or probabilities, "the death rate")
        rates = _from_risks(ages, columns, are_probabilities=not death_rates)
    else:
        raise InputError(
            f"{ages.table.name}: no column was recognised among {listing(ages.table.names)}. Give survivors (lx), "
            "death rates (mx), death probabilities (qx), or 'deaths' and 'population'."
        )
    if len(columns) == 1 and not np.isfinite(rates[:, -1]).any():
        rates[:, -1] = _last_rate(ages, death_rates)
    return rates, "the figures in " + listing([column.name for column in columns])


def _from_survivors(ages: AgeTable, columns: list[Column]) -> Floats:
    survivors = ages.values(columns, whole=True)
    series = ((column, rows) for column in columns for rows in ages.rows)
    for (column, rows), alive in zip(series, survivors, strict=True):
        ages.refuse(column, rows[1:][np.diff(alive) > 0], "is more than at the age before. Survivors can only fall.")
        ages.refuse(column, rows[:1][alive[:1] == 0], "leaves nobody alive at birth. Correct it.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.diff(np.log(survivors), append=np.nan) / np.diff(ages.edges)


def _from_deaths(ages: AgeTable, columns: list[Column], deaths: list[Column]) -> Floats:
    counted = [column for column in columns if column not in deaths]
    died = ages.values([column for column in columns if column in deaths], whole=True).sum(axis=0)
    people = ages.values(counted, whole=True).sum(axis=0)
    empty = (people == 0) & (np.arange(len(people)) < np.flatnonzero(people).max(initial=0) + (not people.any()))
    ages.refuse(counted[0], ages.rows[0][empty], "leaves no people to die. Join this age to its neighbour.")
    # Among the few who are very old, deaths in a year can outnumber those alive in its middle.
    excess = (died > people) & (ages.edges[:-1] < 95)
    ages.refuse(counted[0], ages.rows[0][excess], "is fewer than the deaths. Give both as numbers of people.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return (died / people)[None]


def _from_risks(ages: AgeTable, columns: list[Column], are_probabilities: bool) -> Floats:
    values = ages.values(columns)
    stated = re.search(r"(?:per|por|pour|x) (1 ?000|100 ?000)\b|pct|percent", spoken(columns[0].name))
    if stated or any(cell.endswith("%") for cell in columns[0].values):
        scale = int(stated[1].replace(" ", "")) if stated and stated[1] else 100
    else:
        # No population loses most of its people in a typical interval, whereas a rate per 1000 is mostly above 1.
        scale = 1 if np.mean(values > 1) < 0.2 else 1000 if values.max() <= 1500 else 100_000
    if scale > 1:
        ages.notices.append(f"{ages.table.name}: {quote(columns[0].name)} was taken to be per {scale:,} people.")
    values = values / scale
    series = ((column, rows) for column in columns for rows in ages.rows)
    for (column, rows), risks in zip(series, values, strict=True):
        too_high = (risks > 1) & (are_probabilities | (ages.edges[:-1] < 90))
        ages.refuse(column, rows[too_high], "is more than one death for each person. Correct it.")
    if not are_probabilities:
        return values
    widths = np.diff(ages.edges)
    if np.isinf(widths[-1]):
        widths[-1] = widths[-2] if len(widths) > 1 else 1
    with np.errstate(divide="ignore"):
        return -np.log1p(-values) / widths


def _last_rate(ages: AgeTable, death_rates: list[Column]) -> Floats | float:
    """Survivors say nothing about the open interval, but a full table's other columns do."""
    last = [rows[-1] for rows in ages.rows]
    if (
        len(expectancy := ages.named(_EXPECTANCY)) == 1
        and ((years := ages.table.numbers(expectancy[0])[last]) > 0).all()
    ):
        return 1 / years
    if len(death_rates) == 1 and ((rates := ages.table.numbers(death_rates[0])[last]) < 2).all():
        return rates
    return np.nan


def _population(ages: AgeTable, rates: Floats) -> Population:
    name, edges = ages.table.name, np.append(ages.edges[:-1], np.inf)
    # The table ends with the first interval that nobody survives.
    count = min(int(np.argmin(np.append(np.isfinite(rates).all(axis=0), False))) + 1, rates.shape[1])
    rates, edges = rates[:, :count].copy(), edges[: count + 1]
    unknown = ~np.isfinite(rates[:, -1]) | ((rates[:, -1] == 0) & np.isinf(edges[-1]))
    if unknown.any():
        rates[unknown, -1] = rates[unknown, -2] if count > 1 else 0
        ending = f", and nobody to outlive age {edges[-1]:g}" if np.isfinite(edges[-1]) else ""
        ages.notices.append(f"{name}: the death rate from age {edges[-2]:g} was taken to be that just before{ending}.")
    elif np.isfinite(ages.edges[-1]):
        ages.notices.append(f"{name}: the last death rate was taken to hold from age {edges[-2]:g} onwards.")
    if np.isinf(edges[-1]) and not rates[:, -1].all():
        raise InputError(f"{name}: nobody dies from age {edges[-2]:g} on. Continue the table into old age.")
    widths = np.diff(edges[:-1])
    survival = np.exp(-np.cumsum(np.column_stack([np.zeros(len(rates)), rates[:, :-1] * widths]), axis=1))
    level = survival.mean(axis=0)
    if len(rates) == 1:
        return Population(edges, level, rates[0], "")
    last = 1 / np.average(1 / rates[:, -1], weights=survival[:, -1]) if rates[:, -1].all() else 0.0
    return Population(edges, level, np.append(-np.diff(np.log(level)) / widths, last), "")
