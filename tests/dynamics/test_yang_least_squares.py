import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, curve_fit

from serofit.config.settings import Assumptions
from serofit.dynamics.least_squares import least_squares
from serofit.epidemiology.setting import resolve
from serofit.epidemiology.steady import fill
from serofit.surveys.survey import Survey

MU, AGES = 1 / 75, np.arange(40) + 0.5
# With no waning and no time spent infected, Yang's section 3.3.2 has closed forms.
LIFELONG = {"waning_rate": 0}


def estimate(survey, parameters=LIFELONG, held=None, **assumptions):
    setting = resolve(Assumptions(parameters=parameters, **assumptions), Path(), "")
    values = fill(setting.parameters, 1) | {name: np.array([value]) for name, value in (held or {}).items()}
    return json.loads(json.dumps(least_squares(setting, survey, values), allow_nan=False))


def exactly(susceptible, lower=AGES, upper=AGES):
    return Survey.pooled(lower, upper, np.full(len(lower), 10**9), np.round(1e9 * (1 - susceptible)))


def in_window(foi, rate):
    return np.exp(-foi * AGES - rate * np.clip(AGES - 1, 0, 2))


@pytest.mark.parametrize("given", [{}, {"R0": {"between": [2, 20]}}])
def test_before_vaccination_it_is_the_unweighted_fit_of_the_catalytic_curve(given):
    rng = np.random.default_rng(3)
    tested = rng.integers(10, 300, len(AGES))
    positive = rng.binomial(tested, -np.expm1(-0.12 * AGES))
    (foi,), _ = curve_fit(lambda age, foi: -np.expm1(-foi * age), AGES, positive / tested, [0.1])
    found = estimate(Survey(AGES, AGES, tested, positive), LIFELONG | given)
    assert found["estimates"] == pytest.approx({"natural_foi": foi, "R0": 1 + foi / MU}, rel=1e-4)
    assert found["held"] == []


def test_a_wide_band_counts_for_its_years():
    lower, upper, seen = np.array([0.0, 2, 10]), np.array([2.0, 10, 40]), np.array([0.7, 0.5, 0.2])

    def means(_, foi):
        return (np.exp(-foi * lower) - np.exp(-foi * upper)) / foi / (upper - lower)

    (foi,), _ = curve_fit(means, lower, seen, [0.1], sigma=(upper - lower) ** -0.5, ftol=1e-14)
    assert estimate(exactly(seen, lower, upper))["estimates"]["natural_foi"] == pytest.approx(foi, rel=1e-4)


def test_under_a_programme_the_rate_is_tied_to_the_force_of_infection_by_45():
    def natural(foi, rate=0.6):
        loss = MU + rate + foi
        return (MU + foi) / (1 - rate * np.exp(-(MU + foi)) / loss * -np.expm1(-2 * loss)) - MU

    foi = brentq(lambda foi: natural(foi) - 0.2, 0, 0.2)
    held = {"natural_foi": 0.2, "R0": 1 + 0.2 / MU, "coverage": 0.1}
    found = estimate(exactly(in_window(foi, 0.6)), held=held, vaccination={"ages": [1, 3], "take": 0.9})
    expected = {"foi": foi, "vaccination_rate": 0.6, "coverage": -np.expm1(-1.2) / 0.9}
    assert found["estimates"] == pytest.approx(expected, rel=1e-4)
    assert found["held"] == ["natural_foi"]


def test_after_elimination_only_the_rate_is_estimated():
    held = {"natural_foi": 0.04, "R0": 4, "coverage": 0.1}
    found = estimate(exactly(in_window(0, 1.2)), held=held, vaccination={"ages": [1, 3]})
    assert found["estimates"] == pytest.approx({"vaccination_rate": 1.2, "coverage": -np.expm1(-2.4)}, rel=1e-4)
    assert "eliminated" in found["method"]


def test_waning_is_held_at_the_value_given():
    # Infection that takes no time gives the reversible catalytic curve.
    susceptible = (0.02 + 0.15 * np.exp(-0.17 * AGES)) / 0.17
    found = estimate(exactly(susceptible), {"latent_rate": 1e6, "recovery_rate": 1e6}, {"waning_rate": 0.02})
    assert found["estimates"]["natural_foi"] == pytest.approx(0.15, rel=1e-4)
    assert found["held"] == ["waning_rate"]


@pytest.mark.parametrize(
    "assumptions",
    [
        {"mixing": {"foi_bands": [0, 10]}},
        {"vaccination": {"ages": [1, 2], "years_running": 5}},
        {"vaccination": {"ages": [[1, 2], [5, 6]]}},
        {"vaccination": {"newborn_coverage": 0.5}},
        {"parameters": {"natural_foi": 0.1}},
    ],
)
def test_there_is_no_estimate_where_the_method_does_not_apply(assumptions):
    assert estimate(exactly(in_window(0.1, 0)), **assumptions) is None


@pytest.mark.parametrize("susceptible", [0, 1])
def test_a_survey_that_only_bounds_the_force_of_infection_has_no_estimate(susceptible):
    assert estimate(exactly(np.full(len(AGES), susceptible))) is None
