"""States in which time matters: who is still there, of all who entered at earlier ages."""

import math

from serofit.kernels.hazards import EDGE, FOREVER, REACH, cumulative_hazard, smooth_until
from serofit.kernels.layout import PIECEWISE
from serofit.kernels.polynomials import GAUSS, GAUSS_WEIGHT, TERMS, fill_basis
from serofit.native.compiler import kernel
from serofit.native.dual import same
from serofit.native.pointers import clear, duals, floats
from serofit.native.structs import Dual, Duals, Floats, Struct

GONE = 27.0
"""Beyond this cumulative hazard fewer than 2e-12 remain."""

# What a clock keeps of each stretch: the force of infection, the sum of the hazards that do not depend on time in the
# state, whether anyone entered, and the inflow.
FOI, LOSS, ENTERED, INFLOW, RECORD = 0, 1, 2, 3, 3 + TERMS


class Clock(Struct):
    """One timed state. The risk of infection in it is `risk + fading × (1 − exp(−decay × time))`."""

    shape: int
    count: int
    given: Duals
    risk: Duals  # the risk on entry, the part of protection that fades, and its decay rate
    newborns: Duals  # one number
    edges: Floats  # of the stretches so far
    records: Duals
    ahead: Duals  # for the tail: its force of infection and its loss, with the death rate


@kernel
def fade(decay: Dual, time: float) -> Dual:
    """∫ exp(−decay × t) dt up to `time`."""
    return -math.expm1(-decay * time) / decay if decay * time > 1e-8 else time * (1.0 - 0.5 * decay * time)


@kernel
def piece_end(clock: Clock, time: float, fastest: float) -> float:
    if clock.risk[2] * time < GONE:
        fastest += clock.risk[2].value
    end = min(smooth_until(clock.shape, clock.given, clock.count, time), time + REACH / fastest)
    return max(end, time * (1.0 + 1e-9) + 1e-12)


@kernel
def years_ahead(clock: Clock, time: float) -> tuple[Dual, Dual]:
    """In the tail of life: the years still to spend in the state, and at risk in it, after `time` there."""
    foi, loss = clock.ahead[0], clock.ahead[1]
    risk, fading, decay = clock.risk[0], clock.risk[1], clock.risk[2]
    years = at_risk = 0.0 * loss
    if clock.shape == PIECEWISE and same(fading, 0.0):
        start, rate, left = time + years, loss, 1.0 + years
        for k in range(0, clock.count, 2):
            if clock.given[k] + EDGE > start:
                lost = -math.expm1(-rate * (clock.given[k] - start))
                years += left * lost / rate
                start, left = clock.given[k], left * (1.0 - lost)
            rate = loss + clock.given[k + 1]
        years += left / rate
        return years, years * risk
    protection = fading * math.exp(-decay * time)
    before = cumulative_hazard(clock.shape, clock.given, clock.count, time)
    lower, exponent = time, years
    while exponent < GONE and lower < FOREVER:
        upper = piece_end(clock, lower, (loss + foi * fading).value)
        for point in range(TERMS):
            then = lower + (upper - lower) * GAUSS[point]
            faded = fade(decay, then - time)
            exponent = cumulative_hazard(clock.shape, clock.given, clock.count, then) - before
            exponent += (loss + foi * fading) * (then - time) - foi * protection * faded
            left = math.exp(-exponent) * (GAUSS_WEIGHT[point] * (upper - lower))
            years += left
            at_risk += left * (risk + fading - protection * (1.0 - decay * faded))
        lower = upper
    return years, at_risk


@kernel
def recall(clock: Clock, current: int, age: float, in_tail: bool, out: Duals, own: Duals) -> None:
    """Those in the state at `age`, in out[0], and at risk in it, in out[1]; in the tail, their years ahead.

    The inflow of the `current` stretch is still being iterated, so `own` gets the weights of its terms: first for
    those present, then for those at risk. Stretches are walked from the latest back, carrying the hazards met since.
    """
    risk, fading, decay = clock.risk[0], clock.risk[1], clock.risk[2]
    fades = not same(fading, 0.0)
    basis, weights = floats(TERMS), duals(2 * TERMS)
    carried = sheltered = out[0] = out[1] = 0.0 * risk
    for stretch in range(current, -2, -1):
        # Stretch -1 stands for the newborns, who all entered at age 0.
        at_birth = stretch < 0
        record = clock.records + max(stretch, 0) * RECORD
        start = 0.0 if at_birth else clock.edges[stretch]
        end = min(age, clock.edges[stretch + 1])
        foi, loss = record[FOI], record[LOSS] + record[FOI] * fading
        if not same(clock.newborns[0] if at_birth else record[ENTERED], 0.0):
            clear(weights, 2 * TERMS)
            lower, exponent = age - end, 0.0 * risk
            while exponent < GONE:
                upper = min(piece_end(clock, lower, loss.value), age - start)
                for point in range(1 if at_birth else TERMS):
                    time = lower + (upper - lower) * GAUSS[point]
                    within = time - (age - end)
                    exponent = carried + loss * within + cumulative_hazard(clock.shape, clock.given, clock.count, time)
                    present, at_risk = 1.0 + 0.0 * risk, risk
                    if fades:
                        faded = fade(decay, within)
                        exponent -= fading * (foi * faded + (1.0 - decay * faded) * sheltered)
                        at_risk = risk - fading * math.expm1(-decay * time)
                    if in_tail:
                        present, at_risk = years_ahead(clock, time)
                    left = math.exp(-exponent)
                    if at_birth:
                        out[0] += clock.newborns[0] * left * present
                        out[1] += clock.newborns[0] * left * at_risk
                        return
                    left *= GAUSS_WEIGHT[point] * (upper - lower)
                    present, at_risk = present * left, at_risk * left
                    fill_basis((age - time - start) / (clock.edges[stretch + 1] - start), basis)
                    for m in range(TERMS):
                        weights[m] += present * basis[m]
                        weights[TERMS + m] += at_risk * basis[m]
                if upper >= age - start:
                    break
                lower = upper
            for m in range(TERMS):
                if stretch == current and not in_tail:
                    own[m], own[TERMS + m] = weights[m], weights[TERMS + m]
                else:
                    out[0] += weights[m] * record[INFLOW + m]
                    out[1] += weights[TERMS + m] * record[INFLOW + m]
            if exponent >= GONE and not fades:
                return
        carried += loss * (end - start)
        if fades:
            faded = fade(decay, end - start)
            sheltered = foi * faded + (1.0 - decay * faded) * sheltered
