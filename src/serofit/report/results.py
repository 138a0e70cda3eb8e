"""A fit, as its folder of results describes it."""

import csv
import math
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from serofit.files import read_json
from serofit.report.wording import chance, clauses, listing, number, percent, quoted, reproduction, strong

OBSERVED = "observed"
VERDICTS = {"sound": "Sound", "caution": "Use with caution", "unreliable": "Unreliable"}
Bound = Literal["both", "above", "below", "neither"]
_BOUNDS: dict[int, Bound] = {1: "above", -1: "below", 0: "neither"}
_REPRODUCTION = {"R0", "Rv", "R_effective"}
_SHARES = {"herd_immunity_threshold", "critical_coverage", "coverage", "newborn_coverage", "take", "vaccine_impact"}
_SHARES |= {"sensitivity", "specificity"}
# How each quantity follows R0, so that a bound on R0 is a bound on it too.
_FOLLOWS = dict.fromkeys((*_REPRODUCTION, "natural_foi", "foi", "herd_immunity_threshold"), 1)
_FOLLOWS |= {"critical_coverage": 1, "critical_rate": 1, "mean_age_at_first_infection": -1}


def is_share(quantity: str) -> bool:
    return quantity.partition("[")[0] in _SHARES


@dataclass(frozen=True)
class Estimate:
    """A median with its 95% interval. `bound` says from which sides the data hold it."""

    quantity: str
    median: float
    lower: float
    upper: float
    bound: Bound = "both"

    def show(self, value: float) -> str:
        if math.isnan(value):
            return "none"
        if math.isinf(value) and self.quantity.startswith("critical"):
            return "out of reach"
        if self.quantity in _REPRODUCTION:
            return reproduction(value)
        return percent(value) if is_share(self.quantity) else number(value)

    @property
    def point(self) -> str:
        """The median where it is an estimate, and otherwise what the data do say."""
        if math.isnan(self.median):
            return "none"
        if self.bound == "above" and math.isfinite(self.upper):
            return f"at most {self.show(self.upper)}" if self.upper else self.show(0)
        if self.bound == "below" and self.lower > 0:
            return f"at least {self.show(self.lower)}" if math.isfinite(self.lower) else self.show(self.lower)
        if self.bound != "both":
            return "not determined"
        return "probably " * (math.isinf(self.median) and math.isfinite(self.lower)) + self.show(self.median)

    @property
    def interval(self) -> str:
        if self.bound != "both" or self.show(self.lower) == self.show(self.upper):
            return ""
        return f"{self.show(self.lower)} to {self.show(self.upper)}"

    def __str__(self) -> str:
        """For a sentence of the opening."""
        open_ended = self.interval and math.isinf(self.upper)
        interval = f"from {self.show(self.lower)}, with no upper end" if open_ended else self.interval
        return strong(self.point) + (f" (95% interval {interval})" if interval else "")


def read_rows(path: Path, scenarios: Container[str]) -> list[dict[str, Any]]:
    """One of our tables, with its numbers parsed and its scenarios named as the user wrote them."""
    with path.open(encoding="utf-8", newline="") as file:
        rows: list[dict[str, Any]] = list(csv.DictReader(file))
    for row in rows:
        row.update({key: float(cell or "nan") for key, cell in row.items() if key not in ("scenario", "quantity")})
        if row["scenario"] not in scenarios:
            row["scenario"] = row["scenario"].removeprefix("'")
    return rows


class Fit:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.details: dict[str, Any] = read_json(folder / "details.json")
        checked = read_json(folder / "checks.json")
        self.name: str = self.details["fit"]
        self.verdict: str = checked["verdict"]
        order = ("failure", "warning", "ok")
        self.checks: list[dict[str, Any]] = sorted(checked["checks"], key=lambda check: order.index(check["status"]))
        self.warnings = [check for check in self.checks if check["status"] != "ok"]
        self.scenarios: dict[str, dict[str, Any]] = self.details["scenarios"]
        self.programmes = [name for name, scenario in self.scenarios.items() if scenario["vaccinates"]]
        self.rows = {(r["quantity"], r["scenario"]): r for r in read_rows(folder / "summary.csv", self.scenarios)}
        self.bound: Bound = next((_BOUNDS[c["value"]] for c in self.warnings if c["id"] == "r0_bounds"), "both")

    @property
    def settings(self) -> dict[str, Any]:
        return next(iter(self.details["provenance"]["settings"]["analyses"].values()))

    @property
    def model_assumptions(self) -> str:
        model = self.details["model"]
        return f"The {model['name']} model assumes {clauses(model['assumptions'])}." if model["assumptions"] else ""

    def estimate(self, quantity: str, scenario: str = OBSERVED) -> Estimate:
        row, follows = self.rows[quantity, scenario], _FOLLOWS.get(quantity.partition("[")[0], 0)
        opposite: dict[Bound, Bound] = {"above": "below", "below": "above"}
        bound = self.bound if follows > 0 else opposite.get(self.bound, self.bound) if follows else "both"
        return Estimate(quantity, row["median"], row["lower"], row["upper"], bound)

    def critical(self, scenario: str) -> Estimate:
        """The coverage that eliminates, or the rate where a programme has no coverage."""
        by_coverage = ("critical_coverage", scenario) in self.rows
        return self.estimate("critical_coverage" if by_coverage else "critical_rate", scenario)

    def possible(self, scenario: str) -> float:
        return float(self.rows["p_elimination_possible", scenario]["mean"])

    def chance(self, share: float) -> str:
        return chance(share, self.details["sampling"]["chains"] * self.details["sampling"]["draws"])

    def timing(self, scenario: str) -> str:
        """When a programme vaccinates, as in "at ages 1 to 2"."""
        windows = self.scenarios[scenario]["windows"]
        if any(upper is None for _, upper in windows):
            return "at all ages"
        return f"at ages {listing(f'{lower:g} to {upper:g}' for lower, upper in windows)}" if windows else "at birth"

    def leading_programme(self) -> str | None:
        """The programme whose critical value stands for the fit: the first that has a coverage."""
        with_coverage = [name for name in self.programmes if ("critical_coverage", name) in self.rows]
        return next(iter(with_coverage or self.programmes), None)

    def mention(self, scenario: str) -> str:
        return "the surveyed programme" if scenario == OBSERVED else f"the scenario {quoted(scenario)}"

    def description(self, scenario: str) -> str:
        text: str = self.scenarios[scenario]["description"]
        return text.replace("uncertain", "estimated") if scenario == OBSERVED else text

    def label(self, scenario: str) -> str:
        return "Surveyed population" if scenario == OBSERVED else scenario


def read_fits(results: Path, fits: list[str]) -> list[Fit]:
    return [Fit(results / folder) for folder in fits]
