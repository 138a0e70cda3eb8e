"""The ages of a population, cut into cells within which every rate is constant."""

import math
from itertools import pairwise

import numpy as np

from serofit.dynamics.cells import NODES, POINTS, Cell
from serofit.dynamics.phases import GONE, Phases
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Setting
from serofit.solvers.lives import Array, gauss

OLD = 90.0
"""Exponential survival needs only one cell from this age on, or from the last age at which anything changes."""


def _edges(setting: Setting, programme: Programme, ages: tuple[float, float], fine: int) -> Array:
    population = setting.population
    end = population.edges[-1] if math.isfinite(population.edges[-1]) else max(population.edges[-2], OLD, ages[1])
    oldest = population.edges[-1]
    fixed = {0.0, *setting.mixing.bands, *(age for window in programme.windows for age in window)}
    edges = [age for age in fixed if age < oldest]
    # A sliver of a cell would force tiny steps in time, and these ages need not be edges.
    edges += [age for age in ages if age < oldest - 0.25 and min(abs(age - edge) for edge in edges) > 0.25]
    if math.isfinite(oldest) or end > max(edges) + 0.25:
        edges.append(end)
    # Cells widen with age, as about 1.5 + age / 6.
    stretched = np.log(9 + np.unique(np.round(edges, 9)))
    pieces = [np.linspace(a, b, fine * math.ceil(6 * (b - a)), endpoint=False) for a, b in pairwise(stretched)]
    return (np.exp(np.concatenate([*pieces, stretched[-1:]])) - 9).round(9)


class AgeGrid:
    """The share of each birth cohort in each phase is a polynomial in age on each cell. Arrays are by node."""

    def __init__(self, setting: Setting, programme: Programme, ages: tuple[float, float], fine: int) -> None:
        population, mixing = setting.population, setting.mixing
        self.fine, edges = fine, _edges(setting, programme, ages, fine)
        # Weighting by exponential survival makes the sums over age obey the papers' equations exactly.
        rates = np.full(len(edges) - 1, population.death_rate[0] if population.is_exponential else 0.0)
        if math.isinf(population.edges[-1]):
            rates = np.append(rates, population.death_rate[-1])
            edges = np.append(edges, edges[-1] + GONE / rates[-1])
        spans = list(pairwise(edges))
        cells = [
            Cell.between(a, b, np.exp(-rate * (b - a) * POINTS)) for (a, b), rate in zip(spans, rates, strict=True)
        ]
        self.narrowest = float(min(np.diff(edges).min(), 2 / max(rates.max(), 1e-9)))
        self.drift = np.array([cell.drift for cell in cells])
        self.lift = np.array([cell.lift for cell in cells])
        self.outlet = np.array([cell.basis(upper) for cell, upper in zip(cells, edges[1:], strict=True)])
        roots, modes = np.linalg.eig(self.drift)
        self._modes = roots, modes * np.linalg.solve(modes, self.lift[:, :, None]).transpose(0, 2, 1)
        middles = np.repeat((edges[:-1] + edges[1:]) / 2, NODES)
        self.band = np.searchsorted(mixing.bands, middles, side="right") - 1
        windows = np.reshape(programme.windows, (-1, 2))
        self.in_window = (windows[:, 0] < middles[:, None]) & (middles[:, None] < windows[:, 1])

        weights = []
        for cell, (lower, upper) in zip(cells, spans, strict=True):
            kinks = [age for age in (*population.edges, *ages) if lower < age < upper]
            age, weight = (part.ravel() for part in gauss(np.union1d(np.linspace(lower, upper, 16), kinks), 5))
            factors = np.array([np.ones_like(age), age, (ages[0] < age) & (age < ages[1])])
            weights.append(factors * weight * population.density(age) @ cell.basis(age))
        people, by_age, chosen = np.concatenate(weights, axis=1)
        # Each of these turns values by node into a mean: over everyone, times age, over the chosen ages, by band.
        self.everyone, self.by_age = people / people.sum(), by_age / people.sum()
        self.chosen = chosen / chosen.sum() if chosen.any() else chosen
        self.in_band = people / np.bincount(self.band, people)[self.band]
        self.by_band = self.in_band[:, None] * (self.band[:, None] == np.arange(len(mixing.bands)))

    def steady(self, phases: Phases, foi: Array, doses: Array, newborn: Array) -> Array:
        """The shares by phase and node that stay as they are, under a force of infection by band and doses by node."""
        hazards = foi[self.band[::NODES], None, None], doses[::NODES, None, None]
        rates = phases.waiting + hazards[0] * phases.infection + hazards[1] * phases.vaccination
        # In the eigenvectors of a cell's drift the nodes come apart, and a cell is a linear map of what enters it.
        roots, modes = self._modes
        responses = -np.linalg.inv(rates[:, None] + roots[:, :, None, None] * np.eye(len(newborn)))
        maps = (modes @ responses.reshape(len(roots), NODES, -1)).real.reshape(responses.shape)
        shares, entering = [], newborn
        for cell, outlet in zip(maps, self.outlet, strict=True):
            shares.append(cell @ entering)
            entering = outlet @ shares[-1]
        return np.ascontiguousarray(np.concatenate(shares).T)
