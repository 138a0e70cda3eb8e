"""A programme followed through time from the natural equilibrium. `docs/dynamics.md` defines what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from serofit.dynamics.ages import AgeGrid
from serofit.dynamics.phases import Expansion, one_draw
from serofit.dynamics.trajectory import REMEDY, Trajectory
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.steady import Analyst
from serofit.errors import SolverError
from serofit.solvers.lives import Array

QUANTITIES = ("incidence", "susceptible", "R_effective", "mean_age_at_infection", "incidence_at_ages")
IMPORTED = 1e-6
"""The force of infection never falls below this share of the natural one.

That is about one infection a year in a large country. Without a floor the rebound would grow from a minute fraction
of one person, too late and too high.
"""
# Grids are tried in turn: into how many each cell is cut, and the error in R0 and Rv that is accepted there.
GRIDS = {1: 1e-3, 2: 3e-3, 4: 1e-2}
# A rebound is a rise to this multiple of the lowest incidence so far, and to this share of the natural incidence.
RISE, NOTICEABLE = 1.5, 0.01
# Below this share of the natural incidence, chance and imported cases decide when infection returns.
FADED = 1e-4


def _band(values: Array) -> dict[str, float] | None:
    """Over the draws that have a value; None where those are fewer than half."""
    known = values[np.isfinite(values)]
    if 2 * len(known) < len(values):
        return None
    return dict(zip(("median", "lower", "upper"), np.quantile(known, [0.5, 0.025, 0.975]).tolist(), strict=True))


def _rebound(ratio: Array) -> tuple[float, float, float]:
    """The years of honeymoon, and the year and height of the first peak. NaN for what the horizon does not show."""
    risen = np.flatnonzero((ratio >= RISE * np.minimum.accumulate(ratio)) & (ratio >= NOTICEABLE))
    if not len(risen):
        return np.nan, np.nan, np.nan
    trough = int(np.argmin(ratio[: risen[0]]))
    falls = np.flatnonzero(np.diff(ratio[risen[0] :]) < 0)
    peak = risen[0] + falls[0] if len(falls) else len(ratio) - 1
    honeymoon = trough + int(np.argmax(ratio[trough:] >= (ratio[trough] + ratio[peak]) / 2)) - 1
    return (honeymoon, peak, ratio[peak]) if len(falls) else (honeymoon, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Projection:
    """By draw and year. Infections are those of the year that ends there; the rest is as it stands on that date."""

    incidence: Array
    susceptible: Array
    R_effective: Array
    mean_age_at_infection: Array  # NaN where there are no infections
    incidence_at_ages: Array  # NaN where nobody lives at those ages
    shares: dict[str, Array]  # by state, `dead` included, of those who would be alive without the disease

    def rows(self) -> list[tuple[str, int, float, float, float]]:
        """Quantity, year, median and 95% band. A year in which most draws have no value has no row."""
        rows = []
        for name in QUANTITIES:
            values = getattr(self, name)
            years = np.flatnonzero(2 * np.isfinite(values).sum(axis=0) >= len(values))
            quantile: Any = np.quantile if np.isfinite(values).all() else np.nanquantile
            bands = quantile(values[:, years], [0.5, 0.025, 0.975], axis=0).T.tolist() if len(years) else []
            rows += [(name, int(year), mid, low, high) for year, (mid, low, high) in zip(years, bands, strict=True)]
        return rows

    def findings(self) -> dict[str, Any]:
        """The honeymoon, the rebound and the change at the chosen ages. Ratios are to no vaccination."""
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = self.incidence / self.incidence[:, :1]
            at_ages = self.incidence_at_ages[:, 1:] / self.incidence_at_ages[:, :1]
        honeymoon, year, peak = np.array([_rebound(draw) for draw in ratio]).T
        return {
            "honeymoon_years": _band(honeymoon),
            "rebound_year": _band(year),
            "rebound_peak_ratio": _band(peak),
            "infections_at_ages_ratio": _band(at_ages.mean(axis=1)),
            "peak_at_ages_ratio": _band(at_ages.max(axis=1)),
            "p_rebound": float(np.isfinite(honeymoon).mean()),
            "p_fade_out": float((ratio.min(axis=1) < FADED).mean()),
            # The margin keeps rounding from counting as harm.
            "p_worse_at_ages": float((at_ages.mean(axis=1) > 1 + 1e-4).mean()),
        }


def project(
    setting: Setting,
    programme: Programme,
    draws: Draws,
    years: int,
    ages: tuple[float, float],
    *,
    start: Mapping[str, float] | None = None,
    imported: float = IMPORTED,
) -> Projection:
    """`draws` holds every parameter, the programme's values, R0 and the natural force of infection.

    `start` replaces the natural equilibrium by these shares of states, just entered and alike at every age.
    With `imported=0` the population is closed, as in the papers.
    """
    expand = Expansion(setting, programme)
    if start is not None and (
        set(start) - set(expand.states) or min(start.values()) < 0 or abs(sum(start.values()) - 1) > 1e-9
    ):
        raise ValueError(f"`start` needs shares that add up to 1, of these states: {', '.join(expand.states)}.")
    draws = draws | {"Rv": Analyst(setting).reproduction(programme, draws)}
    grid = cache(lambda fine: AgeGrid(setting, programme, ages, fine))
    results = []
    for index in range(len(draws["R0"])):
        values = one_draw(draws, index)
        attempts = (Trajectory(setting, programme, expand, grid(fine), values) for fine in GRIDS)
        trajectory = next((attempt for attempt in attempts if attempt.error < GRIDS[attempt.grid.fine]), None)
        if trajectory is None:
            raise SolverError(f"No grid of the projection reproduces R0 and Rv, so there is no result. {REMEDY}")
        results.append(trajectory.follow(years, imported, start))
    quantities, shares = (
        {name: np.array([draw[name] for draw in part]) for name in part[0]} for part in zip(*results, strict=True)
    )
    return Projection(**quantities, shares=shares)
