"""From the years that a cohort spends at risk to R0, Rv and the force of infection that sustains itself.

Without a contact matrix one number is unknown: the factor by which every band's force of infection is scaled.
With one, the logarithm of each band's is. `Root` keeps the solution and the inverse of its Jacobian, so that one
more Newton step gives its exact derivatives.
"""

import math

from serofit.kernels.layout import COLUMNS, FIRST, INSTANT, R0, SATURATION, SECOND, Life, Work
from serofit.native.compiler import kernel
from serofit.native.dual import derivative, seeded
from serofit.native.pointers import call, clear, duals, floats
from serofit.native.structs import LANES, Dual, Duals, Floats, Struct

NEWTON_TOLERANCE = 1e-6  # of the last step taken; the error after it is about the square


class Root(Struct):
    life: Life
    foi: int  # the first slot of the force of infection that it solves for
    endemic: int  # and so `unknown` holds a solution
    unknown: Floats
    inverse: Floats


@kernel
def expose(work: Work, life: Life, at_risk: Duals) -> Dual:
    """Fill the years at risk in each band, and return the years infectious."""
    work.failed += call(work.problem.solver, (work, life))
    clear(at_risk, work.problem.bands)
    tilt = work.tilt[0]
    infectious = 0.0 * tilt
    for step in range(life.steps):
        out = work.out + step * COLUMNS
        for moment in range(life.moments):
            weight = life.weights[3 * step + moment] - tilt * life.age_weights[3 * step + moment]
            at_risk[life.band[step]] += weight * out[FIRST + moment]
            infectious += weight * out[SECOND + moment]
    if life.tail_death_rate > 0.0:
        out = work.out + life.steps * COLUMNS
        people = life.tail_people * (1.0 - tilt * (life.end[life.steps - 1] if life.steps else 0.0))
        at_risk[life.band[life.steps]] += people * out[FIRST]
        infectious += people * out[SECOND]
    return infectious


@kernel
def required_r0(work: Work, life: Life, foi: int, profile: Duals, scale: Dual) -> Dual:
    """The R0 at which the force of infection `scale × profile` is steady under separable mixing: (23) and (35)."""
    problem = work.problem
    at_risk = duals(problem.bands)
    for band in range(problem.bands):
        work.theta[foi + band] = scale * profile[band]
    infectious = expose(work, life, at_risk)
    lived = exposed = 0.0 * scale
    years = 0.0
    for band in range(problem.bands):
        lived += profile[band] * profile[band] * problem.years[band]
        exposed += profile[band] * profile[band] * at_risk[band]
        years += problem.years[band]
    return (1.0 + work.theta[SATURATION] * infectious / years) * lived / exposed


@kernel
def fill_profile(work: Work, profile: Duals) -> None:
    """The proportions that the bands keep under separable mixing."""
    for band in range(work.problem.bands):
        profile[band] = work.theta[work.problem.natural + band] if work.problem.bands > 1 else 1.0


@kernel
def reproduction(work: Work, life: Life, foi: int, profile: Duals) -> Dual:
    """The reproduction number under the force of infection in theta: Rv where that is 0.

    Leaves in `profile` how infection would spread by band.
    """
    problem = work.problem
    bands = problem.bands
    if not problem.has_contacts:
        fill_profile(work, profile)
        peak = 0
        for band in range(bands):
            peak = band if profile[band] > profile[peak] else peak
        return work.theta[R0] / required_r0(work, life, foi, profile, work.theta[foi + peak] / profile[peak])
    at_risk, vector, image = duals(bands), floats(bands), floats(bands)
    expose(work, life, at_risk)
    for band in range(bands):
        vector[band] = 1.0
    radius = 0.0
    for _ in range(5000):
        largest = change = 0.0
        for i in range(bands):
            # The shift makes the power method converge for any matrix.
            image[i] = 0.2 * radius * vector[i]
            for j in range(bands):
                image[i] += problem.contacts[i * bands + j] * at_risk[j].value / problem.years[j] * vector[j]
            largest = max(largest, image[i])
        if largest == 0.0:
            return 0.0
        for i in range(bands):
            change += abs(image[i] / largest - vector[i])
            vector[i] = image[i] / largest
        radius = largest / 1.2
        if not change > 1e-7:
            break
    # Reciprocity makes the matrix symmetric, so Rayleigh's quotient doubles the digits and gives the derivatives.
    infections = norm = 0.0 * at_risk[0]
    for i in range(bands):
        profile[i] = vector[i]
        norm += at_risk[i] * (vector[i] * vector[i])
        for j in range(bands):
            infections += (
                at_risk[i] * at_risk[j] * (vector[i] * vector[j] * problem.contacts[i * bands + j] / problem.years[j])
            )
    return work.theta[R0] * infections / norm


@kernel
def solve_scale(work: Work, root: Root, profile: Duals, target: float) -> None:
    """Newton's method within a bracket, for the scale at which `required_r0` is `target`; 0 if it is more at 0."""
    scale, lower, upper = 0.0, 0.0, INSTANT
    for _ in range(100):
        excess = required_r0(work, root.life, root.foi, profile, seeded(scale, 0, max(scale, 1e-3))) - target
        root.endemic = scale > 0.0 or excess < 0.0
        if not root.endemic:
            return
        root.inverse[0] = max(scale, 1e-3) / derivative(excess, 0)
        lower, upper = (scale, upper) if excess < 0.0 else (lower, scale)
        root.unknown[0] = scale - excess.value * root.inverse[0]
        if abs(root.unknown[0] - scale) < NEWTON_TOLERANCE * scale + 1e-14:
            return
        if not lower < root.unknown[0] < upper:
            root.unknown[0] = min(0.5 * (lower + upper), 4.0 * scale + 0.1)
        if upper - lower < 1e-9 * upper:
            return
        scale = root.unknown[0]
    work.failed += 1


