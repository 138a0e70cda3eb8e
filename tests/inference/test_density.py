"""The compiled PyMC density against SciPy, and the priors that users write."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from serofit.config.priors import parse_value
from serofit.config.settings import Assumptions
from serofit.epidemiology.setting import resolve
from serofit.inference.target import Evidence, Target, complete, log_likelihood, prevalence
from serofit.surveys.survey import Survey

SURVEY = Survey.pooled([1, 3, 8, 20], [3, 3, 20, 40], [50, 60, 70, 80], [9, 20, 50, 77])
EVERY_FAMILY = {
    "model": "sveir",
    "parameters": {
        "natural_foi": {"dist": "Gamma", "mu": 0.1, "sigma": 0.03},
        "waning_rate": {"dist": "Exponential", "scale": 0.01},
        "waning_delay": {"dist": "Uniform", "lower": 2, "upper": 9},
        "latent_rate": {"dist": "InverseGamma", "alpha": 9, "beta": 300},
        "recovery_rate": {"dist": "Normal", "mu": 30, "sigma": 10},
        "relapse_rate": {"dist": "HalfCauchy", "beta": 0.01},
        "saturation": {"dist": "HalfNormal", "sigma": 3},
        "disease_death_rate": {"dist": "Weibull", "alpha": 2, "beta": 0.1},
    },
    "vaccination": {"ages": [1, 2], "coverage": {"dist": "TruncatedNormal", "mu": 0.5, "sigma": 0.2}},
}
SETTINGS = {
    "every family": EVERY_FAMILY,
    "R0 above 1": {"parameters": {"R0": {"between": [2, 20]}}, "assay": {"sensitivity": {"count": 96, "of": 100}}},
    "smoothed bands": {"mixing": {"foi_bands": [0, 4, 10]}},
    "clustered": {"likelihood": "beta_binomial"},
    "fixed clustering": {
        "likelihood": "beta_binomial",
        "parameters": {"overdispersion": 0.02},
        "assay": {"specificity": {"between": [0.9, 0.99]}},
    },
}


@pytest.mark.parametrize("name", SETTINGS)
def test_density_and_gradient(name):
    setting, evidence = resolve(Assumptions(**SETTINGS[name]), Path(), ""), Evidence(SURVEY)
    target = Target(setting, evidence)
    positions = target.priors.draw(3, np.random.default_rng(5))
    draws = complete(setting, target.priors.values(positions), 3)
    expected, n, k = prevalence(setting, evidence, draws), SURVEY.tested, SURVEY.positive
    if "overdispersion" in draws:
        total = 1 / draws["overdispersion"][:, None] - 1
        pointwise = stats.betabinom.logpmf(k, n, total * expected, total * (1 - expected))
    else:
        pointwise = stats.binom.logpmf(k, n, expected)
    assert log_likelihood(n, k, expected, draws) == pytest.approx(pointwise)
    by_scipy = target.priors.log_density(draws) + (pointwise - np.log(special.comb(n, k))).sum(axis=1)
    for position, value in zip(positions, by_scipy, strict=True):
        found, gradient = target(position)
        assert found == pytest.approx(value, abs=1e-3)
        steps = 1e-3 * np.eye(len(position))
        numerical = [(target(position + step)[0] - target(position - step)[0]) / 2e-3 for step in steps]
        assert gradient == pytest.approx(numerical, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize(
    ("kind", "ends"),
    [
        ("rate", [0.02, 1]),
        ("R0", [1.5, 20]),
        ("fraction", [0.6, 0.99]),
        ("fraction", [0.9990, 0.9999]),
        ("fraction", [0.001, 0.999]),
    ],
)
def test_between_is_the_central_interval(kind, ends):
    assert parse_value({"between": ends}, kind).quantile(np.array([0.025, 0.975])) == pytest.approx(ends, rel=1e-6)


def test_counts_are_a_beta():
    assert str(parse_value({"count": 96, "of": 100}, "fraction")) == "Beta(alpha=97, beta=5)"


@pytest.mark.parametrize(
    ("raw", "kind", "remedy"),
    [
        (90, "fraction", "0.9 for 90%"),
        (-1, "rate", "0 or more"),
        ("0,5", "rate", "decimal point"),
        ({"between": [1, 0.1]}, "rate", "rising"),
        ({"between": [0.5, 4]}, "R0", "above 1"),
        ({"betwen": [1, 2]}, "rate", "Did you mean 'between'"),
        ({"dist": "lognorm", "mu": 0, "sigma": 1}, "rate", "Did you mean 'LogNormal'"),
        ({"dist": "LogNormal", "mu": 0, "sd": 1}, "rate", "takes mu and sigma"),
        ({"dist": "LogNormal", "mu": 0, "sigma": 1}, "fraction", "between 0 and 1"),
        ({"count": 5, "of": 4}, "fraction", "between 0 and `of`"),
    ],
)
def test_bad_values_are_refused(raw, kind, remedy):
    with pytest.raises(ValueError, match=remedy):
        parse_value(raw, kind)
