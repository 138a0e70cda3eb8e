"""Legendre polynomials on [0, 1], in which the Volterra iteration holds each stretch of age."""

import numpy as np
from numpy.polynomial import legendre

from serofit.native.compiler import kernel
from serofit.native.structs import Dual, Duals, Floats

TERMS = 8

_points, _weights = legendre.leggauss(TERMS)
GAUSS, GAUSS_WEIGHT = (_points + 1) / 2, _weights / 2
# Radau's points include the stretch's end, which makes the scheme conservative and stable for any rate.
_radau = np.sort(legendre.legroots([0] * (TERMS - 1) + [-1, 1]).real)
RADAU = np.append((_radau[:-1] + 1) / 2, 1.0)
FROM_RADAU = np.linalg.inv(legendre.legvander(2 * RADAU - 1, TERMS - 1)).ravel()

# Integration is tridiagonal in this basis: term m of ∫f is BAND[m] f[m−1] + DIAGONAL[m] f[m] − BAND[m+2] f[m+1].
BAND = 1 / (4 * np.arange(TERMS + 2) - 2)
DIAGONAL = np.array([0.5] + [0.0] * (TERMS - 2) + [BAND[TERMS]])
DIFFERENTIATE = np.linalg.inv(np.diag(DIAGONAL) + np.diag(BAND[1:TERMS], -1) - np.diag(BAND[2:-1], 1)).ravel()

_order = np.arange(TERMS)
_KEEP, _DROP = (2 * _order + 1) / (_order + 1), _order / (_order + 1)


@kernel
def fill_basis(position: float, basis: Floats) -> None:
    x = 2.0 * position - 1.0
    before, now = 0.0, 1.0
    for m in range(TERMS):
        basis[m] = now
        before, now = now, _KEEP[m] * x * now - _DROP[m] * before


@kernel
def combine(coefficients: Duals, basis: Floats) -> Dual:
    total = coefficients[0] * basis[0]
    for m in range(1, TERMS):
        total += coefficients[m] * basis[m]
    return total


@kernel
def fill_pivots(decay: Dual, pivot: Duals) -> None:
    """Factor I + decay × ∫ for `convolve`."""
    pivot[0] = 1.0 / (1.0 + decay * DIAGONAL[0])
    for m in range(1, TERMS):
        pivot[m] = 1.0 / (1.0 + decay * (DIAGONAL[m] + BAND[m] * BAND[m + 1] * decay * pivot[m - 1]))


@kernel
def convolve(start: Dual, inflow: Duals, width: float, decay: Dual, pivot: Duals, out: Duals) -> None:
    """Those in a state that is left at a constant rate: the inflow against an exponential kernel, losing no mass."""
    out[0] = (start + width * (DIAGONAL[0] * inflow[0] - BAND[2] * inflow[1])) * pivot[0]
    for m in range(1, TERMS):
        above = -BAND[m + 2] * inflow[m + 1] if m + 1 < TERMS else DIAGONAL[m] * inflow[m]
        out[m] = (width * above + BAND[m] * (width * inflow[m - 1] - decay * out[m - 1])) * pivot[m]
    for m in range(TERMS - 2, -1, -1):
        out[m] += BAND[m + 2] * decay * pivot[m] * out[m + 1]
