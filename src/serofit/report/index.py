"""`index.html` and `summary.csv`: all the analyses of a study, side by side."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from serofit.files import write_csv
from serofit.report.comparison import disagreements
from serofit.report.forest import Row, forest
from serofit.report.render import write_page
from serofit.report.results import OBSERVED, Fit, read_fits
from serofit.report.svg import Figure

COLUMNS = ("quantity", "scenario", "median", "lower", "upper", "mean", "sd", "ess_bulk", "ess_tail", "r_hat")


def _summary_rows(fit: Fit) -> Iterator[list[str]]:
    with (fit.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        yield from ([fit.details["analysis"], fit.name, *row] for row in rows)


def _entry(folder: str, fits: list[Fit]) -> dict[str, Any]:
    """Only what the page shows, so that hundreds of analyses take little memory."""
    main = fits[0]
    scenario = main.leading_programme()
    entry = {
        "name": main.details["analysis"],
        "link": f"{quote(folder, safe='')}/report.html",
        "model": main.details["model"]["name"],
        "assumptions": main.model_assumptions,
        "tested": sum(main.details["fitted"]["survey"]["tested"]),
        "verdict": main.verdict,
        "r0": main.estimate("R0"),
        "warnings": main.warnings,
        "disagreements": disagreements(fits),
        "critical": None,
    }
    if scenario is None:
        return entry
    possible = main.possible(scenario)
    return entry | {
        "rv": main.estimate("Rv", scenario),
        "programme": "as surveyed" if scenario == OBSERVED else main.description(scenario),
        "critical": main.critical(scenario),
        "timing": main.timing(scenario),
        "beyond": main.chance(1 - possible) if possible < 1 else "",
        "from_prior": main.bound != "both" and 0.025 < possible < 0.975,
    }


def write_index(results: Path, analyses: dict[str, list[str]], failures: dict[str, str]) -> None:
    """`analyses` gives each finished analysis's folder with those of its fits; `failures` gives names and reasons."""
    entries, summary = [], list[list[str]]()
    for folder, names in analyses.items():
        fits = read_fits(results / folder, names)
        entries.append(_entry(folder, fits))
        summary += [row for fit in fits for row in _summary_rows(fit)]
    write_csv(results / "summary.csv", ("analysis", "fit", *COLUMNS), summary)
    rows = []
    for entry in entries:
        coverage = (
            entry["critical"] if entry["critical"] and entry["critical"].quantity == "critical_coverage" else None
        )
        rows.append(Row(entry["name"], entry["verdict"], entry["r0"], coverage))
    caption = "The main fit of each analysis. The critical coverage is that of the programme in the table."
    write_page(
        results / "index.html",
        "index.html",
        entries=entries,
        failures=failures,
        verdicts=Counter(entry["verdict"] for entry in entries),
        assumptions=list(dict.fromkeys(filter(None, (entry["assumptions"] for entry in entries)))),
        figure=Figure("forest", "R0 and the critical coverage", caption, forest(rows)),
    )
