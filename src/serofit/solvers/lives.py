"""Cut a cohort's life into steps of constant rates, and tie a survey's rows to those steps."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from serofit.kernels import layout
from serofit.population.demography import Population

Array = NDArray[np.float64]
Era = Literal["natural", "steady", "since"]
"""Before vaccination, at the programme's steady state, or some years into it."""

NEWBORN = 1e-15  # stands for age 0, since a value is read at the end of a step
_legendre_rule = cache(np.polynomial.legendre.leggauss)


def gauss(edges: Sequence[float] | Array, points: int) -> tuple[Array, Array]:
    """Nodes and weights, one row for each piece between `edges`."""
    nodes, weights = _legendre_rule(points)
    lower, width = np.asarray(edges)[:-1, None], np.diff(edges)[:, None]
    return lower + width * (nodes + 1) / 2, width * weights / 2


def subdivide(edges: Iterable[float], longest: float) -> Array:
    """Whole pieces come first, so that many steps are equally long and share a matrix."""
    # Ages that differ only by rounding would make steps too short to solve.
    cuts = sorted({age if age == NEWBORN else round(age, 9) for age in edges})
    return np.concatenate([*(np.arange(a, b - min(1e-9, (b - a) / 2), longest) for a, b in pairwise(cuts)), cuts[-1:]])


