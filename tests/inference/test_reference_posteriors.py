import json
import math
from pathlib import Path

import pytest

from serofit.surveys.reading import read_survey
from serofit.surveys.settings import SurveySettings

REFERENCE = Path(__file__).parents[1] / "reference"
CASES = json.loads((REFERENCE / "posteriors.json").read_text())


def survey(path, request):
    if "simulated" in path:
        return read_survey(SurveySettings(file=Path(path).name), REFERENCE).survey
    return read_survey(SurveySettings(file=path), request.getfixturevalue("shared")).survey


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_posterior(case, fitted, request):
    keys = dict(case["analysis"])
    surveys = [survey(keys.pop(part), request) for part in ("survey", "baseline") if part in keys]
    rows = {(row["scenario"], row["quantity"]): row for row in fitted(*surveys, sampler={"draws": 3000}, **keys).rows}
    for expected in case["expected"]:
        key = expected["scenario"], expected["quantity"]
        if "mean" in expected:
            assert rows[key]["mean"] == pytest.approx(expected["mean"], abs=0.05), key
        elif expected["lower"] is None:
            assert rows[key]["lower"] == rows[key]["upper"] == math.inf and math.isnan(rows[key]["mean"]), key
        elif expected["upper"] is not None:
            width = expected["upper"] - expected["lower"]
            for column, share in {"median": 0.05, "lower": 0.1, "upper": 0.1}.items():
                assert rows[key][column] == pytest.approx(expected[column], abs=share * width), (key, column)


@pytest.mark.parametrize("model", ["seirs", "svir", "two_stage", "sivs", "sveir"])
@pytest.mark.parametrize("data", ["mumps", "endemic"])
def test_default_priors_converge(model, data, fitted, request):
    if data == "mumps":
        outcome = fitted(survey("surveys/mumps_uk_1986_1987.csv", request), model=model, scenarios={})
    else:
        surveys = [survey(f"simulated/{name}.csv", request) for name in ("endemic", "before")]
        outcome = fitted(*surveys, model=model, vaccination={"ages": [1, 2]}, scenarios={})
    r0 = next(row for row in outcome.rows if row["quantity"] == "R0")
    assert r0["r_hat"] < 1.01 and r0["ess_bulk"] > 400
    assert not outcome.posterior.statistics["diverging"].any()
