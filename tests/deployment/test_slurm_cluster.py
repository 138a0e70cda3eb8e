"""The profile on a real SLURM. Only the one that scripts/slurm.sh starts is used, never a site's."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROMPTLY = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
CONFIG = """\
sampler: {draws: 500}
defaults: {projection: false}
analyses:
  plain:
    survey: data/simulated_unvaccinated.csv
    compare: {lifelong: {parameters: {waning_rate: 0}}}
  vaccinated:
    survey: data/simulated_vaccinated.csv
    baseline: data/simulated_unvaccinated.csv
    vaccination: {ages: [1, 2]}
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def jobs_of(study, field):
    rows = (row.split("|") for row in slurm("squeue", "--noheader", "--states=all", f"--format=%Z|{field}"))
    return [value for folder, value in rows if Path(folder) == study]


def make_study(folder):
    shutil.copytree(ROOT / "data", folder / "data")
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    return folder.resolve()


def serofit_run(study, *options, **variables):
    command = [sys.executable, "-m", "serofit", "run", *options]
    return subprocess.run(command, cwd=study, env=os.environ | variables, capture_output=True, text=True, timeout=600)


@pytest.fixture(autouse=True)
def cluster():
    status = subprocess.run([ROOT / "scripts/slurm.sh", "status"], capture_output=True, text=True)
    if status.returncode:
        pytest.skip(status.stderr.strip())
    if " " in sys.executable:
        pytest.skip("Snakemake cannot submit jobs from a Python whose path has a space")


def cancel_during_fit(study):
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "workflow/Snakefile"]
    command += ["--profile", ROOT / "workflow/profiles/slurm", *PROMPTLY]
    output = study / "terminal.txt"
    with output.open("w") as terminal:
        workflow = subprocess.Popen(command, cwd=study, stdout=terminal, stderr=terminal)
    try:
        deadline, log = time.monotonic() + 600, study / "logs/vaccinated/main/fit.log"
        while not (log.exists() and "started" in log.read_text()):
            assert workflow.poll() is None and time.monotonic() < deadline, output.read_text()
            time.sleep(0.05)
        slurm("scancel", *jobs_of(study, "%A"))
        assert workflow.wait(600) != 0
    finally:
        workflow.kill()
    return output.read_text()


def test_a_study_survives_a_cancelled_job_and_a_bad_survey_and_equals_the_local_run(tmp_path):
    local, study = make_study(tmp_path / "local"), make_study(tmp_path / "cluster")
    done = serofit_run(local)
    assert done.returncode == 0, done.stderr
    expected = (local / "results/summary.csv").read_bytes()

    # A result from before a change of settings must not pass for the cancelled job's.
    posterior = study / "results/vaccinated/main/posterior.nc"
    posterior.parent.mkdir(parents=True)
    shutil.copy(local / "results/plain/main/posterior.nc", posterior)
    assert "CANCELLED" in cancel_during_fit(study)
    assert not posterior.exists()
    assert jobs_of(study, "%T") == ["CANCELLED"]

    (study / "data/bad.csv").write_text("age,tested,positive\n1,10,20\n2,10,3\n")
    (study / "config/config.yaml").write_text(CONFIG + "  bad: {survey: data/bad.csv}\n")
    mine = tmp_path / "mine.yaml"
    mine.write_text("default-resources: {slurm_partition: other}\n")
    done = serofit_run(study, "--profile", "slurm", *PROMPTLY, SNAKEMAKE_PROFILE=str(mine))
    assert done.returncode == 2, done.stderr
    assert "serofit: bad: data/bad.csv: row 2" in done.stderr
    assert sorted(jobs_of(study, "%P")) == ["main", "other"]
    assert (study / "results/summary.csv").read_bytes() == expected

    fitted = posterior.stat().st_mtime_ns
    (study / "config/config.yaml").write_text(CONFIG)
    done = serofit_run(study, "--profile", "slurm", *PROMPTLY)
    assert done.returncode == 0, done.stderr
    assert len(jobs_of(study, "%A")) == 2
    assert posterior.stat().st_mtime_ns == fitted
    assert (study / "results/summary.csv").read_bytes() == expected

    # What the failed batch finished still follows its settings.
    (study / "config/config.yaml").write_text("seed: 2\n" + CONFIG)
    assert "results/vaccinated/main/posterior.nc" in serofit_run(study, "--dry-run").stdout


def test_the_reason_for_a_refused_submission_reaches_the_terminal(tmp_path):
    options = ["--profile", "slurm", *PROMPTLY, "--default-resources", "slurm_partition=misspelt"]
    done = serofit_run(make_study(tmp_path), *options)
    assert done.returncode == 1
    assert "invalid partition specified: misspelt" in done.stderr
