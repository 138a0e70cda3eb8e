"""Yang's own estimate: the steady state nearest to the survey in the sense of his (36), by Brent's method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from serofit.config.priors import Prior
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.system import SAMPLING, System
from serofit.kernels import layout
from serofit.solvers.lives import Array, Era
from serofit.surveys.survey import Survey

# Where the minimum is looked for: a rate per year, or in a finite window the rate times its width.
SCAN = np.geomspace(1e-4, 30, 12)
BY_BRENT = "Least squares by Brent's method, Yang's (36),"
NATURAL = f"{BY_BRENT} for the force of infection before vaccination."
ENDEMIC = f"{BY_BRENT} for the force of infection, with the vaccination rate tied to it by his (35)."
ELIMINATED = f"{BY_BRENT} for the vaccination rate alone, since infection is eliminated at that rate."


def _spans(survey: Survey) -> Array:
    """The years of age that each row stands for in the integral."""
    widths = survey.age_upper - survey.age_lower
    if len(survey) == 1:
        return np.ones(1)
    if widths.all() and (survey.age_lower[1:] >= survey.age_upper[:-1]).all():
        return widths
    middles, row, count = np.unique(survey.age_lower + widths / 2, return_inverse=True, return_counts=True)
    return (np.gradient(middles) / count)[row] if len(middles) > 1 else np.ones(len(survey))


def _minimise(distances: Callable[[Array], Array]) -> float | None:
    """Brent's method, within the best bracket of a scan. None if the distance falls all the way to an end."""
    from scipy.optimize import minimize_scalar

    scanned = distances(SCAN)
    best = int(np.argmin(scanned))
    if scanned[best] >= min(scanned[0], scanned[-1]) * (1 - 1e-9):
        return None
    bracket = tuple(np.log(SCAN[[best - 1, best + 1]]))
    found = minimize_scalar(lambda x: distances(np.exp([x]))[0], bounds=bracket, options={"xatol": 1e-5})
    return math.exp(found.x)


def least_squares(setting: Setting, survey: Survey, values: Draws) -> dict[str, Any] | None:
    """`values` is one draw, at which everything else is held. None where the method does not apply."""
    observed = setting.programme
    estimated = [name for name, value in setting.parameters.items() if isinstance(value, Prior)]
    transmission = {"R0", "natural_foi"}
    if setting.mixing.banded or observed.years_running or len(observed.windows) != observed.vaccinates:
        return None
    if not {*transmission, *observed.efforts} & set(estimated):
        return None

    # The search runs over the force of infection or over the rate, however the user wrote them.
    by_foi = {name: value for name, value in setting.values.items() if name != "R0"} | {"natural_foi": 0.0}
    setting = replace(setting, values=by_foi)
    programme = replace(observed, by_coverage=False, efforts=("vaccination_rate",) * len(observed.windows))
    tested = survey.tested > 0
    survey = Survey(*(getattr(survey, name)[tested] for name in ("age_lower", "age_upper", "tested", "positive")))
    survey = survey.grouped()
    rows: tuple[Era, Array, Array]
    rows = ("steady" if programme.vaccinates else "natural", survey.age_lower, survey.age_upper)
    system = System(setting, programme, "volterra", [rows], tolerance=SAMPLING)
    spans, seen = _spans(survey), survey.positive / survey.tested

    def state(trials: Array) -> Draws:
        draws = {name: np.repeat(value, len(trials)) for name, value in values.items()}
        if not programme.vaccinates:
            return draws | {"natural_foi": trials}
        # (35) is one curve of λ against ν, which goes on at λ = 0 past the critical rate: so one search does both.
        draws["vaccination_rate"] = trials / programme.widths[0]
        return draws | {"foi": system.run(layout.STEADY, draws)[:, 0]}

    best = _minimise(lambda trials: (system.run(layout.PROFILE, state(trials))[:, ::3] - seen) ** 2 @ spans)
    if best is None:
        return None
    draws = state(np.array([best]))
    if not programme.vaccinates:
        estimates = {"natural_foi": best, "R0": float(system.run(layout.NATURAL, draws)[0, 1])}
        return {"estimates": estimates, "held": [n for n in estimated if n not in transmission], "method": NATURAL}
    return _vaccinated(observed, draws, estimated)


def _vaccinated(programme: Programme, draws: Draws, estimated: list[str]) -> dict[str, Any]:
    foi, rate = float(draws["foi"][0]), float(draws["vaccination_rate"][0])
    estimates = ({"foi": foi} if foi > 0 else {}) | {"vaccination_rate": rate}
    coverage = -math.expm1(-rate * programme.widths[0]) / float(draws["take"][0])
    if programme.by_coverage and coverage <= 1:
        estimates[programme.efforts[0]] = coverage
    held = [name for name in estimated if name not in programme.efforts]
    return {"estimates": estimates, "held": held, "method": ENDEMIC if foi > 0 else ELIMINATED}
