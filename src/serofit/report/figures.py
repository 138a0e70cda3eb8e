"""The figures of one fit."""

import math
from itertools import batched
from typing import Any

from serofit.report import axes
from serofit.report.results import OBSERVED, Fit, read_rows
from serofit.report.svg import BLUE, DASHED, GREY, INK, SERIES, VERMILION, Figure, Panel

BAND = ("median", "lower", "upper")
AGE = "Age (years)"


def _band(values: dict[str, Any]) -> list[list[float]]:
    """JSON holds an infinite value as null."""
    return [[math.inf if value is None else value for value in values[key]] for key in BAND]


def _age_axis(fit: Fit) -> axes.Axis:
    return axes.linear(AGE, [0, *(part["curve"]["age"][-1] for part in fit.details["fitted"].values())], snug=True)


def prior_caveat(fit: Fit) -> str:
    return "" if fit.bound == "both" else " The data do not pin R0 down, so much of this comes from its prior."


def fitted_panel(fit: Fit, name: str, title: str) -> Panel:
    part = fit.details["fitted"][name]
    lower, upper, curve = part["age_lower"], part["age_upper"], part["curve"]
    shares = [positive / tested for positive, tested in zip(part["positive"], part["tested"], strict=True)]
    top = max(*shares, *part["predicted"]["upper"], *curve["upper"])
    axis = axes.shares("Seropositive") if top > 0.5 else axes.linear("Seropositive", (0, top), share=True)
    panel = Panel(title, _age_axis(fit), axis, 200)
    predicted = zip(lower, part["predicted"]["lower"], upper, part["predicted"]["upper"], strict=True)
    panel.boxes(predicted, GREY, "Predicted, 95%", 0.22)
    panel.band(curve["age"], curve["lower"], curve["upper"], BLUE, "Fitted, 95%")
    panel.line(curve["age"], curve["median"], BLUE, "Fitted, 95%")
    rows = list(zip(lower, upper, shares, strict=True))
    panel.segments([(a, share, b, share) for a, b, share in rows if b > a], INK, "Observed", width=1.1)
    panel.marks([((a + b) / 2, share) for a, b, share in rows], INK, "Observed", size=2.2 if len(rows) < 70 else 1.5)
    return panel


def seroprevalence(fit: Fit) -> Figure:
    panels, rows = [], list[tuple[Any, ...]]()
    for name, part in fit.details["fitted"].items():
        when = " before vaccination" if name == "baseline" else " under vaccination" * (OBSERVED in fit.programmes)
        panels.append(fitted_panel(fit, name, f"Seroprevalence{when}"))
        counts = [part[key] for key in ("age_lower", "age_upper", "tested", "positive")]
        rows += [
            (name, "data", *r) for r in zip(*counts, *_band(part["fitted"]), *_band(part["predicted"]), strict=True)
        ]
        curve = zip(part["curve"]["age"], *_band(part["curve"]), strict=True)
        rows += [(name, "curve", age, age, None, None, *values, None, None, None) for age, *values in curve]
    header = ["survey", "kind", "age_lower", "age_upper", "tested", "positive"]
    header += [f"{kind}_{key}" for kind in ("fitted", "predicted") for key in BAND]
    caption = (
        "Points are the survey, in its own age groups, and the curve is the model. Grey bars show where a new sample "
        "of the same size would fall. If the model fits, about 19 points in 20 lie within their bars."
    )
    return Figure("seroprevalence", "The data and the fit", caption, panels, header, rows)


def residuals(fit: Fit) -> Figure:
    parts, panels, rows = fit.details["fitted"], [], list[tuple[Any, ...]]()
    reach = max(3, *(abs(value) for part in parts.values() for value in part["residual"]))
    for name, part in parts.items():
        x, y = _age_axis(fit), axes.linear("Standard deviations", (-reach, reach))
        panel = Panel("Observed minus fitted" + ("" if name == "survey" else ", baseline"), x, y, 200)
        panel.band((x.low, x.high), (-2, -2), (2, 2), GREY, "Expected by chance")
        own = list(zip(part["age_lower"], part["age_upper"], part["residual"], strict=True))
        panel.segments([((a + b) / 2, 0, (a + b) / 2, value) for a, b, value in own], GREY, width=0.7)
        size = 2.4 if len(own) < 70 else 1.6
        panel.marks([((a + b) / 2, value) for a, b, value in own if abs(value) <= 2], INK, size=size)
        panel.marks([((a + b) / 2, value) for a, b, value in own if abs(value) > 2], VERMILION, "Beyond 2", "cross")
        panels.append(panel)
        rows += [(name, *row) for row in own]
    caption = (
        "Scatter about zero is chance. A run of points on one side is something that the model misses at those ages."
    )
    return Figure(
        "residuals", "Residuals by age", caption, panels, ("survey", "age_lower", "age_upper", "residual"), rows
    )


def scenario_panels(
    fit: Fit, title: str, x: axes.Axis, y: axes.Axis, series: dict[str, list[Any]], height: int = 180
) -> list[Panel]:
    """`series` holds rows of x, median, lower and upper.

    A scenario has the same colour in every figure, and a panel takes as many scenarios as there are colours.
    """
    panels = []
    for names in list(batched(fit.programmes, len(SERIES))) or [()]:
        panel = Panel(title, x, y, height)
        # An unvaccinated population is what every panel compares with.
        styles = ({} if OBSERVED in fit.programmes else {OBSERVED: (GREY, "3 3")}) | dict(
            zip(names, SERIES, strict=False)
        )
        for name, (colour, dash) in styles.items():
            if name in series:
                xs, median, lower, upper = zip(*series[name], strict=True)
                panel.band(xs, lower, upper, colour, fit.label(name))
                panel.line(xs, median, colour, fit.label(name), dash)
        panels += [panel] if panel.keys else []
    return panels


