"""Simulation-based calibration (Talts et al. 2018): fit surveys simulated from the prior, and rank the truth."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from serofit.config.settings import Calibration, Sampler
from serofit.epidemiology.cases import draw_positives
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.steady import Analyst, fill
from serofit.epidemiology.system import SAMPLING
from serofit.errors import SolverError
from serofit.findings.summary import OBSERVED, interval
from serofit.inference.sampling import sample
from serofit.inference.target import Evidence, Priors, Target, complete, prevalence
from serofit.solvers.lives import Array

log = logging.getLogger(__name__)
RANK_DRAWS = 99
MOST_DRAWS = 1000  # over all chains: enough for an interval's ends, which is all that is asked here
FULL_DRAWS = 4000  # what the limits for a retry are meant for
FALSE_ALARMS = 0.01  # the chance that a calibrated study fails any one of its tests

Key = tuple[str, str]


@dataclass(frozen=True)
class Replicate:
    converged: bool
    results: dict[Key, tuple[int, bool, float, float]]  # the truth's rank, whether it is covered, the width, the median


def _quantities(setting: Setting, priors: Priors, positions: Array, rng: np.random.Generator) -> dict[Key, Array]:
    draws: Draws = complete(setting, priors.values(positions), len(positions))
    found = {(name, OBSERVED): draws[name] for name in ("R0", *priors.names)}
    analyst = Analyst(setting, tolerance=SAMPLING)
    for scenario, programme in {OBSERVED: setting.programme, **setting.scenarios}.items():
        if programme.vaccinates:
            under = draws if scenario == OBSERVED else draws | fill(programme.values, len(positions), rng)
            found["Rv", scenario] = analyst.reproduction(programme, under)
            name, values = analyst.critical(programme, under).popitem()
            found[name, scenario] = values
    return found


def _replicate(
    setting: Setting, design: Evidence, sampler: Sampler, rng: np.random.Generator, distort: Any
) -> Replicate:
    priors = Priors(setting)
    truth = priors.draw(1, rng)
    draws = complete(setting, priors.values(truth), 1)
    expected = distort(prevalence(setting, design, draws)[0])
    positive = draw_positives(design.column("tested"), expected, draws.get("overdispersion"), rng)
    evidence = Evidence(
        *(replace(part, positive=positive[design.origin == name]) for name, part in design.parts.items())
    )
    target = Target(setting, evidence, sampler.solver)
    slack = max(1.0, FULL_DRAWS / (sampler.chains * sampler.draws))
    chains = sample(target, sampler, int(rng.integers(2**62)), kinked=setting.programme.vaccinates, slack=slack)
    positions = np.vstack([truth, chains.positions.reshape(-1, truth.shape[1])])
    results = {}
    for key, values in _quantities(setting, priors, positions, rng).items():
        true, posterior = values[0], values[1:]
        spaced = posterior[np.linspace(0, len(posterior), RANK_DRAWS, endpoint=False).astype(int)]
        rank = int((spaced < true).sum() + rng.integers((spaced == true).sum() + 1))
        median, lower, upper = interval(posterior)
        results[key] = rank, bool(lower <= true <= upper), upper - lower if np.isfinite(upper) else np.inf, median
    return Replicate(chains.r_hat() < 1.05, results)


def _judge(key: Key, replicates: list[Replicate], alpha: float, rng: np.random.Generator) -> dict[str, Any]:
    ranks, covered, widths, medians = np.array([replicate.results[key] for replicate in replicates]).T
    count = len(ranks)
    # Kolmogorov and Smirnov's test sees bias. Intervals that are too narrow or wide show in the coverage.
    p_uniform = stats.kstest((ranks + rng.random(count)) / (RANK_DRAWS + 1), "uniform").pvalue
    low, high = np.array(stats.binom.interval(1 - alpha, count, 0.95)) / count
    # A critical value has mass at 0 and at infinity, so its interval may cover more than it claims.
    high = 1.0 if key[0].startswith("critical") else high
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = np.nan_to_num(widths / medians, nan=np.inf, posinf=np.inf)
    return {
        "quantity": key[0],
        "scenario": key[1],
        "ranks": ranks.astype(int).tolist(),
        "p_uniform": float(p_uniform),
        "coverage": float(covered.mean()),
        "coverage_range": [float(low), float(high)],
        "median_width": float(interval(widths)[0]),
        "median_relative_width": float(interval(relative)[0]),
        "passed": bool(p_uniform > alpha and low <= covered.mean() <= high),
    }


def calibrate(
    setting: Setting,
    design: Evidence,
    sampler: Sampler,
    size: Calibration,
    seed: int,
    threads: int = 1,
    distort: Callable[[Array], Array] = np.asarray,
) -> dict[str, Any]:
    """The contents of `calibration.json`. `distort` biases the simulated seroprevalence, to show that this can fail."""
    if size.tested:
        scaled = np.maximum(np.round(design.survey.tested * size.tested / design.survey.tested.sum()), 1).astype(int)
        design = replace(design, survey=replace(design.survey, tested=scaled))
    sampler = sampler.model_copy(update={"draws": min(sampler.draws, max(MOST_DRAWS // sampler.chains, 100))})

    def attempt(number: int) -> Replicate | None:
        try:
            return _replicate(setting, design, sampler, np.random.default_rng([seed, 4, number]), distort)
        except SolverError:
            return None

    replicates = []
    # A retry is routine among hundreds of fits; those that still do not converge are counted.
    chatter = logging.getLogger(sample.__module__)
    chatter.disabled = True
    try:
        with ThreadPoolExecutor(threads) as pool:
            for done, replicate in enumerate(pool.map(attempt, range(size.replicates)), 1):
                replicates += [replicate] if replicate else []
                if done % max(size.replicates // 10, 1) == 0:
                    log.info("calibration: %d of %d surveys fitted", done, size.replicates)
    finally:
        chatter.disabled = False
    if not replicates:
        raise SolverError("No simulated survey could be fitted. Narrow the priors.")
    keys, rng = list(replicates[0].results), np.random.default_rng([seed, 5])
    quantities = [_judge(key, replicates, FALSE_ALARMS / (2 * len(keys)), rng) for key in keys]
    failed = size.replicates - len(replicates)
    return {
        "model": setting.name,
        "replicates": size.replicates,
        "failed": failed,
        "not_converged": sum(not replicate.converged for replicate in replicates),
        "tested": int(design.survey.tested.sum()),
        "rank_draws": RANK_DRAWS,
        "passed": all(quantity["passed"] for quantity in quantities) and failed <= 0.02 * size.replicates,
        "quantities": quantities,
    }
