"""The sampler's exact derivatives by the arguments of a hazard, against finite differences."""

import numpy as np
import pytest

from serofit.epidemiology.cases import fix
from serofit.epidemiology.system import System

# A delay that puts a kink exactly on the edge of a row has no derivative there, so these avoid whole numbers.
HAZARDS = {
    "step": {"delay": 3.3, "rate": 0.1},
    "gamma": {"k": 2.6, "rate": 0.2},
    "weibull": {"k": 1.7, "scale": 14.0},
    "peralta": {"delay": 2.3, "rise": 0.02, "fall": 0.3, "plateau_from": 9.4, "rate": 0.07},
}
PROGRAMMES = {
    "window": {"ages": [1, 2], "coverage": 0.7},
    "newborns": {"newborn_coverage": 0.6},
    "all ages": {"ages": "all", "rate": 0.08},
}


@pytest.mark.parametrize("programme", PROGRAMMES)
@pytest.mark.parametrize("shape", HAZARDS)
def test_derivatives_agree_with_finite_differences(variant, shape, programme):
    arguments = {f"its_{name}": value for name, value in HAZARDS[shape].items()}
    hazard = {"shape": shape} | {name: f"its_{name}" for name in HAZARDS[shape]}
    model = variant("svir", {("vaccinated", "susceptible"): {"hazard": hazard}}, parameters=arguments)
    values = arguments | {"R0": 9.0, "efficacy": 0.85, "efficacy_decay": 0.04}
    case = {"model": model, "parameters": values, "vaccination": PROGRAMMES[programme], "ages": [1]}
    setting = fix(case, "case")[0].setting
    rows = [("steady", np.array([1.5, 4, 7, 12, 30]), np.array([1.5, 7, 7, 20, 30]))]
    system = System(setting, setting.programme, "volterra", rows, tolerance=1e-9, estimated=list(values))
    at = np.array(list(values.values()))
    exact = system.predict(at)[1] * at[:, None]
    steps = 1e-3 * np.diag(at)
    numerical = np.array([system.predict(at + step)[0] - system.predict(at - step)[0] for step in steps]) / 2e-3
    assert np.abs(numerical).max(axis=1).min() > 1e-3
    assert exact == pytest.approx(numerical, abs=1e-5)
