"""Yang's Volterra iteration, (37) and (38), for any model.

Yang's kernel, (13), is a chain of convolutions: one for each state on the way back to susceptibility. A sweep applies
them in turn to the last iterate, so no closed form divides by a difference of rates. Age is taken in short stretches,
each a polynomial: a stretch is swept until its flows stop changing, and shortened if they will not or if the
polynomial is not accurate enough.
"""

import math
from typing import Any

from serofit.kernels.flows import count_entries, fill_newborns, fill_rates
from serofit.kernels.hazards import next_kink
from serofit.kernels.layout import (
    AT_RISK,
    COLUMNS,
    DEAD,
    FIRST,
    INFECTION,
    NEGATIVE,
    SECOND,
    SUSCEPTIBLE,
    TIMED,
    Life,
    Work,
)
from serofit.kernels.polynomials import (
    DIFFERENTIATE,
    FROM_RADAU,
    GAUSS,
    GAUSS_WEIGHT,
    RADAU,
    TERMS,
    combine,
    convolve,
    fill_basis,
    fill_pivots,
)
from serofit.kernels.sojourn import ENTERED, FOI, INFLOW, LOSS, RECORD, Clock, recall, years_ahead
from serofit.native.compiler import kernel, routine
from serofit.native.dual import same, size
from serofit.native.pointers import allocate, clear, constructor, duals, floats, release
from serofit.native.structs import Duals, Floats, Struct

MOST_SWEEPS = 30
MOST_STRETCHES = 200_000
MOST_TIMED_STRETCHES = 1500  # their cost grows with the square
SHORTEST = 1e-10
FASTEST_TIMED = 3e6  # vaccination levels off here, since shorter times in a state are lost in the rounding of ages
INFECTIOUS = 4  # follows the four fractions that a solver reports
MEMORY = TERMS * (2 + 2 * TERMS)


class Cohort(Struct):
    """The state of a solve. Polynomials hold TERMS numbers each."""

    work: Work
    life: Life
    stretch: int
    edges: Floats
    records: Duals  # by clock and stretch
    given: Duals  # the arguments of the timed hazards
    constants: Duals  # by state: risk on entry, fading, decay, newborns, and two for the tail
    foi: Duals  # one number
    rate: Duals  # by transition
    risk: Duals  # by state
    share: Duals  # by state, at the stretch's start
    present: Duals  # polynomials by state
    at_risk: Duals  # the same
    flow: Duals  # polynomials by transition
    last_flow: Duals  # by transition, at the stretch's start
    memory: Duals  # by state: the pivots of `convolve`, or what `recall` gave at each of Radau's points


new_cohort, new_clock = constructor(Cohort), constructor(Clock)


@kernel
def set_clock(cohort: Cohort, state: int, clock: Clock) -> None:
    chain = cohort.work.problem.chain
    clock.shape = chain.shape[state]
    clock.given = cohort.given + chain.first_argument[state]
    clock.count = chain.first_argument[state + 1] - chain.first_argument[state]
    clock.risk = cohort.constants + 6 * state
    clock.newborns, clock.ahead = clock.risk + 3, clock.risk + 4
    clock.edges = cohort.edges
    clock.records = cohort.records + chain.clock[state] * MOST_TIMED_STRETCHES * RECORD


@kernel
def follow_timed(cohort: Cohort, state: int, inflow: Duals, first_sweep: bool) -> None:
    """Those in a timed state through the current stretch, from its inflow now and at all earlier ages."""
    clock = new_clock()
    set_clock(cohort, state, clock)
    record, memory = clock.records + cohort.stretch * RECORD, cohort.memory + state * MEMORY
    entered = 0.0
    for m in range(TERMS):
        record[INFLOW + m] = inflow[m]
        entered += size(inflow[m])
    present, at_risk = cohort.present + state * TERMS, cohort.at_risk + state * TERMS
    clear(present, TERMS)
    clear(at_risk, TERMS)
    if entered == 0.0 and same(cohort.share[state], 0.0):
        record[ENTERED] = 0.0
        return
    # Most stretches have no inflow, and then need no weights for it.
    if first_sweep or (entered > 0.0 and same(record[ENTERED], 0.0)):
        record[ENTERED] = 1.0 if entered > 0.0 else 0.0
        start, end = cohort.edges[cohort.stretch], cohort.edges[cohort.stretch + 1]
        clear(memory, MEMORY)
        for point in range(TERMS):
            known = memory + point * (2 + 2 * TERMS)
            recall(clock, cohort.stretch, end - (end - start) * (1.0 - RADAU[point]), False, known, known + 2)
    for point in range(TERMS):
        known = memory + point * (2 + 2 * TERMS)
        here, exposed = known[0], known[1]
        for m in range(TERMS):
            here += known[2 + m] * inflow[m]
            exposed += known[2 + TERMS + m] * inflow[m]
        for m in range(TERMS):
            present[m] += FROM_RADAU[m * TERMS + point] * here
            at_risk[m] += FROM_RADAU[m * TERMS + point] * exposed


