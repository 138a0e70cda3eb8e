"""The files that the report layer writes."""

import csv
import re
import subprocess
import sys
import time
from xml.etree import ElementTree

from ruamel.yaml import YAML

from serofit.files import read_json, write_json
from serofit.report import page
from serofit.report.calibration import expected_range, write_calibration
from serofit.report.index import write_index
from serofit.report.methods import settings_text


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in (folder / "report.html", *folder.glob("figures/*"))}


def test_each_figure_is_a_valid_file_beside_its_numbers(reported, markup):
    assert {path.stem for path in reported[markup].results.glob("figures/*")} == set(page.FIGURES)
    for plan in reported.values():
        assert (plan.results / "report.html").stat().st_size < 500_000
        for path in plan.results.glob("figures/*.svg"):
            shapes = [element.get("d", "") for element in ElementTree.parse(path).iter()]
            assert not re.search("nan|inf", "".join(shapes))
            header, *numbers = rows(path.with_suffix(".csv"))
            assert {len(row) for row in numbers} == {len(header)}
    assert markup in ElementTree.parse(reported[markup].results / "figures/susceptible.svg").getroot().itertext()


def test_no_cell_is_a_formula(reported, markup):
    paths = list(reported[markup].results.parent.rglob("*.csv"))
    cells = {cell for path in paths for row in rows(path) for cell in row}
    assert {f"'{markup}", f"'@{markup}"} <= cells
    assert [cell for cell in cells if re.match(r"\s*([=+@]|-(?![\d.e-]+$))", cell)] == []


def test_the_study_summary_keeps_every_cell(reported):
    plan = reported["two"]
    header, *own = rows(plan.results / "main/summary.csv")
    together = rows(plan.results.parent / "summary.csv")
    assert together[0] == ["analysis", "fit", *header]
    assert [row for row in together if row[0] == "two"] == [["two", "main", *row] for row in own]


def test_a_report_is_the_same_in_any_folder_and_is_quick(good_copy):
    results, fits = good_copy
    before, start = contents(results), time.process_time()
    page.write_report(results, fits, projection=True)
    assert time.process_time() - start < 0.8
    assert contents(results) == before


def test_stale_figures_go_and_the_users_files_stay(good_copy):
    results, _ = good_copy
    (results / "figures/mine.svg").write_text("mine")
    page.write_report(results, ["main"], projection=False)
    left = {path.stem for path in results.glob("figures/*")}
    assert left == {*page.FIGURES, "mine"} - {"projection", "comparison", "compared-fits"}


def test_the_settings_shown_are_the_settings_used(reported, markup):
    settings = read_json(reported[markup].results / "main/details.json")["provenance"]["settings"]
    assert YAML(typ="safe", pure=True).load(settings_text(settings)) == settings


def test_an_index_of_nothing_names_what_failed(tmp_path, page_text):
    write_index(tmp_path, {}, {"north": "north.csv: it has no rows."})
    assert "north.csv: it has no rows." in page_text(tmp_path / "index.html")
    assert len(rows(tmp_path / "summary.csv")) == 1


def test_an_index_of_500_analyses_stays_small(reported, tmp_path):
    for number in range(500):
        (tmp_path / f"d{number}").symlink_to(reported["falling"].results)
    write_index(tmp_path, {f"d{number}": ["main"] for number in range(500)}, {})
    assert (tmp_path / "index.html").read_text(encoding="utf-8").count('<tr class="unreliable">') == 500
    assert (tmp_path / "index.html").stat().st_size < 3e6


def test_calibration_says_what_failed_and_how_wide_intervals_are(calibration, markup, tmp_path, page_text):
    write_json(tmp_path / "calibration.json", calibration)
    write_calibration(tmp_path)
    text = page_text(tmp_path / "calibration.html")
    assert f"Calibration failed Do not rely on the intervals of R0 ({markup})." in text
    assert "typically 1.2 wide" in text
    assert "no upper end" in text
    ElementTree.parse(tmp_path / "ranks.svg")


def test_the_expected_band_of_ranks_is_binomial():
    from scipy.stats import binom

    for count, share in ((500, 0.05), (100, 0.1), (12, 0.2)):
        assert expected_range(count, share) == binom.interval(0.99, count, share)


def test_the_report_imports_nothing_heavy():
    code = "import sys, serofit.report.page, serofit.report.index, serofit.report.calibration; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymc", "arviz", "numba", "xarray", "pandas", "matplotlib", "numpy"} & set(loaded)
