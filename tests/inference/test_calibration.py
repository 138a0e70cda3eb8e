from pathlib import Path

import numpy as np

from serofit.config.settings import Assumptions, Calibration, Sampler
from serofit.epidemiology.setting import resolve
from serofit.findings.calibration import calibrate
from serofit.inference.target import Evidence
from serofit.surveys.survey import Survey

AGES = np.arange(1.5, 45, 2)
DESIGN = Evidence(Survey.pooled(AGES, AGES, np.full(len(AGES), 150), np.zeros(len(AGES))))


def run(size, **options):
    setting = resolve(Assumptions(parameters={"waning_rate": {"between": [0.0002, 0.02]}}), Path(), "")
    found = calibrate(setting, DESIGN, Sampler(chains=2, draws=300, tune=200), size, seed=1, threads=2, **options)
    return found, {row["quantity"]: row for row in found["quantities"]}


def test_intervals_are_honest():
    found, rows = run(Calibration(replicates=80))
    assert found["passed"] and not found["failed"]
    assert {"R0", "Rv", "critical_coverage"} <= set(rows)
    assert rows["R0"]["coverage"] >= 0.88


def test_a_biased_likelihood_fails():
    """The simulated assay misses 4% of positives, which the likelihood ignores."""
    found, rows = run(Calibration(replicates=80), distort=lambda prevalence: 0.96 * prevalence)
    assert not found["passed"] and not rows["R0"]["passed"]


def test_more_samples_give_narrower_intervals():
    small, large = (run(Calibration(replicates=10, tested=n))[1]["R0"]["median_relative_width"] for n in (1000, 100000))
    assert 4 < small / large < 20
