"""Steady states and simulated surveys for fixed parameters."""

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np

from serofit.config.priors import Prior
from serofit.config.settings import Case
from serofit.config.validation import validate
from serofit.epidemiology.setting import Draws, Setting, resolve
from serofit.epidemiology.steady import Analyst, fill
from serofit.epidemiology.system import Solver
from serofit.errors import InputError
from serofit.solvers.lives import Array
from serofit.surveys.survey import Survey

log = logging.getLogger(__name__)
BISTABLE = (
    "Infection can stay endemic here although Rv ≤ 1. The programme would keep it out, but may not drive it out, "
    "so the critical values are too low for a population in which it already spreads."
)


def fix(case: Any, source: str, solver: Solver = "volterra") -> tuple[Analyst, Draws, Array]:
    """Check a case. Returns its one draw, with R0 and the natural force of infection, and its ages."""
    settings = validate(Case, case, source)
    if "scenarios" not in settings.model_fields_set:
        settings = settings.model_copy(update={"scenarios": {}})
    setting: Setting = resolve(settings, Path(), f"{source}: ")
    if unfixed := [name for name, value in setting.parameters.items() if isinstance(value, Prior)]:
        raise InputError(f"{source}: a case needs a number, not a prior, for {', '.join(unfixed)}. Give one for each.")
    for notice in setting.notices:
        log.warning("%s: %s", source, notice)
    analyst = Analyst(setting, solver)
    draws = fill(setting.parameters, 1)
    return analyst, draws | analyst.natural(draws), np.array(settings.ages)


def solve(case: Any, solver: Solver = "volterra", source: str = "case") -> dict[str, Any]:
    analyst, draws, ages = fix(case, source, solver)
    programme, mixing = analyst.setting.programme, analyst.setting.mixing
    steady = analyst.steady_state(programme, draws)
    draws |= steady
    profile = analyst.profile(programme, draws, ages, ages)
    if programme.years_running:
        steady["R_effective"] = analyst.effective_reproduction(programme, draws)
    result: dict[str, Any] = {
        "susceptible": profile.susceptible[0].tolist(),
        "seroprevalence": profile.seroprevalence[0].tolist(),
    }
    for name in ("natural_foi", "foi"):
        by_band = [float(draws[band][0]) for band in mixing.names(name)]
        result[name] = by_band if mixing.banded else by_band[0]
    for name, values in ({name: draws[name] for name in ("R0", "herd_immunity_threshold")} | steady).items():
        if name not in mixing.names("foi"):
            result[name] = float(values[0]) if math.isfinite(values[0]) else None
    if analyst.bistable(programme, draws)[0]:
        log.warning("%s: %s", source, BISTABLE)
        result["warning"] = BISTABLE
    return result


def draw_positives(tested: Any, prevalence: Array, overdispersion: Any, rng: np.random.Generator) -> Any:
    """Binomial counts, or beta-binomial ones where there is an `overdispersion`."""
    if overdispersion is not None:
        concentration, prevalence = 1 / overdispersion - 1, prevalence.clip(1e-12, 1 - 1e-12)
        prevalence = rng.beta(prevalence * concentration, (1 - prevalence) * concentration)
    return rng.binomial(tested.astype(int), prevalence)


def simulate(case: Any, tested: int, seed: int, source: str = "case") -> Survey:
    """`tested` people at each of the case's ages."""
    if not 1 <= tested <= 10**9 or seed < 0:
        raise InputError(f"Cannot simulate {tested} tested with seed {seed}. Test 1 or more, with a seed of 0 or more.")
    analyst, draws, listed = fix(case, source)
    ages, repeats = np.unique(listed, return_counts=True)
    programme = analyst.setting.programme
    prevalence = analyst.profile(programme, draws | analyst.force(programme, draws), ages, ages).seroprevalence[0]
    positive = draw_positives(tested * repeats, prevalence, draws.get("overdispersion"), np.random.default_rng(seed))
    return Survey(ages, ages, tested * repeats, positive)