@kernel
def sweep(cohort: Cohort, width: float, first_sweep: bool) -> float:
    """One iteration of (37) on the current stretch. Returns how many people the flows still fail to account for."""
    chain = cohort.work.problem.chain
    inflow, outflow = duals(TERMS), duals(TERMS)
    defect = 0.0
    for state in range(chain.states):
        clear(inflow, TERMS)
        for way in range(chain.transitions):
            if chain.target[way] == state:
                for m in range(TERMS):
                    inflow[m] += cohort.flow[way * TERMS + m]
        loss = 0.0 * inflow[0]
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            loss += cohort.rate[way]
        present, at_risk = cohort.present + state * TERMS, cohort.at_risk + state * TERMS
        if chain.clock[state] < 0:
            if first_sweep:
                fill_pivots(loss * width, cohort.memory + state * MEMORY)
            convolve(cohort.share[state], inflow, width, loss * width, cohort.memory + state * MEMORY, present)
            for m in range(TERMS):
                at_risk[m] = cohort.risk[state] * present[m]
        else:
            record = cohort.records + (chain.clock[state] * MOST_TIMED_STRETCHES + cohort.stretch) * RECORD
            record[FOI], record[LOSS] = cohort.foi[0], loss
            follow_timed(cohort, state, inflow, first_sweep)
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            for m in range(TERMS):
                if chain.kind[way] == INFECTION:
                    outflow[m] = cohort.foi[0] * at_risk[m]
                elif chain.kind[way] == TIMED:
                    # It comes last and takes everyone who left by no other way, so no density is needed.
                    growth = DIFFERENTIATE[m * TERMS] * (present[0] - cohort.share[state])
                    for k in range(1, TERMS):
                        growth += DIFFERENTIATE[m * TERMS + k] * present[k]
                    outflow[m] = inflow[m] - growth / width
                else:
                    outflow[m] = cohort.rate[way] * present[m]
                inflow[m] -= outflow[m]
                if chain.target[way] <= state:
                    defect += size(outflow[m] - cohort.flow[way * TERMS + m]) * width / (m + 1)
                cohort.flow[way * TERMS + m] = outflow[m]
    return defect


@kernel
def roughness(cohort: Cohort) -> float:
    """The error of the stretch: the jump at its start, in every state that a result depends on directly."""
    chain = cohort.work.problem.chain
    # Small fractions need small errors too, since a likelihood takes their logarithm.
    floor = 1e-4 if chain.clocks else 1e-10
    worst = 0.0
    for state in range(chain.states):
        if chain.negative[state] or chain.clock[state] >= 0 or cohort.risk[state] > 0.0 or state == chain.dead:
            start, end = -cohort.share[state].value, 0.0
            for m in range(TERMS):
                term = cohort.present[state * TERMS + m].value
                start += -term if m % 2 else term
                end += term
            worst = max(abs(start) / math.sqrt(abs(end) + floor), worst)
    return worst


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
def live_out(cohort: Cohort) -> None:
    """The years at risk and infectious from the last step on, under a constant death rate.

    There the equation is a convolution, which integration over age turns into a small linear system, as in (17).
    """
    work, life = cohort.work, cohort.life
    chain = work.problem.chain
    states, foi = chain.states, work.theta[life.foi[life.steps]]
    mortality = life.tail_death_rate + work.tilt[0]
    fill_rates(chain, work.theta, foi, work.theta[life.vaccination[life.steps]], cohort.rate, cohort.risk)
    stay, exposed, death, entries = duals(states), duals(states), duals(states), duals(states)
    chance, earlier, clock = duals(states * states), duals(2), new_clock()
    out = work.out + life.steps * COLUMNS
    for state in range(states):
        loss = mortality
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            loss += cohort.rate[way]
        if chain.clock[state] < 0:
            stay[state], exposed[state] = 1.0 / loss, cohort.risk[state] / loss
            earlier[0], earlier[1] = cohort.share[state] * stay[state], cohort.share[state] * exposed[state]
        else:
            set_clock(cohort, state, clock)
            clock.ahead[0], clock.ahead[1] = foi, loss
            stay[state], exposed[state] = years_ahead(clock, 0.0)
            recall(clock, cohort.stretch - 1, cohort.edges[cohort.stretch], True, earlier, earlier)
        out[FIRST] += earlier[1]
        out[SECOND] += earlier[0] * chain.infectious[state]
        death[state] = mortality * stay[state]
        new_left, old_left = 1.0 - death[state], cohort.share[state] - mortality * earlier[0]
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            new, old = cohort.rate[way] * stay[state], cohort.rate[way] * earlier[0]
            if chain.kind[way] == INFECTION:
                new, old = foi * exposed[state], foi * earlier[1]
            elif chain.kind[way] == TIMED:
                new, old = new_left, old_left
            new_left, old_left = new_left - new, old_left - old
            chance[state * states + chain.target[way]] += new
            entries[chain.target[way]] += old
    count_entries(states, chance, death, entries)
    for state in range(states):
        out[FIRST] += entries[state] * exposed[state]
        out[SECOND] += entries[state] * stay[state] * chain.infectious[state]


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
