"""Thresholds where they are awkward: at full coverage, under a delay, and with two steady states."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from serofit.epidemiology.cases import solve

MU = 1 / 75


@pytest.mark.parametrize("solver", ["volterra", "propagator"])
def test_a_coverage_of_1_leaves_nobody_susceptible_in_the_window(solver):
    case = {"parameters": {"R0": 12, "waning_rate": 0.01}, "vaccination": {"ages": [1, 3], "coverage": 1}}
    result = solve(case | {"ages": [0.5, 1.01, 2.9]}, solver)
    assert result["susceptible"][1:] == pytest.approx([0, 0], abs=1e-7)
    # Susceptible until 1, and again as immunity wanes from 3 on.
    assert result["Rv"] == pytest.approx(12 * (1 - np.exp(-MU) + np.exp(-3 * MU) * 0.01 / (MU + 0.01)), rel=1e-6)


def test_a_coverage_of_1_under_a_delay_is_one_dose_at_the_start_of_the_window():
    parameters = {"R0": 3, "waning_delay": 5, "waning_rate": 0.004}
    result = solve(
        {"model": "sivs", "parameters": parameters, "vaccination": {"ages": [1, 2], "coverage": 1}}
        | {"ages": [1.5, 5.9, 6.1, 40]}
    )
    assert result["Rv"] == pytest.approx(3 * (1 - np.exp(-MU) + np.exp(-6 * MU) * 0.004 / (MU + 0.004)), rel=1e-5)
    assert result["susceptible"] == pytest.approx([0, 0, *-np.expm1(-0.004 * np.array([0.1, 34]))], abs=1e-5)


def share_susceptible(rate):
    """Vaccination from 0 to 20, protection for 20 years and a mean of 1 more, and death at 30. Nobody has two doses."""

    def protected(dosed):
        return 20 + -np.expm1(-(10 - dosed)) if dosed < 10 else 30 - dosed

    return 1 - quad(lambda a: rate * np.exp(-rate * a) * protected(a), 0, 20, points=[10])[0] / 30


def delayed(r0, rate):
    case = {"model": "sivs", "parameters": {"R0": r0, "waning_delay": 20, "waning_rate": 1}, "ages": [1]}
    population = {"life_expectancy": 30, "survival": "rectangular"}
    return solve(case | {"population": population, "vaccination": {"ages": [0, 20], "rate": rate}})


@pytest.mark.parametrize("rate", [0.05, 0.3, 5])
def test_rv_under_a_delay(rate):
    assert delayed(3, rate)["Rv"] == pytest.approx(3 * share_susceptible(rate), rel=1e-5)


def test_the_critical_rate_under_a_delay():
    expected = brentq(lambda rate: 3 * share_susceptible(rate) - 1, 0.01, 5)
    assert delayed(3, 1)["critical_rate"] == pytest.approx(expected, rel=1e-4)


def school(r0, rate):
    """A dose from age 0 protects for 8 years, but infection spreads from 8 to 16: a late dose does more."""
    profile = [0.001, 1, 0.001]
    case = {"model": "sivs", "mixing": {"foi_bands": [0, 8, 16]}, "ages": [1]}
    parameters = {"natural_foi": [r0 * share for share in profile], "waning_delay": 8, "waning_rate": 2}
    return solve(case | {"parameters": parameters, "vaccination": {"ages": [0, 8], "rate": rate}})


def test_the_critical_rate_is_the_first_crossing_where_rv_falls_and_rises_again():
    scale = 0.06

    def reproduction(rate):
        def shelter(dosed):
            """Discounted years of protection between 8 and 16."""
            full = quad(lambda age: np.exp(-MU * age), 8, 8 + dosed)[0]
            return full + quad(lambda age: np.exp(-MU * age - 2 * (age - 8 - dosed)), 8 + dosed, 16)[0]

        lived = quad(lambda age: np.exp(-MU * age), 8, 16)[0]
        exposed = quad(lambda age: np.exp(-MU * age - scale * (age - 8 + 0.008)), 8, 16)[0]
        return (lived - quad(lambda a: rate * np.exp(-rate * a) * shelter(a), 0, 8)[0]) / exposed

    assert reproduction(0.25) < 1 < min(reproduction(0.01), reproduction(20))
    for rate in (0.01, 0.25, 20):
        assert school(scale, rate)["Rv"] == pytest.approx(reproduction(rate), rel=1e-4)
    expected = brentq(lambda rate: reproduction(rate) - 1, 0.01, 0.25)
    assert school(scale, 20)["critical_rate"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("r0", "two_states"), [(4.5, True), (1.5, False)])
def test_a_leaky_vaccine_with_waning_natural_immunity_is_found_to_be_bistable(variant, r0, two_states):
    ways = {("vaccinated", "susceptible"): {"rate": 0.01}, ("recovered", "susceptible"): {"rate": 20}}
    case = {"model": variant("svir", ways), "parameters": {"R0": r0, "efficacy": 0.8}, "ages": [1]}
    result = solve(case | {"vaccination": {"ages": "all", "rate": 2}})

    def sustained(foi):
        """R0 x̄, from the equilibrium of the susceptible and the vaccinated."""
        returns = 26 / (26 + MU) * 20 / (20 + MU)
        vaccinated = 2 / (MU + 0.01 + 0.2 * foi)
        at_risk = 1 + 0.2 * vaccinated
        return r0 * at_risk * MU / (MU + 2 + foi - 0.01 * vaccinated - returns * foi * at_risk)

    assert result["Rv"] == pytest.approx(sustained(0), rel=1e-6)
    assert result["Rv"] < 1
    assert (sustained(np.geomspace(1e-4, 1e3, 500)).max() > 1) == two_states
    assert ("warning" in result) == two_states
