"""Effective draws a second: serofit beside the same fit written plainly in PyMC, both sampled by nutpie on one core."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from arviz_stats.base import array_stats

from serofit.config.settings import Assumptions, Sampler
from serofit.epidemiology.setting import resolve
from serofit.inference.sampling import sample
from serofit.inference.target import Evidence, Target
from serofit.surveys.survey import Survey

PRIORS = {"natural_foi": {"mu": -1.8971, "sigma": 1}, "waning_rate": {"mu": -4.6052, "sigma": 1.5}}
PARAMETERS = {name: {"dist": "LogNormal", **arguments} for name, arguments in PRIORS.items()}


def seirs(ages: Any, foi: Any, waning: Any) -> Any:
    """One matrix exponential, for half a year, carried from age to age."""
    assert np.array_equal(ages, np.arange(len(ages)) + 1.5)
    flows = pt.zeros((4, 4))[[1, 2, 3, 0], [0, 1, 2, 3]].set(pt.stack([foi, 52.0, 39.0, waning]))
    half = pt.linalg.expm((flows - pt.diag(flows.sum(axis=0))) / 2)
    states = pytensor.scan(
        lambda state, year: year @ state,
        outputs_info=half[:, 0],
        non_sequences=half @ half,
        n_steps=len(ages),
        return_updates=False,
    )
    return 1 - states[:, 0]


def catalytic(ages: Any, foi: Any, waning: Any) -> Any:
    return foi / (foi + waning) * (1 - pt.exp(-(foi + waning) * ages))


def plain(survey: Survey, curve: Callable[..., Any]) -> Callable[[int], Any]:
    with pm.Model() as model:
        rates = [pm.LogNormal(name, **arguments) for name, arguments in PRIORS.items()]
        pm.Binomial("positive", survey.tested, curve(survey.age_lower, *rates), observed=survey.positive)
    compiled = nutpie.compile_pymc_model(model)

    def draw(seed: int) -> Any:
        trace: Any = nutpie.sample(compiled, draws=1000, tune=400, chains=4, cores=1, seed=seed, progress_bar=False)
        return np.array([trace.posterior[name] for name in PRIORS])

    return draw


def ours(survey: Survey) -> Callable[[int], Any]:
    """With the search for modes and the check for convergence, which every fit pays for."""
    setting = resolve(Assumptions(parameters=PARAMETERS), Path(), "")
    return lambda seed: np.moveaxis(sample(Target(setting, Evidence(survey)), Sampler(), seed).positions, 2, 0)


def effective_draws_a_second(survey: Survey, repeats: int = 7) -> dict[str, float]:
    """Of the slower parameter, with warm-up and without compilation. The runs take turns, and medians are given."""
    samplers = {"serofit": ours(survey), "catalytic": plain(survey, catalytic), "expm": plain(survey, seirs)}
    rates: dict[str, list[float]] = {name: [] for name in samplers}
    for seed in range(repeats + 1):
        for name, draw in samplers.items():
            start = time.perf_counter()
            draws = draw(seed)
            seconds = time.perf_counter() - start
            rates[name].append(array_stats.ess(draws).min() / seconds)
    return {name: statistics.median(values[1:]) for name, values in rates.items()}
