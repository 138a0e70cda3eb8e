"""One sweep of the Volterra iteration over one stretch of age."""

import math

from serofit.kernels.layout import (
    INFECTION,
    TIMED,
    Life,
    Work,
)
from serofit.kernels.polynomials import (
    DIFFERENTIATE,
    FROM_RADAU,
    RADAU,
    TERMS,
    convolve,
    fill_pivots,
)
from serofit.kernels.sojourn import ENTERED, FOI, INFLOW, LOSS, RECORD, Clock, recall
from serofit.native.compiler import kernel
from serofit.native.dual import same, size
from serofit.native.pointers import clear, constructor, duals
from serofit.native.structs import Duals, Floats, Struct

MOST_TIMED_STRETCHES = 1500  # their cost grows with the square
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


new_clock = constructor(Clock)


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
