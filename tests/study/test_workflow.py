"""The workflow, run for real."""

import functools
import http.server
import os
import re
import shutil
import threading
import zipfile
from pathlib import Path

import pytest

import serofit
from serofit.config.validation import read_yaml
from serofit.study.stages import yaml_text

ROOT = Path(__file__).parents[2]
SNAKEFILE = ("--snakefile", ROOT / "Snakefile")
QUICK = {"chains": 2, "draws": 200}


def planned(command, folder, *options, env=None):
    """The rules that would run, each with its analysis."""
    said = command("snakemake", *(options or SNAKEFILE), "-n", cwd=folder, env=env).stdout
    return set(re.findall(r"rule (\w+):\n(?: +(?!rule )\w+: .*\n)*? +wildcards: analysis=([^,\n]+)", said))


def write_study(folder, **settings):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config/config.yaml").write_text(yaml_text(settings))


@pytest.fixture(scope="module")
def finished(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    for name in ("config", "data"):
        shutil.copytree(ROOT / name, folder / name)
    command("snakemake", *SNAKEFILE, "--cores", "2", cwd=folder)
    return folder


@pytest.fixture
def example(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "a study"))


def test_the_example_finds_its_truth(finished):
    summary = serofit.load(finished).summary.set_index(["analysis", "fit", "quantity", "scenario"]).sort_index()
    truth = serofit.solve(read_yaml(ROOT / "data/simulated_vaccinated.yaml")) | {"coverage": 0.5}
    for quantity in ("R0", "Rv", "coverage", "critical_coverage", "foi"):
        row = summary.loc["vaccinated", "main", quantity, "observed"]
        assert abs(row["median"] - truth[quantity]) < 3 * row["sd"] < 0.4 * truth[quantity], quantity
    assert summary.loc["unvaccinated", "main", "p_elimination_possible", "routine"]["mean"] > 0.95
    assert serofit.load(finished).checks("vaccinated")["verdict"] == "sound"


@pytest.mark.parametrize(("name", "seed"), [("unvaccinated", 1), ("vaccinated", 2)])
def test_the_example_data_is_what_its_truth_simulates(command, name, seed):
    said = command("serofit", "simulate", f"data/simulated_{name}.yaml", "--tested", 200, "--seed", seed, cwd=ROOT)
    assert said.stdout == (ROOT / f"data/simulated_{name}.csv").read_text()


def test_results_have_the_promised_shape(finished):
    import arviz

    results = finished / "results"
    columns = "quantity,scenario,median,lower,upper,mean,sd,ess_bulk,ess_tail,r_hat"
    headers = {
        "summary.csv": f"analysis,fit,{columns}",
        "unvaccinated/lifelong/summary.csv": columns,
        "vaccinated/baseline.csv": "age_lower,age_upper,tested,positive",
        "vaccinated/main/susceptible.csv": "scenario,age,median,lower,upper",
        "vaccinated/main/projection.csv": "scenario,quantity,year,median,lower,upper",
    }
    assert {file: (results / file).read_text().splitlines()[0] for file in headers} == headers
    tree = arviz.from_netcdf(results / "vaccinated/main/posterior.nc")
    assert {"posterior", "sample_stats", "log_likelihood", "observed_data", "posterior_predictive"} <= set(
        tree.children
    )
    assert tree.attrs["format_version"] == 1
    loo = re.search(r'"elpd": (-[\d.]+)', (results / "vaccinated/main/details.json").read_text())
    assert float(loo[1]) == pytest.approx(arviz.loo(tree).elpd, abs=0.1)


def test_only_what_changed_is_run_again(command, example):
    assert planned(command, example) == set()
    config = example / "config/config.yaml"
    config.write_text(config.read_text().replace("vaccination: {ages: [1, 2]}", "vaccination: {ages: [1, 3]}"))
    assert planned(command, example) == {
        (rule, "vaccinated") for rule in ("fit", "steady_states", "project", "write_report")
    }


def test_a_deleted_result_is_made_again(command, example):
    shutil.rmtree(example / "results/vaccinated/figures")
    (example / "results/unvaccinated/report.html").unlink()
    assert planned(command, example) == {("write_report", "vaccinated"), ("write_report", "unvaccinated")}


def test_changed_data_or_a_changed_model_is_fitted_again(command, example):
    with (example / "data/simulated_vaccinated.csv").open("a") as table:
        table.write("70.5,70.5,10,8\n")
    assert {analysis for rule, analysis in planned(command, example) if rule == "fit"} == {"vaccinated"}
    (example / "models").mkdir()
    (example / "models/seirs.yaml").write_text((ROOT / "models/seirs.yaml").read_text().replace("52", "26"))
    assert ("fit", "unvaccinated") in planned(command, example)


