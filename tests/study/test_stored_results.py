"""`format_1` was written by the first release. It must always open, and is never regenerated."""

import shutil
from pathlib import Path

import pytest

import serofit
from serofit.study import stages
from serofit.study.plan import load_study

STORED = Path(__file__).with_name("format_1")


@pytest.fixture
def study(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "study"))


def test_stored_results_open():
    results = serofit.load(STORED)
    median = results.summary.query("quantity == 'R0'")["median"].item()
    assert float(results.posterior().posterior["R0"].median()) == pytest.approx(median)
    assert results.checks()["verdict"] in ("sound", "caution")
    assert set(results.susceptible()["scenario"]) == {"observed", "routine"}


def test_later_stages_take_a_stored_posterior(study):
    before = serofit.load(study).summary
    plan = load_study(study).plans["stored"]
    stages.steady_states(plan, "main")
    stages.report(plan)
    stages.collect(study / "results", {"stored": ["main"]}, {})
    assert serofit.load(study).summary["median"].tolist() == pytest.approx(
        before["median"].tolist(), rel=1e-4, nan_ok=True
    )


def test_results_of_a_newer_format_are_refused(study):
    details = study / "results/stored/main/details.json"
    details.write_text(details.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(serofit.InputError, match="Upgrade"):
        serofit.load(study).posterior()