@kernel
def fill_mismatch(work: Work, root: Root, mismatch: Duals) -> None:
    """log λ − log K(λ ∘ x̄) by band, at the force of infection in theta."""
    problem = work.problem
    bands, foi = problem.bands, work.theta + root.foi
    infected = duals(bands)
    expose(work, root.life, infected)
    for band in range(bands):
        infected[band] *= work.theta[R0] * foi[band] / problem.years[band]
    for i in range(bands):
        pressure = 0.0 * foi[i]
        for j in range(bands):
            pressure += problem.contacts[i * bands + j] * infected[j]
        mismatch[i] = math.log(foi[i] / pressure)


@kernel
def invert(order: int, matrix: Floats) -> None:
    """In place, by Gauss and Jordan. The Jacobians here have a dominant diagonal."""
    for k in range(order):
        pivot = 1.0 / matrix[k * order + k]
        matrix[k * order + k] = 1.0
        for j in range(order):
            matrix[k * order + j] *= pivot
        for i in range(order):
            if i != k:
                factor, matrix[i * order + k] = matrix[i * order + k], 0.0
                for j in range(order):
                    matrix[i * order + j] -= factor * matrix[k * order + j]


@kernel
def balance(work: Work, root: Root, substitutions: int, iterations: int) -> bool:
    """Newton's method for a contact matrix, after some plain substitutions, which bring the bands into proportion."""
    bands = work.problem.bands
    steps, mismatch, foi = floats(bands), duals(bands), work.theta + root.foi
    for iteration in range(iterations):
        newton = iteration >= substitutions
        for first in range(0, bands if newton else 1, LANES):
            for band in range(bands):
                value = math.exp(root.unknown[band])
                foi[band] = seeded(value, band - first, value) if newton and 0 <= band - first < LANES else value
            fill_mismatch(work, root, mismatch)
            for j in range(first, min(first + LANES, bands)):
                for i in range(bands):
                    root.inverse[i * bands + j] = derivative(mismatch[i], j - first)
        if newton:
            invert(bands, root.inverse)
        largest = 0.0
        for i in range(bands):
            steps[i] = 0.0 if newton else mismatch[i].value
            for j in range(bands if newton else 0):
                steps[i] += root.inverse[i * bands + j] * mismatch[j].value
            largest += steps[i] * steps[i]
        largest = math.sqrt(largest / bands)
        if not largest < 1e100:
            break
        for band in range(bands):
            root.unknown[band] -= steps[band] / (max(1.0, largest) if newton else 1.0)
        if newton and largest < 30.0 * NEWTON_TOLERANCE:
            return True
    return False


@kernel
def settle(work: Work, root: Root) -> None:
    """Find the steady force of infection. Theta must carry no derivatives: the search uses their lanes."""
    bands = work.problem.bands
    profile = duals(bands)
    target = work.theta[R0].value
    if work.problem.has_contacts:
        has_guess = root.endemic
        clear(work.theta + root.foi, bands)
        invasion = reproduction(work, root.life, root.foi, profile).value
        root.endemic = invasion > 1.0 + 1e-7
        # Neighbouring draws have nearly the same root.
        if not root.endemic or (has_guess and balance(work, root, 1, 6)):
            return
        target = invasion * required_r0(work, root.life, root.foi, profile, 0.0).value
    else:
        fill_profile(work, profile)
    solve_scale(work, root, profile, target)
    if work.problem.has_contacts and root.endemic:
        scale = root.unknown[0]
        for band in range(bands):
            root.unknown[band] = math.log(scale * profile[band].value)
        work.failed += not balance(work, root, 2, 200)


@kernel
def polish(work: Work, root: Root) -> None:
    """Write the root into theta after one more Newton step, which passes theta's derivatives on to it."""
    bands = work.problem.bands
    spare, foi = duals(bands), work.theta + root.foi
    if not root.endemic:
        clear(foi, bands)
    elif work.problem.has_contacts:
        for band in range(bands):
            foi[band] = math.exp(root.unknown[band])
        fill_mismatch(work, root, spare)
        for i in range(bands):
            step = 0.0 * foi[i]
            for j in range(bands):
                step += root.inverse[i * bands + j] * spare[j]
            foi[i] *= math.exp(-step)
    else:
        fill_profile(work, spare)
        excess = required_r0(work, root.life, root.foi, spare, root.unknown[0]) - work.theta[R0]
        for band in range(bands):
            foi[band] = (root.unknown[0] - root.inverse[0] * excess) * spare[band]


@kernel
def natural_r0(work: Work) -> Dual:
    """R0 from the natural force of infection in theta."""
    problem = work.problem
    profile = duals(problem.bands)
    fill_profile(work, profile)
    scale = work.theta[problem.natural] if problem.bands == 1 else 1.0
    return required_r0(work, problem.unvaccinated, problem.natural, profile, scale)
