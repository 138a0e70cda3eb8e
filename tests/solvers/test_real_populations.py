"""Populations, mixing and young programmes, against closed forms and against each other."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import serofit
from serofit.config.settings import Assumptions
from serofit.epidemiology.cases import fix
from serofit.epidemiology.setting import resolve
from serofit.epidemiology.steady import era_of
from serofit.epidemiology.system import System
from serofit.population.demography import Population

MODELS = ["seirs", "svir", "two_stage", "sivs", "sveir"]
AGES = [0.2, 1.5, 4, 11, 30, 60]
BANDS = [0, 5, 20, 50]
DOSE = {"ages": [1, 2], "coverage": 0.5}
RECTANGULAR = {"life_expectancy": 75, "survival": "rectangular"}


def write_contacts(folder, matrix):
    rows = [",".join(f"{cell:.12g}" for cell in row) for row in matrix]
    (folder / "contacts.csv").write_text("\n".join(rows) + "\n")
    return {"contacts": str(folder / "contacts.csv"), "bands": BANDS}


def case(model="seirs", **keys):
    keys["parameters"] = {"waning_rate": 0.003} | keys.get("parameters", {})
    return {"model": model, "vaccination": DOSE, "ages": AGES} | keys


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("population", [{"life_expectancy": 75}, RECTANGULAR])
def test_uniform_contacts_and_equal_bands_are_homogeneous(model, population, tmp_path):
    shared = {"population": population, "maternal_immunity": {"duration": 0.4}, "assay": {"sensitivity": 0.9}}
    plain = serofit.solve(case(model, parameters={"R0": 3}, **shared))
    people = Population.rectangular(75) if "survival" in population else Population.exponential(75)
    sizes = [people.years_lived(a, b) for a, b in zip(BANDS, [*BANDS[1:], math.inf], strict=True)]
    contacts = serofit.solve(case(model, parameters={"R0": 3}, mixing=write_contacts(tmp_path, [sizes] * 4), **shared))
    equal = {"natural_foi": [plain["natural_foi"]] * 4}
    bands = serofit.solve(case(model, parameters=equal, mixing={"foi_bands": BANDS}, **shared))
    for structured in (contacts, bands):
        assert structured["foi"] == pytest.approx([plain["foi"]] * 4, rel=1e-6)
        for key in ("R0", "Rv", "seroprevalence", "critical_coverage", "mean_age_at_first_infection"):
            assert structured[key] == pytest.approx(plain[key], rel=1e-6), key


def test_pyramid_weights_the_ages(tmp_path):
    (tmp_path / "pyramid.csv").write_text("age,population\n0-9,500\n10-39,900\n40-79,400\n")
    found = serofit.solve(
        case(parameters={"natural_foi": 0.1, "waning_rate": 0}, population={"pyramid": str(tmp_path / "pyramid.csv")})
    )
    bands = [(0, 10, 500), (10, 40, 900), (40, 80, 400)]
    susceptible = sum(n / (b - a) * (math.exp(-0.1 * a) - math.exp(-0.1 * b)) / 0.1 for a, b, n in bands)
    assert found["R0"] == pytest.approx(1800 / susceptible)


def young(age):
    """Susceptible at `age`, 12 years into the programme, with lifelong immunity."""
    start = max(age - 12, 0)
    return math.exp(-0.12 * start - 0.02 * (age - start)) * 0.2 ** max(min(age, 2) - max(start, 1), 0)


YOUNG = case(
    parameters={"natural_foi": 0.12, "foi_since": 0.02, "waning_rate": 0},
    vaccination={"ages": [1, 2], "coverage": 0.8, "years_running": 12},
)


@pytest.mark.parametrize("solver", ["volterra", "propagator"])
def test_young_programme_by_band_and_on_the_day(solver):
    analyst, draws, _ = fix(YOUNG, "case", solver)
    lower, upper = np.array([0, 1.5, 10, 12, 13, 20.0]), np.array([5, 1.5, 15, 13, 14, 60.0])
    found = analyst.profile(analyst.setting.programme, draws, lower, upper).seroprevalence[0]
    kinks = [1, 2, 12, 13, 14]
    means = [
        young(a) if a == b else quad(young, a, b, points=kinks)[0] / (b - a) for a, b in zip(lower, upper, strict=True)
    ]
    assert found == pytest.approx(1 - np.array(means), abs=1e-6)
    on_the_day = 10 * quad(lambda a: young(a) * math.exp(-a / 75) / 75, 0, 500, points=kinks)[0]
    assert serofit.solve(YOUNG, solver=solver)["R_effective"] == pytest.approx(on_the_day, rel=1e-5)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"model": "sveir", "parameters": {"R0": 4, "relapse_rate": 0.01}, "population": RECTANGULAR}, "relapse"),
        ({"parameters": {"R0": 4, "latent_rate": 1}, "population": RECTANGULAR}, "a year or more"),
        (
            {"model": "sivs", "parameters": {"natural_foi": 0.1, "saturation": 3}, "mixing": {"foi_bands": BANDS}},
            "saturated",
        ),
        ({"parameters": {"R0": 4}, "mixing": {"foi_bands": BANDS}}, "follows from the bands"),
        ({"parameters": {"natural_foi": [0.1, 0.2]}, "mixing": {"foi_bands": BANDS}}, "2 values for 4 bands"),
        ({"parameters": {"R0": 4, "foi_since": 0.1}}, "years_running"),
        ({"parameters": {"R0": 4}, "vaccination": {"ages": "all", "coverage": 0.5}}, "no meaning"),
        ({"parameters": {"R0": {"between": [2, 9]}}}, "needs a number"),
    ],
)
def test_meaningless_combinations_are_refused(keys, reason):
    with pytest.raises(serofit.InputError, match=reason):
        serofit.solve(case(**keys))


def test_bands_in_which_nobody_lives_are_dropped():
    setting = resolve(Assumptions(mixing={"foi_bands": [0, 10, 80]}, population=RECTANGULAR), Path(), "")
    assert setting.mixing.names("foi") == ["foi[0-10]", "foi[10+]"]
    assert "dropped" in setting.notices[0]


DERIVATIVES = {
    "natural": ({}, {"natural_foi": 0.12, "waning_rate": 0.01, "latent_rate": 20, "recovery_rate": 20}),
    "vaccinated": ({"vaccination": DOSE}, {"natural_foi": 0.12, "waning_rate": 0.01, "coverage": 0.6, "take": 0.9}),
    "eliminated": ({"vaccination": DOSE}, {"natural_foi": 0.02, "waning_rate": 0.001, "coverage": 0.95}),
    "from R0": (
        {"vaccination": {"ages": "all", "rate": 1}, "parameters": {"R0": 5}, "maternal_immunity": {"duration": 1}},
        {"R0": 7, "waning_rate": 0.02, "vaccination_rate": 0.04, "maternal_duration": 0.5, "sensitivity": 0.9},
    ),
    "bands": (
        {"vaccination": DOSE, "mixing": {"foi_bands": [0, 5]}, "population": RECTANGULAR},
        {"natural_foi[0-5]": 0.2, "natural_foi[5+]": 0.1, "waning_rate": 0.01, "coverage": 0.3},
    ),
    "contacts": ({"vaccination": DOSE, "mixing": True}, {"R0": 6, "waning_rate": 0.004, "coverage": 0.4}),
    "young": (
        {"vaccination": DOSE | {"years_running": 9, "newborn_coverage": 0.1}},
        {"natural_foi": 0.1, "foi_since": 0.03, "waning_rate": 0.02, "coverage": 0.7, "newborn_coverage": 0.2},
    ),
    "leaky and lethal": (
        {"model": "two_stage", "vaccination": DOSE, "parameters": {"disease_death_rate": 2}},
        {"natural_foi": 0.1, "waning_rate": 0.05, "leak": 0.3, "disease_death_rate": 2, "coverage": 0.7},
    ),
}


@pytest.mark.parametrize("solver", ["volterra", "propagator"])
@pytest.mark.parametrize("name", DERIVATIVES)
def test_derivatives_match_finite_differences(name, solver, tmp_path):
    keys, values = DERIVATIVES[name]
    if keys.get("mixing") is True:
        keys = keys | {"mixing": write_contacts(tmp_path, np.eye(4) * 5 + [1, 2, 3, 1])}
    setting = resolve(Assumptions(**keys), Path(), "")
    rows = [(era_of(setting.programme), np.array([0.5, 1, 3, 10, 40]), np.array([0.5, 3, 3, 20, 40]))]
    system = System(setting, setting.programme, solver, rows, tolerance=1e-9, estimated=list(values))
    point = np.array(list(values.values()), dtype=float)
    for exact, step, value in zip(system.predict(point)[1], np.diag(point * 1e-4), point, strict=True):
        numerical = (system.predict(point + step)[0] - system.predict(point - step)[0]) / 2e-4
        assert exact * value == pytest.approx(numerical, rel=1e-4, abs=1e-7)
