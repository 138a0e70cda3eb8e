import re
import shutil
from html import unescape
from pathlib import Path

import pytest

from serofit.files import bundled
from serofit.study import stages
from serofit.study.plan import plan_study

MARKUP = '=1+1 <i id=x>$a$ & "b" #?%</i>'
BANDS = [(1, 5), (5, 10), (10, 15), (15, 20), (20, 30), (30, 45), (45, 60)]
HARD = {
    "everyone": [(*band, 100, 100) for band in BANDS],
    "nobody": [(*band, 100, 0) for band in BANDS],
    "two": [(1, 10, 100, 40), (10, 40, 100, 90)],
    "falling": [(*band, 100, 90 - 11 * k) for k, band in enumerate(BANDS)],
}


def run_study(folder, analyses):
    """Really fits them, and returns their plans by name."""
    study = plan_study({"defaults": {"projection": False}, "analyses": analyses}, folder, "test")
    for plan in study.plans.values():
        stages.read(plan)
        for fit in plan.fits:
            stages.fit(plan, fit)
            stages.steady_states(plan, fit)
        if plan.fits["main"].settings.projection:
            stages.project(plan)
        stages.report(plan)
    fits = {name: list(plan.fits) for name, plan in study.plans.items()}
    stages.collect(folder / "results", fits, {f"failed {MARKUP}": f"row 3: {MARKUP} is no age."})
    return {plan.name: plan for plan in study.plans.values()}


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def reported(tmp_path_factory):
    """A good fit whose every name is markup and a formula, and the hard surveys."""
    folder = tmp_path_factory.mktemp("study")
    for name, rows in HARD.items():
        lines = ["age_lower,age_upper,tested,positive", *(",".join(map(str, row)) for row in rows)]
        (folder / f"{name}.csv").write_text("\n".join(lines))
    header, *lines = (bundled("data") / "simulated_unvaccinated.csv").read_text().splitlines()
    cell = MARKUP.replace('"', '""')
    (folder / "<b>.csv").write_text("\n".join([f"{header},<u>site", *(f'{line},"{cell}"' for line in lines)]))
    good = {
        "survey": {"file": "<b>.csv", "where": {"<u>site": MARKUP}},
        "parameters": {"waning_rate": {"between": [0.0002, 0.01]}},
        "scenarios": {MARKUP: {"ages": [1, 2], "coverage": 0.9}, "low" * 30: {"ages": [1, 2], "coverage": 0.5}},
        "compare": {f"@{MARKUP}": {"parameters": {"waning_rate": 0}}},
        "projection": {"years": 30, "draws": 8},
    }
    return run_study(folder, {MARKUP: good} | {name: {"survey": f"{name}.csv"} for name in HARD})


@pytest.fixture(scope="session")
def reported_real(tmp_path_factory, shared):
    samoa = {"file": str(shared / "surveys/as_saved/samoa_measles.csv"), "where": {"year": 2018}}
    analyses = {"samoa": {"survey": samoa}, "mumps": {"survey": str(shared / "surveys/mumps_uk_1986_1987.csv")}}
    return run_study(tmp_path_factory.mktemp("real"), analyses)


@pytest.fixture
def good_copy(reported, tmp_path):
    """The good analysis's results, free to change, with the folders of its fits."""
    plan = reported[MARKUP]
    shutil.copytree(plan.results, tmp_path / "copy", ignore=shutil.ignore_patterns("*.nc"))
    return tmp_path / "copy", list(plan.fits)


@pytest.fixture(scope="session")
def page_text():
    def text(path: Path) -> str:
        body = path.read_text(encoding="utf-8").partition("<body>")[2]
        return " ".join(unescape(re.sub(r"<[^>]*>", "", body)).split())

    return text


@pytest.fixture(scope="session")
def calibration():
    def quantity(name, ranks, width, passed):
        numbers = {"p_uniform": 0.5 if passed else 1e-9, "coverage": 0.95 if passed else 0.6}
        widths = {"median_width": width, "median_relative_width": width and 0.125, "coverage_range": [0.9, 0.99]}
        return {"quantity": name, "scenario": MARKUP, "ranks": ranks, "passed": passed} | numbers | widths

    level = list(range(100))
    quantities = [quantity("R0", [0] * 100, 1.25, False), quantity("critical_coverage", level, None, True)]
    sizes = {"replicates": 100, "failed": 0, "not_converged": 2, "tested": 1500, "rank_draws": 99}
    return {"analysis": MARKUP, "model": "seirs", "passed": False, "quantities": quantities} | sizes
