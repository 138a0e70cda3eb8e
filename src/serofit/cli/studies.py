"""`serofit init`, `run`, `fit` and `calibrate`: commands on a study folder."""

import json
import shlex
from pathlib import Path

from serofit.errors import InputError, SerofitError, suggest
from serofit.files import read_json
from serofit.study import workers
from serofit.study.launch import CONFIG, run_workflow
from serofit.tables.words import printable

MOST_SHOWN = 5


def init(folder: Path) -> None:
    from serofit.study import scaffold

    scaffold.init(folder)
    print(f"Made {folder}. Point {folder / CONFIG} at your table, then run: serofit run {shlex.quote(str(folder))}")


def _show_answers(folder: Path) -> None:
    from serofit.report.headline import headline
    from serofit.study.jobs import Jobs

    plans = Jobs.latest.study.plans if Jobs.latest else {}
    results = folder / "results"
    if len(plans) <= MOST_SHOWN:
        for name, plan in plans.items():
            lines = [plan.name, *(f"  {line}" for line in headline(results / name, list(plan.fits)))]
            print("", *map(printable, lines), f"  Report: {results / name / 'report.html'}", sep="\n")
    if len(plans) > 1:
        print(f"\nAll {len(plans)} analyses: {results / 'index.html'}")


def _run_quietly(folder: Path, cores: str, *options: str) -> int:
    status = run_workflow(folder, [*options, "--quiet", "all", "--cores", cores])
    if status == 1:
        raise SerofitError(
            f"The workflow did not finish. `serofit run {shlex.quote(str(folder))}` shows every message."
        )
    return status


def run(arguments: list[str]) -> int:
    named = bool(arguments) and not arguments[0].startswith("-")
    folder = Path(arguments[0] if named else "")
    mark = folder / "results" / ".collected"
    before = mark.exists() and mark.stat().st_mtime_ns
    status = run_workflow(folder, arguments[named:])
    if status == 0 and mark.exists() and mark.stat().st_mtime_ns != before:
        _show_answers(folder)
    return status


def fit(file: Path, out: Path, settings: str | None, model: str, seed: int, cores: str) -> int:
    workers.warm_up()
    from serofit.cli.check import check, parse_settings
    from serofit.study.scaffold import study_for_table

    survey = parse_settings(settings)
    if "by" not in survey:
        check(str(file), settings, as_csv=False)
    study_for_table(out, file.name, file.read_bytes(), {"seed": seed, "survey": survey, "model": model})
    print("\nFitting.", flush=True)
    status = _run_quietly(out, cores)
    if status == 0:
        _show_answers(out)
    return status


def _show_calibration(name: str, page: Path) -> None:
    found = read_json(page.with_suffix(".json"))
    print(f"\n{printable(name)}: {found['replicates']} surveys of {found['tested']:,} people")
    print(f"  {'Quantity':34}{'Coverage':>9}{'Uniform ranks (p)':>19}{'Width of interval':>19}")
    for row in found["quantities"]:
        width = "infinite" if row["median_width"] is None else f"{row['median_width']:.3g}"
        label, mark = printable(f"{row['quantity']} ({row['scenario']})"), "" if row["passed"] else "  FAILS"
        print(f"  {label:34}{row['coverage']:9.1%}{row['p_uniform']:19.3f}{width:>19}{mark}")
    print(f"  The intervals {'passed every test' if found['passed'] else 'are NOT calibrated'}: {page}")


def calibrate(folder: Path, analysis: str | None, replicates: int | None, tested: int | None, cores: str) -> int:
    from serofit.study.plan import load_study

    plans = {plan.name: plan for plan in load_study(folder).plans.values()}
    if analysis and analysis not in plans:
        raise InputError(f"{folder / CONFIG}: there is no analysis '{analysis}'. {suggest(analysis, plans)}")
    pages = {
        name: Path("results", plans[name].folder, "calibration/calibration.html")
        for name in ([analysis] if analysis else plans)
    }
    size = {key: value for key, value in {"replicates": replicates, "tested": tested}.items() if value is not None}
    options = ["--config", f"calibration={json.dumps(size)}"] if size else []
    status = _run_quietly(folder, cores, *map(str, pages.values()), *options)
    for name, page in pages.items() if status == 0 else ():
        _show_calibration(name, folder / page)
    return status