@pytest.mark.parametrize(("file", "refits"), [("report/page.py", False), ("kernels/volterra.py", True)])
def test_changed_code_runs_what_depends_on_it(command, example, tmp_path, file, refits):
    for name in ("src", "models"):
        shutil.copytree(ROOT / name, tmp_path / "code" / name)
    with (tmp_path / "code/src/serofit" / file).open("a") as source:
        source.write("# edited\n")
    rules = {rule for rule, _ in planned(command, example, env=os.environ | {"PYTHONPATH": str(tmp_path / "code/src")})}
    assert "write_report" in rules and ("fit" in rules) == refits and "read_survey" not in rules


def test_saved_settings_give_the_same_summary_alone_on_one_core(command, finished, tmp_path):
    shutil.copytree(finished / "data", tmp_path / "data")
    shutil.copytree(ROOT / "config", tmp_path / "config")
    saved = finished / "results/vaccinated/main/config.yaml"
    command("snakemake", *SNAKEFILE, "--cores", "1", "--configfile", saved, cwd=tmp_path)
    assert not (tmp_path / "results/unvaccinated").exists()
    summary = "results/vaccinated/main/summary.csv"
    assert (tmp_path / summary).read_bytes() == (finished / summary).read_bytes()


def test_lint_and_snakemake_report(command, example):
    command("snakemake", *SNAKEFILE, "--lint", cwd=example)
    command("snakemake", *SNAKEFILE, "--report", "report.zip", cwd=example)
    assert sum(name.endswith("/report.html") for name in zipfile.ZipFile(example / "report.zip").namelist()) >= 2


def test_one_bad_district_does_not_stop_the_rest(command, tmp_path):
    rows = [f"{district},{age},50,{age + 5}" for district in ("North", "a/b {c}", "=South") for age in (2, 9, 20, 35)]
    table = "district,age,tested,positive\n" + "\n".join(rows) + "\n"
    (tmp_path / "all.csv").write_text(table.replace("=South,9,50,14", "=South,9,50,51"))
    analyses = {"d": {"survey": {"file": "all.csv", "by": "district"}}, "lost": {"survey": "missing.csv"}}
    write_study(tmp_path, sampler=QUICK, defaults={"projection": False}, analyses=analyses)
    said = command("serofit", "run", tmp_path, status=2).stderr
    assert "d-=South" in said and "51" in said and "missing.csv" in said
    index = (tmp_path / "results/index.html").read_text()
    assert "d-=South" in index and "missing.csv" in index
    assert set(serofit.load(tmp_path).summary["analysis"]) == {"d-North", "d-a/b {c}"}

    fitted = {path: path.stat().st_mtime_ns for path in tmp_path.glob("results/*/main/posterior.nc")}
    (tmp_path / "all.csv").write_text(table + "West,3,40,4\nWest,30,40,30\n")
    write_study(tmp_path, sampler=QUICK, defaults={"projection": False}, analyses={"d": analyses["d"]})
    command("serofit", "run", tmp_path)
    assert len(fitted) == 2 and all(path.stat().st_mtime_ns == then for path, then in fitted.items())
    assert serofit.load(tmp_path).summary["analysis"].nunique() == 4
    assert "missing.csv" not in (tmp_path / "results/index.html").read_text()


@pytest.fixture
def serve():
    servers = []

    def start(folder):
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_the_uk_study_downloads_and_fits(command, shared, serve, tmp_path):
    address = serve(shared / "surveys/as_saved")
    (tmp_path / "uk.yaml").write_text(re.sub(r"https://\S+/data", address, (ROOT / "config/uk.yaml").read_text()))
    options = (*SNAKEFILE, "--configfile", "uk.yaml")
    command("snakemake", *options, "--cores", "2", cwd=tmp_path)
    summary = serofit.load(tmp_path).summary.set_index(["analysis", "fit", "quantity", "scenario"]).sort_index()
    assert summary.loc["rubella", "main", "R0", "observed"]["median"] == pytest.approx(7.38, abs=0.1)
    assert summary.loc["rubella", "lifelong", "critical_coverage", "routine"]["median"] == pytest.approx(
        0.9025, abs=0.001
    )
    assert summary.loc["mumps", "main", "p_elimination_possible", "routine"]["mean"] == 0
    assert planned(command, tmp_path, *options) == set()


def test_a_download_with_another_checksum_is_not_kept(serve, tmp_path):
    from serofit.files import checksum
    from serofit.study.downloads import fetch
    from serofit.surveys.settings import SurveySettings

    source = ROOT / "data/simulated_unvaccinated.csv"
    survey = SurveySettings(file="got/s.csv", url=f"{serve(source.parent)}/{source.name}", sha256="0" * 64)
    with pytest.raises(serofit.InputError, match="checksum"):
        fetch(survey, tmp_path)
    assert not list((tmp_path / "got").iterdir())
    fetch(survey.model_copy(update={"sha256": checksum(source)}), tmp_path)
    assert (tmp_path / "got/s.csv").read_bytes() == source.read_bytes()
