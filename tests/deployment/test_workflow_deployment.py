"""The workflow as a module, without a home, and in batches. None of this needs SLURM."""

import csv
import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from serofit.native import cache
from serofit.study import batches
from serofit.study.plan import plan_study

ROOT = Path(__file__).resolve().parents[2]
SURVEY = ROOT / "data/simulated_unvaccinated.csv"
MODULES = """
from serofit import SNAKEFILE

def study(name):
    analysis = {"survey": "data/mine.csv", "projection": False, "parameters": {"waning_rate": "15e-4"}}
    return {"sampler": {"draws": 200}, "analyses": {name: analysis}}

module plain:
    snakefile: SNAKEFILE
    config: study("here")

use rule * from plain as plain_*

module nested:
    snakefile: SNAKEFILE
    config: study("there")
    prefix: "serology"

use rule * from nested as nested_*

rule prepare:
    input: "data/mine.csv"
    output: "serology/data/mine.csv"
    shell: "cp {input} {output}"

rule all:
    input: rules.plain_all.input, rules.nested_all.input
    default_target: True
"""


def python(folder, *arguments, environment=None):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def make_study(folder, analyses):
    for name in ("config", "data"):
        (folder / name).mkdir()
    shutil.copy(SURVEY, folder / "data/mine.csv")
    (folder / "config/config.yaml").write_text(f"sampler: {{draws: 200}}\nanalyses: {analyses}\n")


def r0(results):
    with (results / "summary.csv").open() as file:
        return {row["analysis"]: float(row["median"]) for row in csv.DictReader(file) if row["quantity"] == "R0"}


def test_as_a_module_with_and_without_a_prefix(tmp_path):
    make_study(tmp_path, "{not_asked_for: {survey: data/mine.csv}}")
    (tmp_path / "Snakefile").write_text(MODULES)
    command = ["-m", "snakemake", "--cores", "2", "--force-use-threads"]
    python(tmp_path, *command)
    assert r0(tmp_path / "results") == {"here": pytest.approx(3.5, abs=0.2)}
    assert r0(tmp_path / "serology/results") == {"there": pytest.approx(3.5, abs=0.2)}
    assert "<svg" in (tmp_path / "serology/results/there/report.html").read_text()
    assert "Nothing to be done" in python(tmp_path, *command)


def test_a_study_runs_without_a_writable_home(tmp_path):
    make_study(tmp_path, "{mine: {survey: data/mine.csv, projection: false}}")
    (tmp_path / "file").touch()
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL", "PYTENSOR"))}
    environment = inherited | {"HOME": str(tmp_path / "file/home"), "SEROFIT_CACHE": str(cache.folder())}
    python(tmp_path, "-m", "serofit", "run", environment=environment)
    assert r0(tmp_path / "results") == {"mine": pytest.approx(3.5, abs=0.3)}

    # With a warm cache PyTensor is never imported.
    script = "import pathlib, serofit.study.workers as w; w.replace_unwritable_home(pathlib.Path()); import pytensor"
    python(tmp_path, "-c", f"{script}; pytensor.config.compiledir", environment=environment)


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({}, {20: 25}),
        ({"vaccination": {"ages": [1, 2]}, "compare": {"lifelong": {"parameters": {"waning_rate": 0}}}}, {20: 25}),
        ({"mixing": {"foi_bands": [0, 5]}}, {12: 41, 8: 1}),
    ],
)
def test_500_districts_make_a_few_dozen_batches(tmp_path, settings, sizes):
    [plan] = plan_study({"analyses": {"a": {"survey": str(SURVEY)} | settings}}, tmp_path, "").plans.values()
    assigned = batches.assign({f"district-{number}": plan for number in range(500)}, "batch")
    assert Counter(Counter(assigned.values()).values()) == sizes


def test_the_profile_groups_analyses_beneath_the_users_own_slurm_profile(tmp_path):
    make_study(tmp_path, {f"d{number}": {"survey": "data/mine.csv"} for number in range(21)})
    own = tmp_path / "slurm"
    own.mkdir()
    (own / "config.yaml").write_text("default-resources: {slurm_account: lab, slurm_partition: short}\n")
    shown = python(tmp_path, "-m", "serofit", "run", "--profile=slurm", "--dry-run")
    assert sorted(re.findall(r"Group job (\w+)", shown)) == ["batch1", "batch2"]
    assert "slurm_account=lab" in shown
    assert "slurm_partition=short" in shown
    assert "profiles/slurm" in shown
