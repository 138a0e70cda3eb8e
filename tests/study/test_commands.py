import json
import subprocess
import sys
from pathlib import Path

import pytest

import serofit

TABLE = Path(__file__).parents[2] / "data/simulated_unvaccinated.csv"
CASE = {"parameters": {"R0": 10, "waning_rate": 0}, "vaccination": {"ages": [1, 2], "coverage": 0.5}, "ages": [1, 9]}


def test_help_imports_nothing_heavy():
    code = "import sys, serofit.cli as cli; cli.main([]); print({'numpy', 'pydantic', 'snakemake'} & set(sys.modules))"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert said.endswith("set()\n") and all(name in said for name in ("init", "run", "fit", "check", "calibrate"))


def test_init_makes_a_study_that_plain_snakemake_runs_and_calibrates(command, tmp_path):
    command("serofit", "init", tmp_path / "study")
    assert "is a study already" in command("serofit", "init", tmp_path / "study", status=2).stderr
    command("snakemake", "--cores", "2", cwd=tmp_path / "study")
    assert set(serofit.load(tmp_path / "study").summary["fit"]) == {"main", "lifelong"}
    said = command("serofit", "calibrate", tmp_path / "study", "--replicates", 10, "--tested", 690).stdout
    assert "10 surveys of 690 people" in said and "R0 (observed)" in said


def test_fit_writes_a_study_that_is_up_to_date_and_never_overwrites(command, tmp_path):
    table = tmp_path / "my {table} $1.csv"
    table.write_bytes(TABLE.read_bytes())
    said = command("serofit", "fit", table, "--out", tmp_path / "out").stdout
    results = serofit.load(tmp_path / "out")
    assert "R0" in said and str(results.report()) in said
    assert set(results.summary["analysis"]) == {table.stem}
    assert not list(tmp_path.glob("out/results/*/main/projection.csv"))
    assert "Nothing to be done" in command("serofit", "run", tmp_path / "out").stderr
    table.write_text("age,tested,positive\n1,10,1\n9,10,5\n")
    assert "does not overwrite" in command("serofit", "fit", table, "--out", tmp_path / "out", status=2).stderr
    assert (tmp_path / "out/data" / table.name).read_bytes() == TABLE.read_bytes()


def test_bad_input_ends_with_status_2_and_writes_nothing(command, tmp_path):
    (tmp_path / "bad.csv").write_text("age,tested,positive\n1,10,11\n")
    assert "bad.csv" in command("serofit", "fit", "bad.csv", "--out", "out", cwd=tmp_path, status=2).stderr
    assert not (tmp_path / "out").exists()
    assert "serofit init" in command("serofit", "run", tmp_path, status=2).stderr
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text("sead: 1\nanalyses: {a: {survey: bad.csv}}\n")
    assert "Did you mean 'seed'" in command("serofit", "run", tmp_path, status=2).stderr


def test_solve_and_project(command, tmp_path):
    (tmp_path / "one.json").write_text(json.dumps(CASE))
    (tmp_path / "two.json").write_text(json.dumps([CASE, CASE | {"vacination": {}}]))
    solved = json.loads(command("serofit", "solve", tmp_path / "one.json").stdout)
    assert solved == serofit.solve(CASE) and solved["natural_foi"] == pytest.approx(9 / 75)
    assert "two.json, case 2: vacination" in command("serofit", "solve", tmp_path / "two.json", status=2).stderr
    lines = command("serofit", "project", tmp_path / "one.json", "--years", 5).stdout.splitlines()
    assert len(lines) == 7 and lines[0].split(",") == list(serofit.project(CASE, years=5).columns)
    assert serofit.project(CASE, years=5)["susceptible"][0] == pytest.approx(0.1, rel=0.01)


def test_from_a_notebook(tmp_path):
    frame = serofit.simulate(CASE | {"vaccination": None, "ages": [1.5, 3.5, 6.5, 12.5, 20.5]}, tested=4000, seed=3)
    assert serofit.check(frame).attrs["tested"] == 20000
    results = serofit.fit(frame, tmp_path / "out", parameters={"waning_rate": 0}, sampler={"draws": 300})
    assert float(results.posterior().posterior["R0"].median()) == pytest.approx(10, abs=0.4)
    assert results.susceptible().query("scenario == 'observed' and age == 10")["median"].item() == pytest.approx(
        0.3, abs=0.02
    )
    with pytest.raises(serofit.InputError, match="Did you mean 'likelihood'"):
        serofit.fit(frame, tmp_path / "other", likelyhood="binomial")
    assert not (tmp_path / "other").exists()
