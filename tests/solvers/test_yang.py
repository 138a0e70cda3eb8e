"""Yang (2002), in the paper's own symbols."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import serofit

MU, SIGMA, GAMMA = 1 / 60, 30, 30
AGES = [0, 0.3, 1, 1.5, 2, 5, 12.7, 40, 85]
pytestmark = pytest.mark.parametrize("solver", ["volterra", "propagator"])


def solve(solver, waning, vaccination=None, sigma=SIGMA, gamma=GAMMA, **transmission):
    parameters = {"latent_rate": sigma, "recovery_rate": gamma, "waning_rate": waning, **transmission}
    case = {"parameters": parameters, "population": {"life_expectancy": 60}, "vaccination": vaccination, "ages": AGES}
    return serofit.solve(case, solver=solver)


def susceptible_41(foi, nu, pi):
    stages = (MU + SIGMA) * (MU + GAMMA)
    return MU * stages * (MU + pi) / ((MU + foi + nu) * stages * (MU + pi) - pi * (nu * stages + foi * SIGMA * GAMMA))


@pytest.mark.parametrize("pi", [0, 0.01, 0.2, 30])
def test_17_gives_r0(solver, pi):
    assert solve(solver, pi, natural_foi=0.2)["R0"] == pytest.approx(1 / susceptible_41(0.2, 0, pi), rel=1e-7)


@pytest.mark.parametrize("pi", [0, 0.05, 4])
def test_41_42_and_44(solver, pi):
    found = solve(solver, pi, {"ages": "all", "rate": 0.08}, natural_foi=0.2)
    threshold = 0.2 * (1 + pi * (MU + SIGMA + GAMMA) / ((MU + SIGMA) * (MU + GAMMA)))
    assert susceptible_41(found["foi"], 0.08, pi) == pytest.approx(1 / found["R0"], rel=1e-7)
    assert found["critical_rate"] == pytest.approx(threshold, rel=1e-7)
    assert found["foi"] == pytest.approx(0.2 * (1 - 0.08 / threshold), rel=1e-7)
    assert found["Rv"] == pytest.approx(found["R0"] * (MU + pi) / (MU + 0.08 + pi), rel=1e-7)


def test_45_and_46(solver):
    nu, a1, a2 = 0.7, 0.9, 2.3
    found = solve(solver, 0, {"ages": [a1, a2], "rate": nu}, R0=9)

    def spared(loss):
        return 1 - nu * math.exp(-loss * a1) / (loss + nu) * (1 - math.exp(-(loss + nu) * (a2 - a1)))

    assert found["Rv"] == pytest.approx(9 * spared(MU), rel=1e-7)
    assert (MU + found["foi"]) / spared(MU + found["foi"]) == pytest.approx(MU + found["natural_foi"], rel=1e-7)
    expected = np.exp(-found["foi"] * np.array(AGES) - nu * (np.clip(AGES, a1, a2) - a1))
    assert found["susceptible"] == pytest.approx(expected, abs=1e-7)


def test_table_1_and_the_factor_of_900(solver):
    lifelong, seis = (solve(solver, pi, {"ages": "all", "rate": 0.01}, R0=1.5) for pi in (0, math.inf))
    assert lifelong["natural_foi"] == pytest.approx(MU * 0.5)
    assert lifelong["critical_rate"] == pytest.approx(lifelong["natural_foi"])
    assert seis["natural_foi"] == pytest.approx((MU + SIGMA) * (MU + GAMMA) / (MU + SIGMA + GAMMA) * 0.5)
    assert seis["foi"] == pytest.approx(seis["natural_foi"])
    assert seis["critical_rate"] is None
    assert seis["natural_foi"] / lifelong["natural_foi"] == pytest.approx(900.75, abs=0.005)


def test_mean_age_at_first_infection(solver):
    assert solve(solver, 0.3, natural_foi=0.2)["mean_age_at_first_infection"] == pytest.approx(1 / (0.2 + MU))


def test_full_coverage_is_the_limit(solver):
    found = solve(solver, 0.002, {"ages": [1, 2], "coverage": 1}, R0=9)
    at_risk = 1 - math.exp(-MU) + math.exp(-2 * MU) * 0.002 / (MU + 0.002)
    assert found["Rv"] == pytest.approx(9 * at_risk, rel=1e-6)


def test_take_scales_coverage_and_can_put_elimination_out_of_reach(solver):
    perfect = solve(solver, 0, {"ages": [1, 2], "coverage": 0.72}, R0=5)
    partial = solve(solver, 0, {"ages": [1, 2], "coverage": 0.8, "take": 0.9}, R0=5)
    assert partial["Rv"] == pytest.approx(perfect["Rv"])
    assert partial["critical_coverage"] == pytest.approx(perfect["critical_coverage"] / 0.9)
    assert solve(solver, 0, {"ages": [1, 2], "coverage": 0.8, "take": 0.7}, R0=5)["critical_coverage"] is None


def test_no_effort_is_needed_below_one(solver):
    found = solve(solver, 0.01, {"ages": [1, 2], "coverage": 0.5}, R0=0.8)
    assert (found["natural_foi"], found["foi"], found["critical_rate"], found["critical_coverage"]) == (0, 0, 0, 0)


def rates(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


@given(
    rates(1e-3, 30),
    rates(1e-4, 500),
    rates(0.3, 400),
    rates(0.3, 400),
    st.floats(0, 15),
    rates(0.05, 20),
    st.floats(0, 1),
)
def test_properties(solver, foi, pi, sigma, gamma, start, width, coverage):
    def under(solver, coverage):
        return solve(solver, pi, {"ages": [start, start + width], "coverage": coverage}, sigma, gamma, natural_foi=foi)

    found, other = (
        under(solver, coverage),
        under({"volterra": "propagator", "propagator": "volterra"}[solver], coverage),
    )
    assert all(0 <= fraction <= 1 for fraction in found["susceptible"])
    assert found["susceptible"] == pytest.approx(other["susceptible"], abs=1e-6)
    assert found["Rv"] == pytest.approx(other["Rv"], rel=1e-5)
    assert found["Rv"] <= under(solver, coverage / 2)["Rv"] * (1 + 1e-9) <= found["R0"] * (1 + 1e-7)
