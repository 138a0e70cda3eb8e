"""`calibration.html` and `ranks.svg`: whether the intervals of a design are honest, and how wide they are."""

import math
from collections import Counter
from itertools import accumulate
from pathlib import Path
from typing import Any

from serofit.files import read_json, write_text
from serofit.report import axes
from serofit.report.render import write_page
from serofit.report.results import OBSERVED, is_share
from serofit.report.svg import BLUE, GREY, VERMILION, Figure, Panel
from serofit.report.wording import number

BAND = 0.99


def expected_range(count: int, share: float) -> tuple[int, int]:
    """The central 99% of a binomial count."""
    if share >= 1:
        return count, count

    def mass(k: int) -> float:
        ways = math.lgamma(count + 1) - math.lgamma(k + 1) - math.lgamma(count - k + 1)
        return math.exp(ways + k * math.log(share) + (count - k) * math.log1p(-share))

    below = list(accumulate(map(mass, range(count + 1))))
    return sum(total < (1 - BAND) / 2 for total in below), sum(total < (1 + BAND) / 2 for total in below)


def _name(quantity: dict[str, Any]) -> str:
    return quantity["quantity"] + ("" if quantity["scenario"] == OBSERVED else f" ({quantity['scenario']})")


def _ranks(quantity: dict[str, Any], draws: int) -> Panel:
    ranks, places = quantity["ranks"], draws + 1
    bins = min(places, 20 if len(ranks) >= 400 else 10 if len(ranks) >= 50 else 5)
    counts = Counter(rank * bins // places for rank in ranks)
    # Bins need not hold equally many ranks, so each has its own expected range.
    sizes = Counter(rank * bins // places for rank in range(places))
    edges = [0.0, *accumulate(sizes[k] / places for k in range(bins))]
    ranges = [expected_range(len(ranks), sizes[k] / places) for k in range(bins)]
    y = axes.linear("Surveys", (0, 5, *counts.values(), *(high for _, high in ranges)))
    title = _name(quantity) + ("" if quantity["passed"] else ": failed")
    panel = Panel(title, axes.shares("Rank of the truth among the draws"), y, 110)
    steps = [edge for k in range(bins) for edge in edges[k : k + 2]]
    lows, highs = ([ends[side] for ends in ranges for _ in "ab"] for side in (0, 1))
    panel.band(steps, lows, highs, GREY, f"Expected, {BAND:.0%}")
    bars = [(edges[k], 0, edges[k + 1], counts[k]) for k in range(bins)]
    panel.boxes(bars, BLUE if quantity["passed"] else VERMILION, "Found", 0.55)
    return panel


def _width(quantity: dict[str, Any]) -> str:
    if (width := quantity["median_width"]) is None:
        return "no upper end"
    return f"{number(100 * width, 2)} percentage points" if is_share(quantity["quantity"]) else number(width, 2)


def write_calibration(folder: Path) -> None:
    found = read_json(folder / "calibration.json")
    rows = [each | {"name": _name(each), "width": _width(each)} for each in found["quantities"]]
    caption = (
        "An honest method puts the truth anywhere among its draws with equal chance, so the bars are level. A U shape "
        "means intervals that are too narrow, a hump intervals that are too wide, and a slope a bias."
    )
    figure = Figure("ranks", "Where the truth fell", caption, [_ranks(row, found["rank_draws"]) for row in rows])
    write_text(folder / "ranks.svg", figure.document())
    planning = [row for row in rows if row["quantity"] in ("R0", "Rv", "critical_coverage")]
    write_page(
        folder / "calibration.html", "calibration.html", found=found, rows=rows, planning=planning, figure=figure
    )