def susceptible(fit: Fit) -> Figure:
    rows = [tuple(row.values()) for row in read_rows(fit.folder / "susceptible.csv", fit.scenarios)]
    series = {name: [row[1:] for row in rows if row[0] == name] for name in fit.scenarios}
    x = axes.linear(AGE, [row[1] for row in rows], snug=True)
    panels = scenario_panels(fit, "Susceptible, by scenario", x, axes.shares("Susceptible"), series)
    caption = (
        "The share of each age that is fully susceptible once a programme has settled, with 95% intervals. "
        "Vaccination protects children, but can leave more adults susceptible, since fewer meet the infection."
    )
    if any(scenario["years_running"] for scenario in fit.scenarios.values()):
        caption += " A programme with years_running is shown at that date."
    header = ("scenario", "age", *BAND)
    return Figure("susceptible", "Who is susceptible", caption + prior_caveat(fit), panels, header, rows)


def priors(fit: Fit) -> Figure:
    panels, rows = [], list[tuple[Any, ...]]()
    for parameter in fit.details["parameters"]:
        if density := parameter.get("density"):
            name, values = parameter["name"], density["value"]
            if density["logarithmic"]:
                x = axes.logarithmic("Value (logarithmic scale)", values)
            else:
                x = axes.linear("Value", values)
            panels.append(panel := Panel(name, x, axes.Axis("", 0, 1.03, {}), 80))
            panel.line(values, density["prior"], GREY, "Prior", DASHED, 1.5)
            panel.band(values, [0] * len(values), density["posterior"], BLUE, "Posterior")
            panel.line(values, density["posterior"], BLUE, "Posterior", width=1.5)
            rows += [(name, *row) for row in zip(values, density["prior"], density["posterior"], strict=True)]
    caption = (
        "What was assumed before seeing the data (the prior) and what is believed after (the posterior), each scaled "
        "to the same height. Where the two are alike, the data said little."
    )
    return Figure("priors", "What the data added", caption, panels, ("parameter", "value", "prior", "posterior"), rows)


def _reproduction(fit: Fit, timing: str) -> Figure:
    curve = fit.details["coverage"]["Rv"]
    coverage, (median, lower, upper) = curve["coverage"], _band(curve)
    panel = Panel("Rv against coverage", axes.shares(f"Coverage {timing}"), axes.linear("Rv", (0, 1.2, *upper)))
    panel.band(coverage, lower, upper, BLUE, "Rv, 95% interval")
    if fit.bound == "both":
        panel.line(coverage, median, BLUE, "Rv, 95% interval")
    panel.level(1, "Threshold, Rv = 1")
    scenario = fit.details["coverage"]["scenario"]
    held = f", with all else as in {fit.mention(scenario)}" if scenario else ""
    caption = f"Rv under vaccination {timing}{held}. Elimination needs it to fall below the threshold."
    rows = list(zip(coverage, median, lower, upper, strict=True))
    title = "How far coverage lowers transmission"
    return Figure("rv-by-coverage", title, caption + prior_caveat(fit), [panel], ("coverage", *BAND), rows)


def _elimination(fit: Fit, timing: str) -> Figure:
    curve = fit.details["coverage"]["elimination"]
    coverage, probability = curve["coverage"], curve["probability"]
    panel = Panel("Probability of elimination", axes.shares(f"Coverage {timing}"), axes.shares("Probability"))
    panel.line(coverage, probability, BLUE, width=2.5)
    if probability[-1] < 0.05:
        panel.note(0.5, 0.37, f"At full coverage: {fit.chance(probability[-1])}")
    caption = (
        f"The probability that a given coverage {timing} brings Rv to 1 or below. With everyone reached it is "
        f"{fit.chance(probability[-1])}.{prior_caveat(fit)}"
    )
    rows = list(zip(coverage, probability, strict=True))
    return Figure("elimination", "What coverage is enough", caption, [panel], ("coverage", "probability"), rows)


def _by_age(fit: Fit) -> Figure:
    curve = fit.details["coverage"]["by_age"]
    rows = list(zip(curve["age"], *_band(curve), strict=True))
    ages = axes.linear("Age at which vaccination starts (years)", (-0.6, curve["age"][-1] + 0.6), snug=True)
    panel = Panel("Critical coverage against age", ages, axes.coverages("Coverage needed", steps=4))
    panel.boxes([(ages.low, axes.BEYOND[0], ages.high, axes.BEYOND[1])], VERMILION, opacity=0.1)
    panel.segments([(age, low, age, high) for age, _, low, high in rows if low <= 1], BLUE, "95% interval")
    if fit.bound == "both":
        panel.marks([(age, median) for age, median, *_ in rows if median <= 1], BLUE, "Median")
    beyond = [(age, median) for age, median, low, _ in rows if (median if fit.bound == "both" else low) > 1]
    panel.marks(beyond, VERMILION, "None is enough", "up", 3.5)
    caption = (
        f"The coverage that one dose alone would need, given within a {curve['width']:g}-year window. "
        "The later the dose, the more children spread the infection before it."
    )
    title, header = "When to vaccinate", ("age", *BAND)
    return Figure("critical-coverage-by-age", title, caption + prior_caveat(fit), [panel], header, rows)


def coverage(fit: Fit) -> list[Figure]:
    """None for a model without vaccination."""
    if not (curves := fit.details["coverage"]):
        return []
    timing = fit.timing(curves["scenario"]) if curves["scenario"] else "at ages 1 to 2"
    timing = timing if len(timing) < 36 else "in each window"
    return [_reproduction(fit, timing), _elimination(fit, timing), _by_age(fit)]
