"""Hazards that depend on the time spent in a state.

`given` holds the arguments of a shape:

    PIECEWISE   time, rate, time, rate, …: each rate holds from its time on, and there is none before the first
    PERALTA     delay, κ0, κ1, plateau time, plateau rate: (43) of Peralta et al.
    GAMMA       shape, rate
    WEIBULL     shape, scale
"""

import math

from serofit.kernels.layout import GAMMA, PERALTA, PIECEWISE, WEIBULL
from serofit.native.compiler import kernel
from serofit.native.dual import size
from serofit.native.structs import Dual, Duals

EDGE = 1e-10
"""A time this close to a kink belongs to the piece before it, so that rounding cannot choose a derivative."""
REACH = 6.0
"""Eight Gauss points integrate an exponential over this many lifetimes to about 1e-10."""
FOREVER = 1e300


@kernel
def gamma_hazard(shape: Dual, x: Dual) -> Dual:
    """−log Q(shape, x), by the series for small x and the continued fraction for large."""
    # Stirling's series gives log Γ, and through the dual numbers its derivative too.
    z, product = shape, 1.0 + 0.0 * shape
    while z < 12.0:
        product *= z
        z += 1.0
    w = 1.0 / (z * z)
    series = (1.0 / 12.0 - w * (1.0 / 360.0 - w * (1.0 / 1260.0 - w / 1680.0))) / z
    log_gamma = (z - 0.5) * math.log(z) - z + 0.9189385332046728 + series - math.log(product)
    log_front = shape * math.log(x) - x - log_gamma
    if x < shape + 3.0:
        term = total = 1.0 / shape
        for n in range(1, 5000):
            term *= x / (shape + n)
            total += term
            if size(term) < 1e-14 * total.value:
                break
        return -math.log(1.0 - total * math.exp(log_front))
    b = x + 1.0 - shape
    c, d = FOREVER + 0.0 * b, 1.0 / b
    fraction = d
    for n in range(1, 5000):
        a = -n * (n - shape)
        b += 2.0
        d = 1.0 / (a * d + b)
        c = b + a / c
        fraction *= d * c
        if size(d * c - 1.0) < 1e-14:
            break
    return -log_front - math.log(fraction)


@kernel
def cumulative_hazard(shape: int, given: Duals, count: int, time: float) -> Dual:
    total = 0.0 * given[0]
    if shape == PIECEWISE:
        for k in range(0, count, 2):
            if time > given[k] + EDGE:
                end = given[k + 2] if k + 2 < count and time > given[k + 2] + EDGE else time
                total += given[k + 1] * (end - given[k])
    elif shape == PERALTA:
        plateau = given[3] if given[3] > given[0] else given[0]
        rising = (plateau if time > plateau + EDGE else time) - given[0]
        if rising > 0.0:
            x = given[2] * rising
            # ∫ u² exp(−xu) du over [0, 1]; the closed form cancels for small x.
            if x < 0.02:
                area = 1.0 / 3.0 - x * (0.25 - x * (0.1 - x * (1.0 / 36.0 - x / 168.0)))
            else:
                area = (2.0 - math.exp(-x) * (2.0 + x * (2.0 + x))) / (x * x * x)
            total += given[1] * rising * rising * rising * area
        if time > plateau + EDGE:
            total += given[4] * (time - plateau)
    elif shape == GAMMA and time * given[1] > 0.0:
        total = gamma_hazard(given[0], given[1] * time)
    elif shape == WEIBULL and time > 0.0:
        total = math.exp(given[0] * math.log(time / given[1]))
    return total


@kernel
def next_kink(shape: int, given: Duals, count: int, time: float) -> float:
    """The next time at which the hazard jumps or bends."""
    kink = FOREVER
    if shape in (PIECEWISE, PERALTA):
        for k in range(0, count - 1, 2 if shape == PIECEWISE else 3):
            if given[k] > time + EDGE:
                kink = min(kink, given[k].value)
    return kink


@kernel
def smooth_until(shape: int, given: Duals, count: int, time: float) -> float:
    """How far from `time` survival is smooth enough for one Gauss rule."""
    end = FOREVER
    if shape == PIECEWISE:
        for k in range(0, count, 2):
            if time + EDGE >= given[k]:
                end = time + REACH / given[k + 1].value
    elif shape == PERALTA and time + EDGE >= given[0]:
        if time + EDGE >= given[3]:
            end = time + REACH / given[4].value
        else:
            end = time + min(2.0 / given[2].value, 1.5 * given[1].value ** (-1.0 / 3.0))
    elif shape == GAMMA:
        k, scale = given[0].value, 1.0 / given[1].value
        # Near 0 survival has a branch point, so pieces shrink towards it.
        first = scale * max(1e-7 ** (1.0 / (k + 1.0)), k - 6.0 * math.sqrt(k))
        end = max(first, min(4.0 * time, time + scale * max(REACH, 2.5 * math.sqrt(k))))
    elif shape == WEIBULL:
        k, scale = given[0].value, given[1].value
        growth = min(20.0, 1.0 + 3.0 / (time / scale) ** k) ** (1.0 / k)
        end = max(scale * 1e-7 ** (1.0 / (k + 1.0)), time * min(4.0, growth))
    return min(end, next_kink(shape, given, count, time))
