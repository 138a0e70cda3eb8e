"""Forest plots: one estimate a row, for the fits of an analysis or the analyses of a study."""

import math
from dataclasses import dataclass

from serofit.report import axes
from serofit.report.results import Estimate
from serofit.report.svg import BLUE, VERMILION, Panel, shortened

ROWS_A_PANEL = 25


@dataclass(frozen=True)
class Row:
    name: str
    verdict: str
    r0: Estimate
    coverage: Estimate | None


def _draw(panel: Panel, y: float, verdict: str, estimate: Estimate | None) -> None:
    if estimate is None or estimate.point == "not determined":
        x = panel.x
        middle = math.sqrt(x.low * x.high) if x.logarithmic else (x.low + x.high) / 2
        return panel.note(middle, y, "not determined" if estimate else "does not apply")
    unreliable = verdict == "unreliable"
    colour, key = (VERMILION, "Unreliable fit") if unreliable else (BLUE, "Median, 95% interval")
    lower = 0 if estimate.bound == "above" else estimate.lower
    upper = math.inf if estimate.bound == "below" else estimate.upper
    panel.segments([(lower, y, upper, y)], colour, key if unreliable or estimate.bound == "both" else "", width=1.6)
    if estimate.bound == "both":
        panel.marks([(estimate.median, y)], colour, key, "cross" if unreliable else "dot", 3.3)
    elif estimate.bound == "above":
        panel.marks([(upper, y)], colour, "At most" + ", unreliable" * unreliable, "left", 4)
    else:
        panel.marks([(lower, y)], colour, "At least" + ", unreliable" * unreliable, "right", 4)
    return None


def forest(rows: list[Row]) -> list[Panel]:
    """R0 and the critical coverage, in pairs of panels that share their axes."""
    known = [end for row in rows if row.r0.bound != "neither" for end in (row.r0.lower, row.r0.upper)]
    r0 = axes.logarithmic("R0 (logarithmic scale)", [1, 2, *known])
    panels, any_coverage = [], any(row.coverage for row in rows)
    for start in range(0, len(rows), ROWS_A_PANEL):
        some = rows[start : start + ROWS_A_PANEL]
        names = {float(-k): shortened(row.name.replace("\n", " "), 122) for k, row in enumerate(some)}
        y, height = axes.Axis("", 0.3 - len(some), 0.7, names), 20 * len(some) + 8
        panels.append(panel := Panel("R0", r0, y, height, rows=True))
        for k, row in enumerate(some):
            _draw(panel, -k, row.verdict, row.r0)
        if any_coverage:
            panels.append(panel := Panel("Critical coverage", axes.coverages("Coverage needed"), y, height, rows=True))
            panel.boxes([(axes.BEYOND[0], y.low, axes.BEYOND[1], y.high)], VERMILION, opacity=0.1)
            for k, row in enumerate(some):
                _draw(panel, -k, row.verdict, row.coverage)
    return panels
