import json

import numpy as np
import pytest

from serofit.dynamics.projection import QUANTITIES, Projection, project

REBOUNDS = [10, 4, 1, 0.1, 0.5, 6, 8, 2, 9]
FADES = [10, 4, 1, 0.1, 1e-5, 1e-5, 1e-4, 1e-3, 1e-4]
STILL_RISING = [10, 4, 1, 1, 1, 2, 3, 5, 6]


def made_of(*paths):
    return Projection(*[np.array(paths, dtype=float)] * len(QUANTITIES), shares={})


def medians(projection):
    findings = json.loads(json.dumps(projection.findings(), allow_nan=False))
    return {name: value["median"] if isinstance(value, dict) else value for name, value in findings.items()}


def test_the_first_peak_after_the_honeymoon_is_the_rebound():
    assert medians(made_of(REBOUNDS, REBOUNDS, FADES)) == pytest.approx(
        {
            "honeymoon_years": 4,
            "rebound_year": 6,
            "rebound_peak_ratio": 0.8,
            "infections_at_ages_ratio": 30.6 / 80,
            "peak_at_ages_ratio": 0.9,
            "p_rebound": 2 / 3,
            "p_fade_out": 1 / 3,
            "p_worse_at_ages": 0,
        }
    )


def test_a_rebound_in_a_minority_of_draws_has_no_date():
    found = medians(made_of(REBOUNDS, FADES, FADES))
    assert (found["rebound_year"], found["honeymoon_years"], found["p_rebound"]) == (None, None, 1 / 3)


def test_a_peak_beyond_the_horizon_is_not_reported():
    found = medians(made_of(STILL_RISING))
    assert (found["rebound_year"], found["rebound_peak_ratio"], found["p_rebound"]) == (None, None, 1)


def test_rows_hold_the_median_and_the_central_95_percent():
    rows = made_of(*([k, 2 * k] for k in range(41))).rows()
    assert rows[:2] == [("incidence", 0, 20, 1, 39), ("incidence", 1, 40, 2, 78)]
    assert [row[0] for row in rows[::2]] == list(QUANTITIES)


@pytest.mark.parametrize(("coverage", "worse"), [(0.5, 1), (0.99, 0), (0, 0)])
def test_too_little_coverage_moves_infections_into_childbearing_ages(fixed, coverage, worse):
    case = fixed(
        parameters={"natural_foi": 0.3, "waning_rate": 0},
        population={"survival": "rectangular"},
        vaccination={"ages": [0.25, 0.5], "coverage": coverage},
    )
    assert case.project(80).findings()["p_worse_at_ages"] == worse


def test_no_infection_and_nobody_at_the_chosen_ages_give_no_ratios(fixed):
    window, short = {"ages": [1, 2], "coverage": 0.9}, {"life_expectancy": 10, "survival": "rectangular"}
    for case in (
        fixed(parameters={"natural_foi": 0, "waning_rate": 0}, vaccination=window),
        fixed(parameters={"R0": 4, "waning_rate": 0}, vaccination=window, population=short),
    ):
        projection = case.project(10)
        assert medians(projection)["infections_at_ages_ratio"] is None
        assert np.isfinite([row[2:] for row in projection.rows()]).all()


def test_each_draw_is_followed_on_its_own(fixed):
    cases = [
        fixed(parameters={"R0": r0, "waning_rate": 0.01}, vaccination={"ages": [1, 2], "coverage": coverage})
        for r0, coverage in ((4, 0.9), (12, 0.5))
    ]
    draws = {name: np.concatenate([case.draws[name] for case in cases]) for name in cases[0].draws}
    together = project(cases[0].setting, cases[0].programme, draws, 20, (15, 45))
    assert together.incidence == pytest.approx(np.vstack([case.project(20).incidence for case in cases]), rel=1e-9)
