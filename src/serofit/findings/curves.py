"""The numbers behind `susceptible.csv` and the figures. Curves use a subsample of the draws."""

from dataclasses import replace
from typing import Any

import numpy as np

from serofit.config.priors import Prior
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.steady import Analyst, era_of, select, thin
from serofit.epidemiology.system import PUBLISHED, SAMPLING
from serofit.findings.summary import OBSERVED, Outcome, band, interval
from serofit.solvers.lives import Array

SUSCEPTIBLE_HEADER = ("scenario", "age", "median", "lower", "upper")
CURVE_DRAWS, COSTLY_DRAWS = 1000, 120
COVERAGES = np.linspace(0, 1, 21)
VACCINATION_AGES = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 13, 16)
ROUTINE = Programme(
    ((1.0, 2.0),), ("coverage",), True, {"coverage": 0.9, "take": 1.0, "newborn_coverage": 0.0}, None, True
)


def ages_for(programme: Programme, oldest: float) -> Array:
    """Close together in childhood and in windows, where curves bend."""
    inside = [np.linspace(lower, upper, 5) for lower, upper in programme.windows if np.isfinite(upper)]
    start = [np.add(programme.years_running, [0, 0.01]) + edge for edge in (0, 1, 2)] if programme.years_running else []
    ages = np.concatenate([np.arange(0, 5, 0.25), np.arange(5, oldest), [oldest], *inside, *start])
    return np.unique(ages[ages <= oldest].round(6))


def _profile_draws(outcome: Outcome, scenario: str) -> dict[str, Array]:
    costly = outcome.programmes[scenario].years_running
    return thin(outcome.draws(scenario), 2 * COSTLY_DRAWS if costly else CURVE_DRAWS)


def susceptible_rows(outcome: Outcome) -> list[tuple[Any, ...]]:
    oldest = max(80.0, np.ceil(outcome.posterior.evidence.column("age_upper").max()))
    analyst, rows = Analyst(outcome.setting, "volterra"), []
    for scenario, programme in outcome.programmes.items():
        ages = ages_for(programme, oldest)
        susceptible = analyst.profile(programme, _profile_draws(outcome, scenario), ages, ages).susceptible
        rows += [(scenario, *row) for row in np.vstack([ages, interval(susceptible).round(9)]).T.tolist()]
    return rows


def solver_gap(outcome: Outcome) -> tuple[float, bool]:
    """The largest difference in the susceptible fraction, and whether it was between the two solvers everywhere.

    Where a hazard is timed only the iteration applies, and it is compared with itself at a finer tolerance.
    """
    gap, both = 0.0, True
    for scenario, programme in outcome.programmes.items():
        draws, ages = thin(outcome.draws(scenario), 20), ages_for(programme, 80.0)
        constant = outcome.analyst.system(programme).solver == "propagator"
        pair = (
            Analyst(outcome.setting, "volterra", PUBLISHED),
            Analyst(outcome.setting, "propagator" if constant else "volterra", SAMPLING),
        )
        one, other = (analyst.profile(programme, draws, ages, ages).susceptible for analyst in pair)
        gap, both = max(gap, float(np.abs(one - other).max())), both and constant
    return gap, both


def fitted(outcome: Outcome) -> dict[str, Any]:
    """For the survey and the baseline: each row beside its fit and its prediction, and the fitted curve."""
    posterior, programme = outcome.posterior, outcome.setting.programme
    parts = {}
    for name, survey in posterior.evidence.parts.items():
        rows = posterior.evidence.origin == name
        predicted = posterior.predicted[:, rows] / survey.tested
        expected, spread = posterior.expected[:, rows].mean(axis=0), predicted.std(axis=0)
        ages = ages_for(programme, float(np.ceil(survey.age_upper.max() + 1e-9)))
        era = era_of(programme) if name == "survey" else "natural"
        curve = outcome.analyst.profile(programme, thin(outcome.base, 2 * COSTLY_DRAWS), ages, ages, era).seroprevalence
        parts[name] = {
            **{column: values.tolist() for column, values in vars(survey).items()},
            "fitted": band(posterior.expected[:, rows]),
            "predicted": band(predicted),
            "residual": (
                (survey.positive / survey.tested - expected) / np.maximum(spread, 0.25 / survey.tested)
            ).tolist(),
            "curve": {"age": ages.tolist(), **band(curve)},
        }
    return parts


