"""Yang's Volterra iteration, (37) and (38), for any model.

Yang's kernel, (13), is a chain of convolutions: one for each state on the way back to susceptibility. A sweep applies
them in turn to the last iterate, so no closed form divides by a difference of rates. Age is taken in short stretches,
each a polynomial: a stretch is swept until its flows stop changing, and shortened if they will not or if the
polynomial is not accurate enough.
"""

import math
from typing import Any

from serofit.kernels.flows import fill_newborns, fill_rates
from serofit.kernels.hazards import next_kink
from serofit.kernels.layout import (
    AT_RISK,
    COLUMNS,
    DEAD,
    FIRST,
    NEGATIVE,
    SECOND,
    SUSCEPTIBLE,
    Life,
    Work,
)
from serofit.kernels.polynomials import (
    GAUSS,
    GAUSS_WEIGHT,
    TERMS,
    combine,
    fill_basis,
)
from serofit.kernels.sojourn import RECORD
from serofit.kernels.stretch import MEMORY, MOST_TIMED_STRETCHES, Cohort, roughness, sweep
from serofit.kernels.tail import live_out
from serofit.native.compiler import kernel, routine
from serofit.native.dual import same
from serofit.native.pointers import allocate, clear, constructor, duals, floats, release

MOST_SWEEPS = 30
MOST_STRETCHES = 200_000
SHORTEST = 1e-10
FASTEST_TIMED = 3e6  # vaccination levels off here, since shorter times in a state are lost in the rounding of ages
INFECTIOUS = 4  # follows the four fractions that a solver reports


new_cohort = constructor(Cohort)


@kernel
def report(cohort: Cohort, step: int) -> int:
    """Write what the stretch adds to the steps of the life from `step` on. Returns the first unfinished one."""
    chain, life = cohort.work.problem.chain, cohort.life
    start, end = cohort.edges[cohort.stretch], cohort.edges[cohort.stretch + 1]
    curve, basis = duals(5 * TERMS), floats(TERMS)
    for state in range(chain.states):
        for m in range(TERMS):
            present = cohort.present[state * TERMS + m]
            curve[SUSCEPTIBLE * TERMS + m] += present * (1.0 * (state == chain.susceptible))
            curve[DEAD * TERMS + m] += present * (1.0 * (state == chain.dead))
            curve[NEGATIVE * TERMS + m] += present * chain.negative[state]
            curve[INFECTIOUS * TERMS + m] += present * chain.infectious[state]
            curve[AT_RISK * TERMS + m] += cohort.at_risk[state * TERMS + m]
    first = curve + (AT_RISK if life.exposure else NEGATIVE) * TERMS
    second = curve + (INFECTIOUS if life.exposure else DEAD) * TERMS
    while step < life.steps:
        out = cohort.work.out + step * COLUMNS
        lower, upper = max(start, life.end[step - 1] if step else 0.0), min(end, life.end[step])
        for point in range(TERMS if life.moments and upper > lower else 0):
            age = lower + (upper - lower) * GAUSS[point]
            fill_basis((age - start) / (end - start), basis)
            one, two = combine(first, basis), combine(second, basis)
            weight = GAUSS_WEIGHT[point] * (upper - lower)
            for moment in range(life.moments):
                out[FIRST + moment] += weight * one
                out[SECOND + moment] += weight * two
                weight *= (life.end[step] - age) / (moment + 1)
        if life.end[step] > end:
            break
        fill_basis((upper - start) / (end - start), basis)
        for column in range(4):
            out[column] = combine(curve + column * TERMS, basis)
        step += 1
    return step


@kernel
def next_stop(cohort: Cohort, step: int, age: float) -> float:
    """The next age at which a rate changes, or at which a delay echoes birth or a window's edge."""
    chain, life = cohort.work.problem.chain, cohort.life
    last = step
    while (
        last + 1 < life.steps
        and life.foi[last + 1] == life.foi[step]
        and life.vaccination[last + 1] == life.vaccination[step]
    ):
        last += 1
    stop = life.end[last]
    # While people are being vaccinated again, the echo has echoes.
    echoes = 3 if cohort.work.theta[life.vaccination[step]] > 0.0 else 1
    for state in range(chain.states):
        first, count = chain.first_argument[state], chain.first_argument[state + 1] - chain.first_argument[state]
        for earlier in range(step + 1 if count else 0):
            if earlier == 0 or life.vaccination[earlier] != life.vaccination[earlier - 1]:
                edge = life.end[earlier - 1] if earlier else 0.0
                for echo in range(1, echoes + 1):
                    kink = next_kink(chain.shape[state], cohort.given + first, count, (age - edge) / echo)
                    if edge + echo * kink < stop - SHORTEST:
                        stop = edge + echo * kink
    return stop


