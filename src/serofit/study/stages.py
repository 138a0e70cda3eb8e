"""The stages of the workflow. Each reads files and writes files, and imports only what it needs."""

import io
import logging
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from serofit.epidemiology.mixing import LIFE_EXPECTANCY
from serofit.errors import SolverError
from serofit.files import FORMAT_VERSION, read_json, write_csv, write_json, write_text
from serofit.study.plan import MAIN, Plan

if TYPE_CHECKING:
    from serofit.findings.summary import Outcome
    from serofit.inference.target import Evidence

log = logging.getLogger(__name__)
MOST_ROWS = 200
PROJECTION_HEADER = ("scenario", "quantity", "year", "median", "lower", "upper")


def yaml_text(value: Any) -> str:
    from ruamel.yaml import YAML

    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump(value, text)
    return text.getvalue()


def read(plan: Plan) -> None:
    from serofit.study.downloads import fetch
    from serofit.surveys.reading import read_survey

    accounts = {}
    for part, settings in plan.surveys.items():
        fetch(settings, plan.study)
        reading = plan.readings.get(part) or read_survey(settings, plan.study)
        accounts[part] = reading.to_dict()
        if (rows := len(reading.survey)) > MOST_ROWS:
            grouped = len(reading.survey.grouped(MOST_ROWS))
            accounts[part]["notices"].append(f"The fit groups these {rows:,} distinct ages into {grouped}.")
        for notice in accounts[part]["notices"]:
            log.info("%s: %s", settings.file, notice)
        write_text(plan.results / f"{part}.csv", reading.survey.to_csv())
    if "baseline" not in plan.surveys:
        (plan.results / "baseline.csv").unlink(missing_ok=True)
    write_json(plan.results / "reading.json", accounts)


def evidence(plan: Plan) -> "Evidence":
    from serofit.inference.target import Evidence
    from serofit.surveys.survey import Survey

    return Evidence(*(Survey.from_csv(plan.results / f"{part}.csv").grouped(MOST_ROWS) for part in plan.surveys))


@cache
def _versions() -> dict[str, str]:
    import platform

    packages = ("serofit", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "snakemake")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}


def _settings(plan: Plan, folder: str) -> dict[str, Any]:
    """A configuration that repeats one fit, with its defaults written out."""
    fit = plan.fits[folder]
    setting = fit.setting(plan.study)
    analysis = fit.settings.model_dump(mode="json", exclude_none=True, exclude={"compare"})
    analysis |= {part: s.model_dump(mode="json", exclude_defaults=True) for part, s in plan.surveys.items()}
    analysis["population"] = analysis["population"] or {"life_expectancy": LIFE_EXPECTANCY}
    analysis["projection"] = analysis.get("projection", False)
    analysis["parameters"] = setting.defaults | analysis["parameters"]
    name = plan.name if folder == MAIN else f"{plan.name}-{fit.name}"
    return {"seed": plan.seed, "sampler": plan.sampler.model_dump(exclude_none=True), "analyses": {name: analysis}}


def fit(plan: Plan, folder: str, threads: int = 1) -> None:
    from dataclasses import replace

    from serofit.inference import posterior

    setting = plan.fits[folder].setting(plan.study)
    for notice in (*plan.fits[folder].notices, *setting.notices):
        log.info("%s", notice)
    fitted = posterior.fit(setting, evidence(plan), plan.sampler, plan.seed, threads)
    readings = read_json(plan.results / "reading.json")
    provenance = {
        "format_version": FORMAT_VERSION,
        "seed": plan.seed,
        "checksums": {reading["file"]: reading["checksum"] for reading in readings.values()} | plan.fits[folder].files,
        "versions": _versions(),
        "settings": _settings(plan, folder),
    }
    replace(fitted, provenance=provenance).save(plan.results / folder / "posterior.nc")
    for outdated in (plan.results / folder).glob("projection.*"):
        outdated.unlink()
    heading = "# The full settings of this fit. Paths are relative to the study folder.\n"
    write_text(plan.results / folder / "config.yaml", heading + yaml_text(provenance["settings"]))


def outcome(plan: Plan, folder: str) -> "Outcome":
    from serofit.findings.summary import Outcome
    from serofit.inference.posterior import Posterior

    posterior = Posterior.load(plan.results / folder / "posterior.nc")
    return Outcome(plan.fits[folder].setting(plan.study), posterior, plan.seed)


def steady_states(plan: Plan, folder: str) -> None:
    from serofit.findings import checks, curves, details, summary

    found, results, fit = outcome(plan, folder), plan.results / folder, plan.fits[folder]
    write_csv(results / "summary.csv", summary.HEADER, (row.values() for row in found.rows))
    write_csv(results / "susceptible.csv", curves.SUSCEPTIBLE_HEADER, curves.susceptible_rows(found))
    verdict = checks.run_checks(found)
    write_json(results / "checks.json", verdict)
    described = details.details(found)
    described["notices"] = [*fit.notices, *described["notices"]]
    write_json(results / "details.json", {"analysis": plan.name, "fit": fit.name} | described, indent=None)
    for check in verdict["checks"]:
        if check["status"] != "ok":
            opening = "do not rely on this fit." if check["status"] == "failure" else "warning:"
            log.warning("%s %s %s", opening, check["finding"], check["advice"])


def project(plan: Plan) -> None:
    from serofit.dynamics.projection import project as follow
    from serofit.epidemiology.steady import thin

    settings, found = plan.fits[MAIN].settings.projection, outcome(plan, MAIN)
    assert settings is not None
    rows: list[tuple[Any, ...]] = []
    findings, unsolved = {}, []
    for name, programme in found.programmes.items():
        if programme.vaccinates:
            draws = thin(found.parameters[name], settings.draws)
            try:
                projection = follow(found.setting, programme, draws, settings.years, settings.ages)
            except SolverError as error:
                # The steady states stand without it.
                unsolved.append(f"There is no projection for '{name}'. {error}")
                log.warning("%s", unsolved[-1])
                continue
            rows += [(name, *row) for row in projection.rows()]
            findings[name] = projection.findings()
    write_csv(plan.results / MAIN / "projection.csv", PROJECTION_HEADER, rows)
    write_json(
        plan.results / MAIN / "projection.json", settings.model_dump() | {"scenarios": findings, "unsolved": unsolved}
    )


def report(plan: Plan) -> None:
    from serofit.report.page import write_report

    write_report(plan.results, list(plan.fits), projection=plan.projects)


def calibrate(plan: Plan, threads: int = 1) -> None:
    from serofit.findings import calibration
    from serofit.report.calibration import write_calibration

    setting, folder = plan.fits[MAIN].setting(plan.study), plan.results / "calibration"
    found = calibration.calibrate(setting, evidence(plan), plan.sampler, plan.calibration, plan.seed, threads)
    write_json(folder / "calibration.json", {"analysis": plan.name} | found, indent=None)
    write_calibration(folder)


def collect(results: Path, analyses: dict[str, list[str]], failures: dict[str, str]) -> None:
    """`analyses` gives the folders of the finished analyses and of their fits."""
    from serofit.report.index import write_index

    write_index(results, analyses, failures)
