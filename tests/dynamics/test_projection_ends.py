"""A projection starts at the natural equilibrium, conserves people, and ends at the solver's steady state."""

import numpy as np
import pytest

from serofit.dynamics.projection import QUANTITIES

WINDOW = {"ages": [1, 2], "coverage": 0.7}
WANING = {"natural_foi": 0.15, "waning_rate": 0.02}
DEADLY = WANING | {"disease_death_rate": 3}
CONTACTS = {"contacts": "contacts.csv", "bands": [0, 5, 20]}
CASES = {
    "seirs": {"parameters": WANING},
    "svir": {"model": "svir", "parameters": DEADLY, "vaccination": {"newborn_coverage": 0.8, "take": 0.9}},
    "fading efficacy": {"model": "svir", "parameters": WANING | {"efficacy_decay": 0.05}},
    "two_stage": {"model": "two_stage", "parameters": DEADLY, "vaccination": {"ages": "all", "rate": 0.1}},
    "sivs": {"model": "sivs", "parameters": DEADLY | {"saturation": 500}},
    "sveir": {"model": "sveir", "parameters": DEADLY | {"relapse_rate": 0.1, "saturation": 50}},
    "full coverage": {"parameters": WANING, "vaccination": {"ages": [1, 2], "coverage": 1}},
    "elimination": {"parameters": {"R0": 5, "waning_rate": 0}, "vaccination": {"ages": [0.75, 1.25], "coverage": 0.97}},
    "fast waning": {"parameters": {"R0": 4, "waning_rate": 200}},
    "SEIS": {"parameters": {"R0": 4, "waning_rate": float("inf")}},
    "rectangular": {
        "model": "sivs",
        "parameters": WANING | {"saturation": 500},
        "population": {"survival": "rectangular"},
        "vaccination": {"ages": [[1, 2], [12, 13]], "coverage": [0.6, 0.3], "newborn_coverage": 0.1, "take": 0.9},
    },
    "life table and bands": {
        "parameters": WANING | {"natural_foi": [0.1, 0.3, 0.05]},
        "population": {"life_table": "life.csv"},
        "mixing": {"foi_bands": [0, 5, 15]},
        "maternal_immunity": {"duration": 0.5},
    },
    "pyramid and contacts": {
        "model": "svir",
        "parameters": {"R0": 6, "waning_rate": 0.02},
        "population": {"pyramid": "pyramid.csv"},
        "mixing": CONTACTS,
    },
    "timed latency and relapse": {
        "model": "sveir",
        "parameters": WANING | {"saturation": 50},
        "hazards": {
            "latent": {"shape": "gamma", "k": 4, "rate": 100},
            "recovered": {"shape": "table", "times": [0, 2], "rates": [0.3, 0.01]},
        },
    },
} | {
    hazard["shape"]: {"model": "sivs", "parameters": {"natural_foi": 0.15}, "hazards": {"vaccinated": hazard}}
    for hazard in (
        {"shape": "gamma", "k": 6, "rate": 0.4},
        {"shape": "weibull", "k": 0.6, "scale": 30},
        {"shape": "table", "times": [1, 2, 3], "rates": [0.1, 1e4, 0]},
        {"shape": "peralta", "delay": 2, "rise": 0.02, "fall": 0.3, "plateau_from": 9, "rate": 0.07},
    )
}


@pytest.mark.parametrize("name", CASES)
def test_without_vaccination_nothing_changes(fixed, name):
    projection = fixed(**CASES[name] | {"vaccination": None}).project(30)
    for quantity in QUANTITIES:
        values = getattr(projection, quantity)[0]
        assert values == pytest.approx(values[0], rel=1e-6)
    assert projection.R_effective == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_a_long_projection_ends_at_the_steady_state_and_conserves_people(fixed, name):
    case = fixed(**{"vaccination": WINDOW} | CASES[name])
    projection, steady = case.project(900), case.steady
    assert sum(projection.shares.values()) == pytest.approx(1, abs=1e-8)
    assert min(share.min() for share in projection.shares.values()) > -1e-3

    # The solver's profile by age, summed over the population by the midpoint rule.
    edges = np.concatenate([np.arange(0, 100, 0.05), np.arange(100, 1000.0)])
    ages, mixing = (edges[1:] + edges[:-1]) / 2, case.setting.mixing
    people = case.setting.population.density(ages) * np.diff(edges)
    foi = np.array([steady[band][0] for band in mixing.names("foi")])[np.searchsorted(mixing.bands, ages) - 1]
    profile = case.analyst.profile(case.programme, steady, ages, ages)
    infections = foi * profile.at_risk[0] * people
    alive = 1 - projection.shares.get("dead", np.zeros((1, 1)))[0, -1]
    assert projection.R_effective[0, -1] == pytest.approx(min(steady["Rv"][0], 1), rel=1e-3)
    assert projection.incidence[0, -1] * alive == pytest.approx(infections.sum() / people.sum(), rel=2e-3, abs=1e-7)
    if alive == 1:
        chosen = (ages > 15) & (ages < 45)
        at_ages = infections[chosen].sum() / people[chosen].sum()
        assert projection.incidence_at_ages[0, -1] == pytest.approx(at_ages, rel=2e-3, abs=1e-7)
        assert projection.susceptible[0, -1] == pytest.approx(profile.susceptible[0] @ people / people.sum(), rel=2e-3)
    if foi.any():
        assert projection.mean_age_at_infection[0, -1] == pytest.approx(infections @ ages / infections.sum(), rel=2e-3)
