import json
from pathlib import Path

import numpy as np
import pytest

import serofit

CASES = json.loads((Path(__file__).parents[1] / "reference/steady_states.json").read_text())
TIMED = ("svir", "sivs", "sveir")
TOLERANCES = {"volterra": (1e-5, 1e-4), "propagator": (1e-7, 1e-6)}


@pytest.mark.parametrize("solver", TOLERANCES)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_steady_state(case, solver, request, monkeypatch):
    if "populations/" in json.dumps(case["input"]):
        monkeypatch.chdir(request.getfixturevalue("shared"))
    if solver == "propagator" and case["input"]["model"] in TIMED:
        with pytest.raises(serofit.InputError, match="constant hazards"):
            serofit.solve(case["input"], solver=solver)
        return
    solved = serofit.solve(case["input"], solver=solver)
    absolute, relative = TOLERANCES[solver]
    for key, expected in case["expected"].items():
        if expected is None:
            assert solved[key] is None, key
        else:
            is_fraction = key in ("susceptible", "seroprevalence")
            np.testing.assert_allclose(solved[key], expected, 0 if is_fraction else relative, absolute, err_msg=key)
    for key in ("critical_rate", "critical_coverage"):
        assert (key in solved) == (key in case["expected"])
