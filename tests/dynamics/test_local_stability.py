import json

import numpy as np
import pytest
from scipy.optimize import newton

from serofit.dynamics.stability import stability

MU, LATENT, RECOVERY = 1 / 75, 52, 39


def judge(case):
    return json.loads(json.dumps(stability(case.setting, case.programme, case.steady), allow_nan=False))


def seirs(fixed, waning, rate):
    return fixed(parameters={"R0": 8, "waning_rate": waning}, vaccination={"ages": "all", "rate": rate})


@pytest.mark.parametrize(("waning", "rate"), [(0, 0), (0.01, 0.05), (1, 2)])
def test_the_endemic_state_has_the_roots_of_yangs_jacobian(fixed, waning, rate):
    case = seirs(fixed, waning, rate)
    foi, beta_x = case.steady["foi"][0], (MU + LATENT) * (MU + RECOVERY) / LATENT
    jacobian = [
        [-MU - rate - foi, 0, -beta_x, waning],
        [foi, -MU - LATENT, beta_x, 0],
        [0, LATENT, -MU - RECOVERY, 0],
        [rate, 0, RECOVERY, -MU - waning],
    ]
    root = max(np.linalg.eigvals(jacobian), key=np.imag)
    expected = {"state": "endemic", "stable": True, "period": 2 * np.pi / root.imag, "damping_time": -1 / root.real}
    assert judge(case) == pytest.approx(expected)


def test_after_elimination_infection_decays_at_the_root_of_yangs_quadratic(fixed):
    rv = 8 * MU / (MU + 0.2)
    root = np.roots([1, 2 * MU + LATENT + RECOVERY, (MU + LATENT) * (MU + RECOVERY) * (1 - rv)]).max()
    expected = {"state": "infection-free", "stable": True, "period": None, "damping_time": -1 / root}
    assert judge(seirs(fixed, 0, 0.2)) == pytest.approx(expected)


def test_without_immunity_nothing_oscillates(fixed):
    found = judge(fixed(model="sivs", parameters={"R0": 3, "saturation": 1e5, "waning_rate": 0}))
    assert (found["stable"], found["period"]) == (True, None)


def test_a_delayed_step_has_the_root_of_its_characteristic_equation(fixed):
    case = fixed(model="sivs", parameters={"R0": 10, "waning_rate": 0.3}, vaccination={"ages": "all", "rate": 0.1})
    foi = case.steady["foi"][0]

    def characteristic(s):
        returning = np.exp(-5 * (s + MU)) * 0.3 / (s + MU + 0.3)
        return s * (s + MU + foi + 0.1 * (1 - returning)) + foi * (26 + MU)

    root, found = newton(characteristic, 1j * np.sqrt(26 * foi)), judge(case)
    assert found["period"] == pytest.approx(2 * np.pi / root.imag, rel=1e-4)
    assert found["damping_time"] == pytest.approx(-1 / root.real, rel=1e-3)


def test_a_delay_that_nobody_outlives_is_lifelong_immunity(fixed):
    case = {"model": "sivs", "vaccination": {"ages": "all", "rate": 0.03}}
    delayed = fixed(**case, parameters={"R0": 6, "waning_rate": 1, "waning_delay": 1e4})
    found, lifelong = judge(delayed), judge(fixed(**case, parameters={"R0": 6, "waning_rate": 0}))
    for name in ("period", "damping_time"):
        assert found[name] == pytest.approx(lifelong[name], rel=1e-3)


def test_a_long_fixed_immunity_after_infection_is_unstable(fixed):
    case = fixed(model="seirs", parameters={"R0": 4}, hazards={"immune": {"shape": "step", "delay": 2, "rate": 20}})
    assert judge(case) | {"period": 0} == {"state": "endemic", "stable": False, "period": 0, "damping_time": None}


@pytest.mark.parametrize(
    "case",
    [
        {"parameters": {"R0": 8, "waning_rate": 0}, "vaccination": {"ages": "all", "rate": 0.01}},
        {"model": "two_stage", "parameters": {"R0": 6, "waning_rate": 0.1}, "vaccination": {"newborn_coverage": 0.2}},
    ],
)
def test_a_projection_oscillates_with_the_jacobians_period(fixed, case):
    case = fixed(**case)
    # Differences remove the slow drift of the other states, and a damped wave obeys a recurrence of two terms.
    wave = np.diff(case.project(120).R_effective[0, 60:], 2)
    root = np.roots([1, *-np.linalg.lstsq(np.column_stack([wave[1:-1], wave[:-2]]), wave[2:])[0]])[0]
    assert 2 * np.pi / abs(np.angle(root)) == pytest.approx(judge(case)["period"], rel=5e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"vaccination": {"ages": [1, 2], "coverage": 0.5}},
        {"population": {"survival": "rectangular"}},
        {"mixing": {"contacts": "contacts.csv", "bands": [0, 5, 20]}},
        {"parameters": {"R0": 5, "waning_rate": 0, "efficacy_decay": 0.1}},
        {"parameters": {"R0": 5}, "hazards": {"vaccinated": {"shape": "gamma", "k": 3, "rate": 0.1}}},
    ],
)
def test_there_is_no_answer_without_a_finite_jacobian(fixed, change):
    case = {"model": "svir", "parameters": {"R0": 5, "waning_rate": 0}, "vaccination": {"newborn_coverage": 0.5}}
    assert judge(fixed(**case | change)) is None