@kernel
def march(cohort: Cohort) -> bool:
    """Solve stretch after stretch to the end of the life. False if the iteration does not converge."""
    work, life = cohort.work, cohort.life
    chain, tolerance = work.problem.chain, work.problem.tolerance
    step, age, trial, stop = 0, 0.0, 50.0, 0.0
    for _ in range(MOST_STRETCHES):
        if step == life.steps or cohort.stretch + 1 == MOST_TIMED_STRETCHES:
            break
        if age >= stop:
            stop = next_stop(cohort, step, age)
            cohort.foi[0], vaccination = work.theta[life.foi[step]], work.theta[life.vaccination[step]]
            if chain.clocks and vaccination > 1e3:
                vaccination *= math.exp(-0.5 * math.log(1.0 + vaccination * vaccination / FASTEST_TIMED**2))
            fill_rates(chain, work.theta, cohort.foi[0], vaccination, cohort.rate, cohort.risk)
            shortest = tolerance if life.exposure else SHORTEST
            trial = max(min(50.0, 2.5 / (cohort.foi[0] + vaccination).value), shortest)
        end = stop if age + 1.1 * trial >= stop else min(age + trial, 0.5 * (age + stop))
        width = end - age
        cohort.edges[cohort.stretch], cohort.edges[cohort.stretch + 1] = age, end
        clear(cohort.flow, chain.transitions * TERMS)
        for way in range(chain.transitions):
            cohort.flow[way * TERMS] = cohort.last_flow[way]
        sweeps, defect = 0, 1.0
        while sweeps < MOST_SWEEPS and not defect < 0.03 * tolerance:
            defect = sweep(cohort, width, sweeps == 0)
            sweeps += 1
        # An integral hardly feels an error in a short stretch.
        error = roughness(cohort) * (min(width, 1.0) if life.exposure else 1.0) / tolerance
        factor = min(0.8 * error ** (-1.0 / TERMS), 30.0 if sweeps < 8 else 1.5 if sweeps < 20 else 1.0)
        if not (defect < 0.03 * tolerance and (error <= 1.0 or width < 2.0 * SHORTEST)):
            if width < 2.0 * SHORTEST:
                break
            trial = max(width * max(0.1, min(factor * factor, 0.5)), SHORTEST)
            continue
        step = report(cohort, step)
        clear(cohort.share, chain.states)
        clear(cohort.last_flow, chain.transitions)
        for m in range(TERMS):
            for state in range(chain.states):
                cohort.share[state] += cohort.present[state * TERMS + m]
            for way in range(chain.transitions):
                cohort.last_flow[way] += cohort.flow[way * TERMS + m]
        age, trial = end, max(width * factor, SHORTEST)
        if chain.clocks:
            cohort.stretch += 1
    return step == life.steps


def iterate(work: Work, life: Life) -> int:
    chain, theta = work.problem.chain, work.theta
    states, transitions = chain.states, chain.transitions
    cohort = new_cohort()
    cohort.work, cohort.life = work, life
    cohort.edges = floats(MOST_TIMED_STRETCHES + 1 if chain.clocks else 2)
    cohort.records = allocate(chain.clocks * MOST_TIMED_STRETCHES * RECORD + 1)
    cohort.given, cohort.constants = duals(chain.first_argument[states] + 1), duals(6 * states)
    cohort.foi, cohort.risk, cohort.share = duals(1), duals(states), duals(states)
    cohort.rate, cohort.last_flow, cohort.flow = duals(transitions), duals(transitions), duals(transitions * TERMS)
    cohort.present, cohort.at_risk = duals(states * TERMS), duals(states * TERMS)
    cohort.memory = duals(states * MEMORY)
    fill_newborns(work, life, cohort.share)
    for argument in range(chain.first_argument[states]):
        cohort.given[argument] = theta[chain.arguments[argument]]
    for state in range(states):
        constants, decay = cohort.constants + 6 * state, theta[chain.decay[state]]
        constants[0] = theta[chain.susceptibility[state]] - theta[chain.efficacy[state]]
        constants[1] = 0.0 if same(decay, 0.0) else theta[chain.efficacy[state]]
        constants[2], constants[3] = decay, cohort.share[state]
        if chain.clock[state] >= 0:
            clear(cohort.records + chain.clock[state] * MOST_TIMED_STRETCHES * RECORD, RECORD)
    clear(work.out, (life.steps + 1) * COLUMNS)
    converged = march(cohort)
    if converged and life.tail_death_rate > 0.0:
        live_out(cohort)
    release(cohort.records)
    return 0 if converged else 1


def build() -> Any:
    return routine(iterate)
