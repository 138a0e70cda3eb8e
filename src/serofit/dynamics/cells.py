"""Carry people along age, or along the time in a state, as one polynomial for each stretch of it.

This is the upwind discontinuous Galerkin method. It conserves people exactly, and four nodes a cell give steady
states of seventh order, so a few wide cells do the work of thousands of narrow cohorts.
"""

from dataclasses import dataclass

import numpy as np

from serofit.solvers.lives import Array, gauss

NODES = 4
# A rule on [0, 1] that is finer towards 0, where survival may have a branch point or fall steeply.
POINTS, WEIGHTS = (part.ravel() for part in gauss([0, 1e-6, 1e-4, 1e-3, 0.01, 0.03, *np.linspace(0.1, 1, 10)], 6))


@dataclass(frozen=True)
class Cell:
    """A function on the cell, held as its values at the Gauss nodes of a weight."""

    nodes: Array
    mass: Array  # the integral of the weight that each node stands for
    coefficients: Array  # of each node's Lagrange polynomial, in powers of (x − centre) / spread
    centre: float
    spread: float
    lower: float

    @classmethod
    def between(cls, lower: float, upper: float, weight: Array, count: int = NODES) -> "Cell":
        """`weight` is given at `POINTS` of the cell, relative to its value at `lower`."""
        points, measure = lower + (upper - lower) * POINTS, (upper - lower) * WEIGHTS * weight
        centre = float(measure @ points / measure.sum())
        spread = float(np.sqrt(measure @ (points - centre) ** 2 / measure.sum()))
        scaled = (points - centre) / spread
        orthogonal = np.linalg.qr(np.sqrt(measure)[:, None] * np.vander(scaled, count, increasing=True))[0]
        roots, vectors = np.linalg.eigh(orthogonal.T * scaled @ orthogonal)
        coefficients = np.linalg.inv(np.vander(roots, increasing=True))
        return cls(centre + spread * roots, measure.sum() * vectors[0] ** 2, coefficients, centre, spread, lower)

    def basis(self, points: Array | float) -> Array:
        """Each node's polynomial, in the last axis."""
        scaled = (np.asarray(points)[..., None] - self.centre) / self.spread
        return scaled ** np.arange(len(self.nodes)) @ self.coefficients

    @property
    def lift(self) -> Array:
        """How fast each node's value follows the value that enters the cell."""
        return self.basis(self.lower) / self.mass

    @property
    def drift(self) -> Array:
        """The rate of change of the values when nothing enters."""
        powers = np.arange(len(self.nodes))
        scaled = (self.nodes[:, None] - self.centre) / self.spread
        slopes = powers * scaled ** np.maximum(powers - 1, 0) @ self.coefficients / self.spread
        return -slopes - np.outer(self.lift, self.basis(self.lower))
