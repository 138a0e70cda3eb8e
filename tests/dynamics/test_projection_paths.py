"""The way to the steady state, against the papers' equations solved by other methods."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from serofit.errors import SolverError

MU, LATENT, RECOVERY = 1 / 75, 52, 39


@pytest.mark.parametrize(("waning", "rate"), [(0.01, 0.06), (0, 0.05), (200, 100)])
def test_vaccination_at_all_ages_follows_yangs_30(fixed, waning, rate):
    case = fixed(parameters={"R0": 8, "waning_rate": waning}, vaccination={"ages": "all", "rate": rate})
    beta, foi = 8 * (MU + LATENT) * (MU + RECOVERY) / LATENT, case.draws["natural_foi"][0]

    def rates(_, state):
        x, h, y, z, _ = state
        return [
            MU + waning * z - (beta * y + rate + MU) * x,
            beta * x * y - (LATENT + MU) * h,
            LATENT * h - (RECOVERY + MU) * y,
            rate * x + RECOVERY * y - (waning + MU) * z,
            beta * x * y,
        ]

    start = [1 / 8, foi / 8 / (MU + LATENT), foi / beta]
    exact = solve_ivp(rates, (0, 40), [*start, 1 - sum(start), 0], "LSODA", np.arange(41), rtol=1e-10, atol=1e-16).y
    projection = case.project(40, imported=0)
    assert projection.susceptible[0] == pytest.approx(exact[0], rel=1e-3)
    assert projection.R_effective[0] == pytest.approx(8 * exact[0], rel=1e-3)
    assert projection.incidence[0, 1:] == pytest.approx(np.diff(exact[4]), rel=5e-3)


def test_a_window_follows_yangs_1_along_its_characteristics(fixed):
    life, years, per_year, foi, waning = 40, 20, 100, 0.2, 0.01
    step, ages = 1 / per_year, np.arange(life * per_year + 1) / per_year
    waiting = np.array([[0, 0, 0, waning], [0, -LATENT, 0, 0], [0, LATENT, -RECOVERY, 0], [0, 0, RECOVERY, -waning]])
    infection, vaccination = np.outer([-1, 1, 0, 0], [1, 0, 0, 0]), np.outer([-1, 0, 0, 1], [1, 0, 0, 0])
    shares, natural = [np.array([1.0, 0, 0, 0])], expm((waiting + foi * infection) * step)
    for _ in ages[1:]:
        shares.append(natural @ shares[-1])
    shares = np.array(shares).T
    beta, window = foi / np.trapezoid(shares[2]), slice(per_year, 2 * per_year)

    def moved(force):
        """Each cohort one step on, under the mean force of infection of that step."""
        rates = (waiting + force * infection) * step
        older = expm(rates) @ shares[:, :-1]
        older[:, window] = expm(rates - np.log(0.4) * step * vaccination) @ shares[:, window]
        return np.column_stack([[1, 0, 0, 0], older])

    infections, force = np.zeros((years, len(ages))), foi
    for count in range(years * per_year):
        before = beta * np.trapezoid(shares[2])
        for _ in range(2):
            after = moved(force)
            force = (before + beta * np.trapezoid(after[2])) / 2
        infections[count // per_year] += force * (shares[0] + after[0]) / 2 * step
        shares = after

    projection = fixed(
        parameters={"natural_foi": foi, "waning_rate": waning},
        population={"life_expectancy": life, "survival": "rectangular"},
        vaccination={"ages": [1, 2], "coverage": 0.6},
    ).project(years, (10, 25))
    total, chosen = np.trapezoid(infections, ages), np.trapezoid(infections[:, 10 * per_year : 25 * per_year + 1])
    assert projection.incidence[0, 1:] == pytest.approx(total / life, rel=0.02)
    assert projection.incidence_at_ages[0, 1:] == pytest.approx(chosen * step / 15, rel=0.02)
    assert projection.mean_age_at_infection[0, 1:] == pytest.approx(np.trapezoid(infections * ages, ages) / total, 2e-3)


def test_a_delayed_step_follows_its_delay_equation(fixed):
    """The waning are those vaccinated 5 years before, so the equations are solved 5 years at a time."""
    rate, waning, recovery, saturation = 0.08, 0.2, 26, 300
    case = fixed(
        model="sivs",
        parameters={"R0": 10, "waning_rate": waning, "saturation": saturation},
        vaccination={"ages": "all", "rate": rate},
    )
    foi = case.draws["natural_foi"][0]

    def rates(time, state, past):
        susceptible, infectious, waners, _ = state
        infections = 10 * (MU + recovery) * infectious / (1 + saturation * infectious) * susceptible
        return [
            MU - (MU + rate) * susceptible - infections + waning * waners,
            infections - (MU + recovery) * infectious,
            (rate * np.exp(-5 * MU) * past(time - 5)[0] if past else 0) - (MU + waning) * waners,
            infections,
        ]

    state, past, exact = [MU / (MU + foi), foi * MU / (MU + foi) / (MU + recovery), 0, 0], None, []
    for start in range(0, 30, 5):
        past = solve_ivp(rates, (start, start + 5), state, args=(past,), dense_output=True, rtol=1e-9, atol=1e-14).sol
        exact += list(past(np.arange(start + 1, start + 6)).T)
        state = exact[-1]
    projection, exact = case.project(30), np.array(exact).T
    assert projection.susceptible[0, 1:] == pytest.approx(exact[0], rel=2e-3)
    assert projection.incidence[0, 1:] == pytest.approx(np.diff([0, *exact[3]]), rel=0.02)


def test_a_uniform_contact_matrix_gives_the_homogeneous_path(fixed, tmp_path):
    case = {"parameters": {"R0": 7, "waning_rate": 0.01}, "vaccination": {"ages": [1, 2], "coverage": 0.7}}
    case["population"] = {"life_expectancy": 60, "survival": "rectangular"}
    (tmp_path / "uniform.csv").write_text("1,1,1\n" * 3)
    banded = fixed(**case, mixing={"contacts": "uniform.csv", "bands": [0, 20, 40]}).project(30)
    assert banded.incidence == pytest.approx(fixed(**case).project(30).incidence, rel=5e-3)


CHICKENPOX = {"R0": 29.9685, "waning_rate": 1 / 65, "disease_death_rate": 0.014, "saturation": 195}


@pytest.mark.parametrize("start", [(0.9, 0.1, 0), (0.3, 0.01, 0.69), (0.01, 0.2, 0.79)])
def test_chickenpox_dies_out_or_settles_from_any_start(fixed, start):
    shares = dict(zip(("susceptible", "infectious", "vaccinated"), start, strict=True))
    above, below = (
        fixed(model="sivs", parameters=CHICKENPOX, vaccination={"ages": "all", "rate": rate}) for rate in (0.8, 0.5)
    )
    gone = above.project(600, start=shares, imported=0).shares["infectious"][0]
    assert gone[0] == pytest.approx(start[1])
    assert gone[-1] < 1e-30
    foi, settled = below.steady["foi"][0], below.project(900, start=shares, imported=0).shares["infectious"][0, -1]
    assert 29.9685 * (MU + 26.014) * settled / (1 + 195 * settled) == pytest.approx(foi, rel=1e-3)


def test_a_start_must_be_shares_of_the_models_states(fixed):
    with pytest.raises(ValueError, match="add up to 1"):
        fixed(parameters={"R0": 5, "waning_rate": 0}).project(5, start={"susceptible": 0.5, "exposed": 0.5})


def test_the_floor_brings_a_rebound_forward_from_absurd_depths(fixed):
    case = fixed(
        model="sivs", parameters={"R0": 10, "waning_rate": 0.02}, vaccination={"ages": [1, 2], "coverage": 0.95}
    )
    closed, floored = case.project(80, imported=0), case.project(80)
    assert closed.incidence.min() < 1e-9 * closed.incidence[0, 0]
    assert floored.incidence.min() > 1e-7 * floored.incidence[0, 0]
    assert floored.findings()["rebound_year"]["median"] < closed.findings()["rebound_year"]["median"]


@pytest.mark.parametrize(("limit", "value"), [("trajectory.MOST_STEPS", 3), ("projection.GRIDS", {1: 1e-16})])
def test_what_cannot_be_followed_is_an_error(fixed, monkeypatch, limit, value):
    monkeypatch.setattr(f"serofit.dynamics.{limit}", value)
    with pytest.raises(SolverError, match="there is no result"):
        fixed(parameters={"R0": 5, "waning_rate": 0.01}, vaccination={"ages": [1, 2], "coverage": 0.5}).project(5)