@dataclass(frozen=True, eq=False)
class Schedule:
    """The ages at which rates change, and the slots that hold those rates."""

    bands: Array
    windows: tuple[tuple[float, float], ...]
    years_running: float | None
    first_foi: dict[Era, int]
    first_rate: int
    kills: bool

    def edges(self, era: Era) -> set[float]:
        windows = [] if era == "natural" else [age for window in self.windows for age in window if math.isfinite(age)]
        return {0.0, *self.bands, *windows}

    def _life(self, cuts: Array, era: Era, start: float, **fields: Any) -> layout.Life:
        """The cohort is in `era` from age `start` on, and unvaccinated before. The last age stands for the tail."""
        ages = np.append((cuts[:-1] + cuts[1:]) / 2, cuts[-1] + 1)
        band = np.searchsorted(self.bands, ages, side="right") - 1
        vaccination = np.full(len(ages), layout.NOTHING)
        for number, (lower, upper) in enumerate(() if era == "natural" else self.windows):
            vaccination[(ages > max(lower, start)) & (ages < upper)] = self.first_rate + number
        return layout.Life(
            steps=len(cuts) - 1,
            end=np.append(cuts[1:], np.inf),
            foi=band + np.where(ages > start, self.first_foi[era], self.first_foi["natural"]),
            vaccination=vaccination,
            immunised=layout.IMMUNISED_AT_BIRTH if era != "natural" and start == 0 else layout.NOTHING,
            band=band,
            **fields,
        )

    def exposure(self, era: Era, population: Population, infectious: bool) -> layout.Life:
        """A whole life, weighted by the people at each age."""
        end, dying = population.edges[-1], bool(population.death_rate.any())
        edges = [age for age in {*self.edges(era), *population.edges} if age <= end and math.isfinite(age)]
        # Within a step the density is taken as a quadratic, which is good to 1e-9 while under 5% die.
        cuts = subdivide(edges, min(1.0, population.years_lived() / population.level.max() / 20) if dying else 1e9)
        terms = 3 if dying else 2
        nodes, _ = gauss(cuts, 5)
        before_end, weight = (1 - gauss([0, 1], 5)[0][0]), gauss([0, 1], 5)[1][0]
        root = np.sqrt(weight)
        fit = np.linalg.pinv(root[:, None] * before_end[:, None] ** np.arange(terms)) * root
        to_moments = np.array([1, 1, 2])[:terms] / np.diff(cuts)[:, None] ** np.arange(terms)
        people = population.density(nodes)
        weights, age_weights = (
            np.pad(density @ fit.T * to_moments, ((0, 1), (0, 3 - terms))) for density in (people, people * nodes)
        )
        return self._life(
            cuts,
            era,
            0.0,
            moments=terms,
            channels=1 + infectious,
            exposure=1,
            weights=weights,
            age_weights=age_weights,
            tail_people=float(population.density(cuts[-1])),
            tail_death_rate=population.death_rate[-1] if math.isinf(end) else 0.0,
        )

    def _read(self, era: Era, start: float, spans: list[tuple[int, float, float, float]]) -> tuple[layout.Life, Array]:
        """One life, and its readings for spans of (row, weight, lower, upper)."""
        row, weight, lower, upper = np.array(spans).T
        lower, upper = lower.round(9), np.maximum(upper.round(9), NEWBORN)
        banded = upper - lower > 2e-9
        edges = [age for age in {*self.edges(era), start} if age < upper.max()]
        # A mean among the living is taken as a ratio of integrals, which needs short steps where the disease kills.
        cuts = subdivide([*edges, *lower[banded], *upper], 2.0 if self.kills and banded.any() else 1e9)
        life = self._life(cuts, era, start, moments=int(banded.any()), channels=1 + self.kills)
        first, last = np.searchsorted(cuts, lower * (1 - 1e-13)), np.searchsorted(cuts, upper * (1 - 1e-13)) - 1
        weight = weight / np.where(banded, upper - lower, 1.0)
        return life, np.column_stack([row, weight, np.where(banded, first, -1), last])

    def pieces(self, lower: float, upper: float, longest: float) -> Array:
        """Ages between which the population is smooth some years into a programme."""
        edges = self.edges("since")
        echoes = {age + (self.years_running or 0) for age in edges}
        return subdivide([lower, upper, *(age for age in edges | echoes if lower < age < upper)], longest)

    def design(self, groups: Iterable[tuple[Era, Array, Array]]) -> layout.Design:
        """Rows are numbered through the groups, each of which is an era with lower and upper ages."""
        lives: list[tuple[layout.Life, Array]] = []
        rows = 0
        for era, lowers, uppers in groups:
            # Those older than the programme each met it at another age, and so each need a life of their own.
            oldest = self.years_running if era == "since" and self.years_running else math.inf
            spans = []
            for row, (lower, upper) in enumerate(zip(lowers, uppers, strict=True), rows):
                if lower < oldest or upper == oldest:
                    end = min(upper, oldest)
                    spans.append((row, (end - lower) / (upper - lower) if upper > lower else 1.0, lower, end))
                if upper > oldest:
                    for age, weight in self._nodes(max(lower, oldest), upper, upper - lower):
                        lives.append(self._read(era, age - oldest, [(row, weight, age, age)]))
            if spans:
                lives.append(self._read(era, 0.0, spans))
            rows += len(lowers)
        readings = np.concatenate([np.zeros((0, 4)), *(table for _, table in lives)])
        return layout.Design(
            rows=rows,
            lives=len(lives),
            life=[life for life, _ in lives],
            first_reading=np.cumsum([0, *(len(table) for _, table in lives)]),
            row=readings[:, 0],
            weight=readings[:, 1],
            first_step=readings[:, 2],
            last_step=readings[:, 3],
        )

    def _nodes(self, lower: float, upper: float, width: float) -> Iterable[tuple[float, float]]:
        if width == 0:
            yield upper, 1.0
        for a, b in pairwise(self.pieces(lower, upper, 5.0)):
            # Curves bend sharply only where a window is open at the start or the end of someone's years under it.
            ends = ((a + b) / 2, (a + b) / 2 - (self.years_running or 0))
            steep = any(start < age < end < math.inf for start, end in self.windows for age in ends)
            nodes, weights = gauss([a, b], 4 if steep else 2 if b - a <= 1 else 3)
            yield from zip(nodes[0], weights[0] / width, strict=True)
