"""Search for the posterior's modes. A vaccinated survey can have a false one that would trap a chain."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from serofit.errors import SolverError
from serofit.inference.target import Target
from serofit.solvers.lives import Array

CANDIDATES = 200
NEGLIGIBLE = math.log(1e-3)


@dataclass(frozen=True, eq=False)
class Mode:
    position: Array
    covariance: Array
    log_mass: float  # by Laplace's approximation


def _climb(target: Target, start: Array) -> tuple[Array, float]:
    def descend(position: Array) -> tuple[float, Array]:
        value, gradient = target(position)
        return (-value if math.isfinite(value) else 1e30), -gradient

    # Without bounds, a line search wanders off to rates that take long to solve and mean nothing.
    bounds = np.column_stack([start - 12, start + 12])
    result = minimize(descend, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxfun": 400, "ftol": 1e-8})
    return result.x, -result.fun


def _describe(target: Target, position: Array, height: float, widest: float) -> Mode:
    step = 1e-3 * np.eye(target.count)
    hessian = np.array([target(position - move)[1] - target(position + move)[1] for move in step]) / 2e-3
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    variance = 1 / np.clip(np.abs(curvature), 1 / widest**2, 1e12)
    return Mode(position, (axes * variance) @ axes.T, height + 0.5 * np.log(variance).sum())


def find_modes(target: Target, rng: np.random.Generator, climbs: int) -> list[Mode]:
    """Those that hold a share of the posterior worth sampling, the largest first."""
    candidates = target.priors.draw(CANDIDATES if climbs > 3 else 30, rng)
    heights = np.array([target(position)[0] for position in candidates])
    usable = np.flatnonzero(np.isfinite(heights))
    if not len(usable):
        raise SolverError("The model gives no finite likelihood anywhere in the prior. Check the fixed parameters.")
    # Half of the climbs start from the best candidates, and half from anywhere.
    best = usable[np.argsort(-heights[usable])[: (climbs + 1) // 2]]
    peaks = [_climb(target, candidates[index]) for index in dict.fromkeys([*best, *usable[: climbs // 2]])]
    peaks.sort(key=lambda peak: -peak[1])
    modes: list[Mode] = []
    for position, height in peaks:
        if height < peaks[0][1] - 25:
            break
        if not any(_same_hill(target, mode.position, position, height) for mode in modes):
            modes.append(_describe(target, position, height, 2 * candidates.std(axis=0).max()))
    modes.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in modes if mode.log_mass > modes[0].log_mass + NEGLIGIBLE]


def _same_hill(target: Target, summit: Array, position: Array, height: float) -> bool:
    """Whether the way to a higher peak has no valley that a chain would be slow to cross."""
    return all(target(position + share * (summit - position))[0] > height - 3 for share in np.linspace(0.1, 0.9, 9))
