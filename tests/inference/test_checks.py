"""Each check fires on a case built to trigger it, and stays quiet on a good fit."""

import math
from dataclasses import replace

import numpy as np
import pytest

from serofit.epidemiology.cases import simulate
from serofit.findings import checks, curves
from serofit.findings.details import details
from serofit.findings.summary import interval
from serofit.inference.posterior import Posterior
from serofit.surveys.survey import Survey

AGES = np.arange(1.5, 50)
TRUTH = {"natural_foi": 0.12, "waning_rate": 0.01}


def survey(tested=200, ages=AGES, **keys):
    return simulate({"parameters": TRUTH, "ages": list(map(float, ages))} | keys, tested, 1)


def fired(outcome):
    return {check["id"]: check for check in checks.run_checks(outcome)["checks"] if check["status"] != "ok"}


@pytest.fixture(scope="module")
def good(fitted):
    return fitted(survey())


def test_quiet_on_a_good_fit(good):
    assert not fired(good)
    assert checks.run_checks(good)["verdict"] == "sound"


def test_quiet_on_a_good_vaccinated_fit(fitted):
    vaccinated = survey(vaccination={"ages": [1, 2], "coverage": 0.6})
    assert not fired(fitted(vaccinated, survey(), vaccination={"ages": [1, 2]}))


def test_lack_of_fit(fitted):
    outcome = fitted(survey(), parameters={"waning_rate": 0})
    assert fired(outcome)["lack_of_fit"]["advice"]
    assert checks.run_checks(outcome)["verdict"] == "unreliable"


def test_lack_of_fit_with_one_person_an_age(fitted):
    ages = np.linspace(1, 60, 200)
    falling = Survey.pooled(ages, ages, np.ones(200), np.random.default_rng(1).random(200) < 0.95 - ages / 70)
    assert fired(fitted(falling))["lack_of_fit"]["status"] == "failure"


def test_uninformed_parameter(fitted):
    assert (
        "latent_rate"
        in fired(fitted(survey(), parameters={"latent_rate": {"between": [20, 100]}}))["uninformed"]["finding"]
    )


def test_prior_sensitivity(fitted):
    assert "R0" in fired(fitted(survey(20), parameters={"R0": {"between": [4, 4.6]}}))["prior_sensitivity"]["finding"]


def test_prior_conflict(fitted):
    outcome = fitted(survey(2000), parameters={"natural_foi": {"between": [0.01, 0.04]}})
    assert "natural_foi" in fired(outcome)["prior_conflict"]["finding"]


def test_elimination_bounds_r0_from_above(fitted):
    gone = survey(parameters={"R0": 2, "waning_rate": 0.001}, vaccination={"ages": [1, 2], "coverage": 0.95})
    outcome = fitted(gone, vaccination={"ages": [1, 2]}, parameters={"waning_rate": 0.001})
    assert fired(outcome)["r0_bounds"]["value"] == 1


def test_everyone_positive_bounds_r0_from_below(fitted):
    outcome = fitted(Survey.pooled(AGES + 5, AGES + 5, np.full(49, 30), np.full(49, 30)), parameters={"waning_rate": 0})
    assert fired(outcome)["r0_bounds"]["value"] == -1


def test_infants(fitted):
    infants = survey(ages=AGES - 1)
    assert "maternal_immunity" in fired(fitted(infants))["infants"]["advice"]
    assert "infants" not in fired(fitted(infants, maternal_immunity={"duration": 0.01}))


def test_a_starved_sampler_is_retried_and_reported(fitted):
    outcome = fitted(survey(), sampler={"draws": 20, "tune": 2, "target_accept": 0.01})
    assert outcome.posterior.sampling["retried_for"]
    found = {check["id"]: check for check in checks.run_checks(outcome)["checks"]}
    assert found["ess"]["status"] != "ok"
    assert "repeated once" in found["divergences"]["finding"]


def test_too_few_draws_give_a_rough_score_not_a_crash(fitted):
    outcome = fitted(survey(), sampler={"chains": 1, "draws": 20})
    assert details(outcome)["loo"]["high_pareto_k"] == len(AGES)
    assert checks.run_checks(outcome)["verdict"] == "unreliable"


def test_chains_that_disagree_or_diverge(good):
    posterior = good.posterior
    apart = np.repeat([1, 1, 1, 1.2], 1000)
    draws = posterior.draws | {name: posterior.draws[name] * apart for name in ("natural_foi", "foi", "R0")}
    statistics = posterior.statistics | {"diverging": np.arange(4000).reshape(4, -1) < 3}
    sampling = posterior.sampling | {"other_modes": 0.3}
    found = fired(replace(good, posterior=replace(posterior, draws=draws, statistics=statistics, sampling=sampling)))
    assert (found["r_hat"]["status"], found["divergences"]["value"], found["modes"]["status"]) == (
        "failure",
        3,
        "warning",
    )


def test_solver_gap(good, monkeypatch):
    monkeypatch.setattr(curves, "PUBLISHED", 10.0)
    assert fired(good)["solver_gap"]["value"] > 1e-5


def test_infinite_draws_are_never_dropped():
    values = np.append(np.linspace(0.5, 1, 90), [math.inf] * 10)
    assert interval(values).tolist() == [pytest.approx(0.778, abs=1e-3), pytest.approx(0.514, abs=1e-3), math.inf]


def test_posterior_survives_its_file(fitted, tmp_path):
    posterior = fitted(survey(), survey(50), sampler={"draws": 100}, mixing={"foi_bands": [0, 5]}).posterior
    replace(posterior, provenance={"seed": 1, "settings": {"a": None}}).save(tmp_path / "posterior.nc")
    loaded = Posterior.load(tmp_path / "posterior.nc")
    assert {name: list(values) for name, values in loaded.draws.items()} == {
        k: list(v) for k, v in posterior.draws.items()
    }
    assert loaded.evidence.baseline.to_csv() == survey(50).to_csv()
    assert (loaded.sampling, loaded.provenance) == (posterior.sampling, {"seed": 1, "settings": {"a": None}})
