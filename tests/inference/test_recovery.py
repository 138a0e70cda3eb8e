"""Each model and each option recovers the truth from its own simulated survey."""

import numpy as np
import pytest

from serofit.epidemiology.cases import simulate

AGES = [0.25, 0.75, 1.25, 1.75, *np.arange(2.5, 30).tolist(), *range(32, 70, 3)]
QUICK = {"draws": 400}


def assert_recovered(outcome, truth, precision=0.35):
    """Within 3.5 standard deviations of a posterior that is itself narrow, so that the test can fail."""
    for name, value in truth.items():
        draws = outcome.base[name]
        assert abs(draws.mean() - value) < 3.5 * draws.std(), name
        assert draws.std() < precision * value / 3.5, name


@pytest.mark.parametrize("model", ["seirs", "svir", "two_stage", "sivs", "sveir"])
def test_each_model(model, fitted):
    truth = {"natural_foi": 0.08, "waning_rate": 0.02}
    case = {"model": model, "parameters": truth, "vaccination": {"ages": [1, 2], "coverage": 0.7}, "ages": AGES}
    outcome = fitted(simulate(case, 20000, 1), sampler=QUICK, model=model, vaccination={"ages": [1, 2]})
    assert_recovered(outcome, truth | {"coverage": 0.7})


def test_volterra_in_the_likelihood_gives_the_same_posterior(fitted):
    survey = simulate({"parameters": {"natural_foi": 0.12, "waning_rate": 0.01}, "ages": AGES}, 200, 2)
    one, other = (fitted(survey, sampler={"solver": solver}) for solver in ("volterra", "propagator"))
    assert (one.posterior.sampling["solver"], other.posterior.sampling["solver"]) == ("volterra", "propagator")
    for name in ("R0", "waning_rate"):
        assert one.base[name].mean() == pytest.approx(other.base[name].mean(), abs=0.1 * other.base[name].std())


FRACTION = {"between": [0.5, 0.99]}
LIFELONG = {"waning_rate": 0}
OPTIONS = {
    "assay and maternal immunity": (
        {"parameters": {"natural_foi": 0.15}, "assay": {"sensitivity": 0.9}, "maternal_immunity": {"duration": 0.4}},
        {"assay": {"sensitivity": FRACTION}, "maternal_immunity": {"duration": {"between": [0.1, 2]}}},
        {"natural_foi": 0.15, "sensitivity": 0.9, "maternal_duration": 0.4},
    ),
    "specificity, in a pyramid": (
        {"parameters": {"R0": 4}, "assay": {"specificity": 0.9}, "population": {"pyramid": "pyramid.csv"}},
        {"assay": {"specificity": FRACTION}},
        {"R0": 4, "specificity": 0.9},
    ),
    "bands, with rectangular survival": (
        {
            "parameters": {"natural_foi": [0.05, 0.2, 0.04]},
            "mixing": {"foi_bands": [0, 5, 12]},
            "population": {"survival": "rectangular"},
        },
        {},
        {"natural_foi[0-5]": 0.05, "natural_foi[5-12]": 0.2, "natural_foi[12+]": 0.04},
    ),
    "contacts, with a life table": (
        {"parameters": {"R0": 4}, "mixing": {"contacts": "contacts.csv"}, "population": {"life_table": "life.csv"}},
        {},
        {"R0": 4},
    ),
    "take": (
        {"parameters": {"R0": 8}, "vaccination": {"ages": [1, 2], "coverage": 0.9, "take": 0.7}},
        {"vaccination": {"ages": [1, 2], "coverage": 0.9, "take": FRACTION}},
        {"R0": 8, "take": 0.7},
    ),
    "young programme": (
        {
            "parameters": {"natural_foi": 0.1, "foi_since": 0.03},
            "vaccination": {"ages": [1, 2], "coverage": 0.7, "years_running": 10},
        },
        {"vaccination": {"ages": [1, 2], "years_running": 10}},
        {"natural_foi": 0.1, "foi_since": 0.03, "coverage": 0.7},
    ),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_each_option(name, fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pyramid.csv").write_text("age,population\n0-14,420\n15-44,430\n45-79,150\n")
    (tmp_path / "life.csv").write_text("age,mx\n0,0.02\n1,0.002\n5,0.001\n40,0.005\n60,0.03\n80,0.15\n")
    (tmp_path / "contacts.csv").write_text("age,0-4,5-19,20+\n0-4,2,2,5\n5-19,0.7,9,5\n20+,0.4,1.3,8\n")
    true_keys, estimated, truth = OPTIONS[name]
    survey = simulate(true_keys | {"parameters": true_keys["parameters"] | LIFELONG, "ages": AGES}, 5000, 3)
    assert_recovered(fitted(survey, sampler=QUICK, **true_keys | estimated | {"parameters": LIFELONG}), truth)


def test_clustering(fitted):
    truth = {"natural_foi": 0.05, "overdispersion": 0.04}
    case = {"likelihood": "beta_binomial", "parameters": truth | LIFELONG, "ages": np.linspace(1, 50, 200).tolist()}
    outcome = fitted(simulate(case, 300, 4), sampler=QUICK, likelihood="beta_binomial", parameters=LIFELONG)
    assert_recovered(outcome, truth, precision=0.5)
