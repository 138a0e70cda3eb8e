"""The smallest effort at which Rv = 1.

Effort runs from 0 to 1. For doses at birth it is the share immunised. In windows it is z / (1 + z), where z is the
rate times the width, so that 1 is the limit of vaccinating everyone at once.
"""

import math

import numpy as np

from serofit.kernels.equilibrium import reproduction
from serofit.kernels.layout import IMMUNISED_AT_BIRTH, INSTANT, Work
from serofit.native.compiler import kernel
from serofit.native.dual import derivative, seeded
from serofit.native.pointers import clear, duals
from serofit.native.structs import Dual

# Rv need not fall steadily: protection given sooner also wanes sooner. So the search goes up from no effort.
SCAN = np.array([0.0, 0.5, 0.75, 0.92, 1.0])


@kernel
def excess(work: Work, effort: float) -> Dual:
    """Rv − 1, with its derivative by the effort."""
    problem = work.problem
    x = seeded(min(effort, 1.0 - 1.0 / INSTANT), 0, 1.0)
    for window in range(problem.windows):
        work.theta[problem.rates + window] = x / (1.0 - x) / problem.width[window]
    if not problem.windows:
        work.theta[IMMUNISED_AT_BIRTH] = x
    clear(work.theta + problem.steady, problem.bands)
    return reproduction(work, problem.vaccinated, problem.steady, duals(problem.bands)) - 1.0


@kernel
def critical_effort(work: Work) -> float:
    """Infinite where no effort is enough."""
    lower, at_lower = 0.0, excess(work, 0.0)
    if at_lower <= 0.0:
        return 0.0
    upper, at_upper = lower, at_lower
    for point in range(1, len(SCAN)):
        upper, at_upper = SCAN[point], excess(work, SCAN[point])
        left, right = lower, upper
        # Between a falling and a rising end lies a minimum, which may dip below 1.
        if at_upper > 0.0 and derivative(at_lower, 0) < 0.0 < derivative(at_upper, 0):
            while right - left > 1e-4 and at_lower + derivative(at_lower, 0) * (right - left) * 2.0 < 0.0:
                middle = 0.5 * (left + right)
                inside = excess(work, middle)
                if inside <= 0.0:
                    upper, at_upper = middle, inside
                    break
                left, right = (middle, right) if derivative(inside, 0) < 0.0 else (left, middle)
        if at_upper <= 0.0:
            break
        lower, at_lower = upper, at_upper
    if at_upper > 0.0:
        return math.inf
    effort = lower + (upper - lower) * (at_lower / (at_lower - at_upper)).value
    for _ in range(100):
        here = excess(work, effort)
        lower, upper = (effort, upper) if here > 0.0 else (lower, effort)
        step = here.value / derivative(here, 0)
        if abs(step) < 1e-5 * effort * (1.0 - effort) or upper - lower < 1e-12:
            return min(max(effort - step, lower), upper)
        effort = effort - step if lower < effort - step < upper else 0.5 * (lower + upper)
    work.failed += 1
    return effort
