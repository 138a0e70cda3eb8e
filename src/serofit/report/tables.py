"""The rows of the report's tables."""

import csv
import math
from pathlib import Path
from typing import Any

from serofit.files import read_json
from serofit.report import comparison
from serofit.report.methods import prior_range
from serofit.report.results import OBSERVED, Estimate, Fit
from serofit.report.wording import capital, counted, listing, percent, quoted

QUANTITIES = {
    "R0": "Basic reproduction number, R0",
    "herd_immunity_threshold": "Herd immunity threshold",
    "natural_foi": "Force of infection without vaccination, per year",
    "Rv": "Reproduction number, Rv",
    "R_effective": "Effective reproduction number at the survey",
    "critical_coverage": "Coverage needed to eliminate",
    "critical_rate": "Vaccination rate needed to eliminate, per year",
    "p_elimination_possible": "Probability that some effort is enough",
    "vaccination_rate": "Vaccination rate, per year",
    "vaccine_impact": "Vaccine impact, 1 − Rv/R0",
    "foi": "Force of infection, per year",
    "mean_age_at_first_infection": "Mean age at first infection, years",
}
# Without vaccination these repeat R0 and the natural force of infection.
_REPEATS = ("Rv", "foi")


def estimates(fit: Fit, scenario: str) -> list[tuple[str, str, str]]:
    """Label, estimate and interval."""
    rows = []
    repeats = _REPEATS if scenario == OBSERVED and scenario not in fit.programmes else ()
    for key, label in QUANTITIES.items():
        for quantity, own in fit.rows:
            name, _, ages = quantity.partition("[")
            if own != scenario or name != key or key in repeats:
                continue
            if key == "p_elimination_possible":
                rows.append(
                    (label, fit.chance(fit.possible(scenario)), "" if fit.bound == "both" else "rests on the prior")
                )
            elif not math.isnan((estimate := fit.estimate(quantity, scenario)).median):
                rows.append((f"{label}, ages {ages[:-1]}" if ages else label, estimate.point, estimate.interval))
    return rows


def parameters(fit: Fit) -> list[dict[str, Any]]:
    rows, written = [], fit.settings.get("vaccination", {})
    # A programme's effort that the user left out is estimated under a default prior.
    unstated = () if {"coverage", "rate"} & set(written) else ("coverage", "vaccination_rate")
    for parameter in fit.details["parameters"]:
        default = parameter["default"] or parameter["name"] in unstated
        row = {"name": parameter["name"], "meaning": capital(parameter["meaning"]), "default": default}
        if "fixed" in parameter:
            rows.append(row | {"assumed": f"Fixed at {parameter['fixed']:g}", "range": "", "estimate": None})
        else:
            estimate = fit.estimate(parameter["name"])
            rows.append(row | {"assumed": parameter["prior"], "range": prior_range(parameter), "estimate": estimate})
    return rows


def least_squares(fit: Fit) -> list[tuple[str, str, Estimate | None]]:
    """Each of Yang's own estimates, beside the posterior."""
    found = fit.details["least_squares"]
    return [
        (
            QUANTITIES.get(name, capital(name)),
            Estimate(name, value, value, value).point,
            fit.estimate(name) if (name, OBSERVED) in fit.rows else None,
        )
        for name, value in (found["estimates"] if found else {}).items()
        if value is not None
    ]


def compared(fits: list[Fit]) -> list[dict[str, Any]]:
    best, scenario, rows = comparison.best_predictor(fits), fits[0].leading_programme(), []
    for fit in fits:
        loo, (gap, error) = fit.details["loo"], comparison.loo_difference(fit, best)
        known = loo["elpd"] is not None and loo["se"] is not None
        rows.append(
            {
                "fit": fit,
                "changes": comparison.changes(fits[0], fit),
                "scenario": scenario if scenario in fit.programmes else None,
                "elpd": f"{loo['elpd']:.1f} ± {loo['se']:.1f}".replace("-", "−") if known else "unknown",
                "gap": "" if fit is best or math.isnan(gap) else f"{abs(gap):.1f} ± {error:.1f} below the highest",
                "pareto": loo["high_pareto_k"],
            }
        )
    return rows


def _span(path: Path) -> str:
    """From the table as it was read, since a fit groups a long one."""
    count, youngest, oldest = 0, math.inf, 0.0
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            count, youngest = count + 1, min(youngest, float(row["age_lower"]))
            oldest = max(oldest, float(row["age_upper"]))
    return f"{counted(count, 'group')} from {youngest:.4g} to {oldest:.4g} years"


def readings(results: Path) -> dict[str, dict[str, list[str]]]:
    """All that `serofit check` says, for the survey and for the baseline."""
    facts = {}
    for part, reading in read_json(results / "reading.json").items():
        tested, positive = reading["tested"], reading["positive"]
        facts[part] = {
            "File": [reading["file"]],
            "Rows": [f"{quoted(column)} is {listing(map(quoted, v))}" for column, v in reading["where"].items()],
            "Layout": [reading["layout"]],
            "Columns": [", ".join(f"{role} = {quoted(name)}" for role, name in reading["columns"].items())],
            "Ages": [f"{reading['ages']}; {_span(results / f'{part}.csv')}"],
            "Total": [f"{positive:,} positive of {tested:,} tested ({percent(positive / tested)})"],
            "Left out": [f"{reason}: {count:,}" for reason, count in reading["left_out"].items()] or ["nothing"],
            "Notices": reading["notices"],
        }
    return facts