def coverage_curves(outcome: Outcome) -> dict[str, Any] | None:
    """For the first programme that has a coverage, or else for one dose at ages 1 to 2."""
    if outcome.setting.model.vaccinated is None:
        return None
    usable = (name for name, p in outcome.programmes.items() if p.vaccinates and not p.all_ages)
    scenario = next(usable, None)
    programme = replace(outcome.programmes[scenario] if scenario else ROUTINE, years_running=None)
    draws = outcome.draws(scenario) if scenario else outcome.under("", ROUTINE)
    critical = (draws if scenario else outcome.analyst.critical(programme, draws))["critical_coverage"]
    some = thin(draws, COSTLY_DRAWS)
    count = len(some["R0"])
    varied = "coverage" if programme.windows else "newborn_coverage"
    programme = replace(programme, efforts=("coverage",) * len(programme.windows), by_coverage=True)
    grid = select(some, np.tile(np.arange(count), len(COVERAGES))) | {varied: np.repeat(COVERAGES, count)}
    reproduction = outcome.analyst.reproduction(programme, grid).reshape(-1, count).T
    # The first dose is moved, on its own.
    width = programme.widths[0] if programme.windows else 1.0
    alone = thin(some, COSTLY_DRAWS // 2)
    alone["newborn_coverage"] = np.zeros_like(alone["R0"])
    by_age = [
        outcome.analyst.critical(replace(ROUTINE, windows=((age, age + width),)), alone)["critical_coverage"]
        for age in VACCINATION_AGES
    ]
    fine = np.linspace(0, 1, 201)
    return {
        "scenario": scenario,
        "windows": programme.windows,
        "Rv": {"coverage": COVERAGES.tolist(), **band(reproduction)},
        "elimination": {"coverage": fine.tolist(), "probability": (critical[:, None] <= fine).mean(axis=0).tolist()},
        "by_age": {"age": VACCINATION_AGES, "width": width, **band(np.column_stack(by_age))},
    }


def densities(outcome: Outcome, name: str, prior: Prior) -> dict[str, Any]:
    """Prior and posterior, each scaled to a peak of 1: per unit of a fraction, or of the logarithm of anything else."""
    values, logarithmic = outcome.base[name], prior.support[1] > 1
    to_axis, from_axis = (np.log, np.exp) if logarithmic else (np.array, np.array)
    points = to_axis(np.maximum(values, 1e-300))
    near = np.quantile(points, [0.0005, 0.9995])
    far = to_axis(np.maximum(prior.quantile(np.array([0.005, 0.995])), 1e-300))
    both = np.linspace(min(near[0], far[0]), max(near[1], far[1]), 60)
    grid = np.unique(np.append(both, np.linspace(near[0], near[1], 60)))
    counts, edges = np.histogram(points, bins=200, range=tuple(near))
    width = max(1.06 * points.std() * len(points) ** -0.2, edges[1] - edges[0])
    distance = (grid[:, None] - (edges[1:] + edges[:-1]) / 2) / width
    posterior = np.exp(-0.5 * distance**2) @ counts
    before = np.nan_to_num(np.exp(prior.log_density(from_axis(grid)) + logarithmic * grid), posinf=0)
    return {
        "logarithmic": bool(logarithmic),
        "value": from_axis(grid).tolist(),
        "prior": (before / before.max()).tolist(),
        "posterior": (posterior / posterior.max()).tolist(),
    }


def surveyed(outcome: Outcome) -> dict[str, Array]:
    """One draw that stands for the posterior: the medians."""
    draws = {name: np.median(values, keepdims=True) for name, values in outcome.base.items()}
    draws |= outcome.analyst.natural(draws)
    return draws | outcome.analyst.steady_state(outcome.programmes[OBSERVED], draws)
