"""What the report says and shows of the years after a programme starts, and of the stability of its steady state."""

import math
from dataclasses import dataclass
from typing import Any

from serofit.files import read_json
from serofit.report import axes
from serofit.report.figures import BAND, prior_caveat, scenario_panels
from serofit.report.results import Fit, read_rows
from serofit.report.svg import Figure
from serofit.report.wording import chance, number

PER = 1000


@dataclass(frozen=True)
class Outlook:
    """`findings` holds sentences by scenario. `harms` belongs in the opening."""

    findings: dict[str, list[str]]
    harms: list[str]
    figure: Figure


def _years(band: dict[str, float]) -> str:
    median, lower, upper = (f"{band[key]:.0f}" for key in BAND)
    return median if lower == upper else f"{median} (95% interval {lower} to {upper})"


def _times(band: dict[str, float]) -> str:
    median, lower, upper = (number(band[key], 2) if band[key] >= 0.001 else "under 0.001" for key in BAND)
    return f"{median} times" if lower == upper else f"{median} times (95% interval {lower} to {upper})"


def _course(found: dict[str, Any], years: int, draws: int) -> str:
    rebound = f"The probability of a rebound within {years} years is {chance(found['p_rebound'], draws)}."
    if not found["honeymoon_years"]:
        return rebound
    said = (
        f"{rebound} The honeymoon, in which infections stay low, lasts until year {_years(found['honeymoon_years'])}."
    )
    if not found["rebound_year"]:
        return f"{said} Infections are still rising when the projection ends."
    return (
        f"{said} The rebound peaks in year {_years(found['rebound_year'])}, at "
        f"{_times(found['rebound_peak_ratio'])} the infections of a year without vaccination."
    )


def _at_ages(found: dict[str, Any], ages: str, years: int, draws: int) -> str:
    if not found["infections_at_ages_ratio"]:
        return f"Without vaccination there are no infections at {ages} to compare with."
    return (
        f"Over {years} years, infections at {ages} are {_times(found['infections_at_ages_ratio'])} what they would "
        f"be without vaccination, and {_times(found['peak_at_ages_ratio'])} in the worst year. The probability that "
        f"the programme adds to them overall is {chance(found['p_worse_at_ages'], draws)}."
    )


def _figure(fit: Fit, ages: str, years: int, draws: int) -> Figure:
    rows = [tuple(row.values()) for row in read_rows(fit.folder / "projection.csv", fit.scenarios)]
    known = {row[:3]: row[3:] for row in rows}
    x, panels = axes.linear("Years since the programme began", (0, years), snug=True), []
    for quantity, title, label, scale in (
        ("incidence", "Infections at all ages", f"Per {PER:,} people a year", PER),
        ("incidence_at_ages", f"Infections at {ages}", f"Per {PER:,} people a year", PER),
        ("susceptible", "Susceptible people", "Share of the population", 1),
        ("R_effective", "Effective reproduction number", "Cases from one case", 1),
        ("mean_age_at_infection", "Mean age at infection", "Years", 1),
    ):
        own = [row for row in rows if row[1] == quantity]
        if not own:
            continue
        missing = (math.nan,) * 3
        series = {
            name: [(t, *(scale * v for v in known.get((name, quantity, t), missing))) for t in range(years + 1)]
            for name in dict.fromkeys(row[0] for row in own)
        }
        # A reproduction number is read against 1, and the rest against 0.
        reach = (0.9, 1.1) if quantity == "R_effective" else (0,)
        y = axes.linear(label, (*reach, *(scale * v for row in own for v in row[3:])), share=quantity == "susceptible")
        for panel in scenario_panels(fit, title, x, y, series, 150):
            if quantity == "R_effective":
                panel.level(1, "Threshold")
            elif own[0][2] == 0:
                panel.level(scale * own[0][3], "No vaccination")
            panels.append(panel)
    caption = (
        "Each programme starts at year 0 in an unvaccinated population. Lines are medians and bands are 95% intervals, "
        f"from {draws} draws. A trickle of imported infection continues even after elimination.{prior_caveat(fit)}"
    )
    return Figure("projection", "Year by year", caption, panels, ("scenario", "quantity", "year", *BAND), rows)


def outlook(fit: Fit) -> Outlook | None:
    """None where no programme vaccinates."""
    projection = read_json(fit.folder / "projection.json")
    if not projection["scenarios"]:
        return None
    years, draws, ages = projection["years"], projection["draws"], "ages {:g} up to {:g}".format(*projection["ages"])
    findings, harms = {}, []
    for name, found in projection["scenarios"].items():
        findings[name] = [_course(found, years, draws), _at_ages(found, ages, years, draws)]
        if found["p_fade_out"] >= 0.25 and found["p_rebound"]:
            findings[name].append(
                f"With probability {chance(found['p_fade_out'], draws)} infection first all but disappears. The date "
                "and height of the rebound then depend on when it is brought in again, which the model cannot know."
            )
        if found["p_worse_at_ages"] >= 0.25:
            harms.append(
                f"With probability {chance(found['p_worse_at_ages'], draws)}, {fit.mention(name)} brings more "
                f"infections at {ages} over {years} years than no vaccination would.{prior_caveat(fit)}"
            )
    return Outlook(findings, harms, _figure(fit, ages, years, draws))


def stability(found: dict[str, Any] | None) -> str:
    """Empty where the model has no Jacobian for this programme."""
    if not found:
        return ""
    said = f"At the posterior medians the {found['state']} steady state is {'' if found['stable'] else 'un'}stable"
    waves = f" in waves {number(found['period'], 2)} years apart" if found["period"] else ""
    if not found["stable"]:
        return f"{said}: a disturbance grows{waves}, so the population would not stay there."
    halving = number(math.log(2) * found["damping_time"], 2)
    return f"{said}: a disturbance dies away{waves}, halving every {halving} years."
