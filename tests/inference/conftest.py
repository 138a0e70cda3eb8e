from pathlib import Path

import pytest

from serofit.config.settings import Assumptions, Sampler
from serofit.epidemiology.setting import resolve
from serofit.findings.summary import Outcome
from serofit.inference.posterior import fit
from serofit.inference.target import Evidence


@pytest.fixture(scope="session")
def fitted():
    """A real fit of some surveys under the keys of an analysis."""

    def run(*surveys, sampler=None, seed=1, **keys):
        setting = resolve(Assumptions(**keys), Path(), "")
        return Outcome(setting, fit(setting, Evidence(*surveys), Sampler(**sampler or {}), seed, threads=2), seed)

    return run
