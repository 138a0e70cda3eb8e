"""The two ways in: a prediction with its derivatives for the sampler, and steady states for many draws."""

import math
from typing import Any

from serofit.kernels import layout
from serofit.kernels.equilibrium import (
    Root,
    expose,
    natural_r0,
    polish,
    reproduction,
    settle,
)
from serofit.kernels.layout import Problem, Work
from serofit.kernels.thresholds import critical_effort
from serofit.native.compiler import kernel, routine
from serofit.native.dual import derivative, same, seeded
from serofit.native.pointers import allocate, call, clear, constructor, duals, floats, release
from serofit.native.structs import LANES, Duals, Floats

new_work, new_root = constructor(Work), constructor(Root)


@kernel
def load(work: Work, values: Floats, first: int) -> None:
    """Fill theta, with derivatives by the estimated values from `first` on (-1: none), and derive the programme."""
    problem, theta = work.problem, work.theta
    fresh = duals(problem.slots)
    for slot in range(problem.slots):
        fresh[slot] = values[slot]
    for lane in range(min(LANES, problem.estimated - first) if first >= 0 else 0):
        slot = problem.estimated_slots[first + lane]
        # Relative derivatives are all of one size, which lets the iteration judge them together.
        fresh[slot] = seeded(values[slot], lane, max(values[slot], 1e-100))
    for slot in range(problem.slots):
        if slot >= problem.chain.first_slot and not same(theta[slot], fresh[slot]):
            work.epoch += 1.0
        theta[slot] = fresh[slot]
    theta[layout.IMMUNISED_AT_BIRTH] = theta[layout.NEWBORN_COVERAGE] * theta[layout.TAKE]
    for window in range(problem.windows):
        rate = theta[problem.effort[window]]
        if problem.by_coverage:
            missed = 1.0 - rate * theta[layout.TAKE]
            rate = (-math.log(missed) if missed > 0.0 else layout.INSTANT) / problem.width[window]
        theta[problem.rates + window] = rate


@kernel
def observe(work: Work, rows: Duals) -> None:
    """For each row of the design: the seroprevalence as the assay sees it, the susceptible and those at risk.

    The first two are among the living. The last two are given at exact ages only.
    """
    problem, theta = work.problem, work.theta
    design = problem.design
    mean, lived = 0.0 * theta[0], 0.0
    for band in range(problem.bands):
        mean += theta[problem.natural + band] * problem.years[band]
        lived += problem.years[band]
    for band in range(problem.bands):
        proportion = theta[problem.natural + band] * lived / mean if problem.bands > 1 and mean > 0.0 else 1.0
        theta[problem.since + band] = theta[layout.FOI_SINCE] * proportion
    clear(rows, 3 * design.rows)
    for cohort in range(design.lives):
        life = design.life[cohort]
        work.failed += call(problem.solver, (work, life))
        for reading in range(design.first_reading[cohort], design.first_reading[cohort + 1]):
            row, weight = rows + 3 * design.row[reading], design.weight[reading]
            out = work.out + design.last_step[reading] * layout.COLUMNS
            if design.first_step[reading] < 0:
                weight_alive = weight / (1.0 - out[layout.DEAD])
                row[0] += weight_alive * out[layout.NEGATIVE]
                row[1] += weight_alive * out[layout.SUSCEPTIBLE]
                row[2] += weight * out[layout.AT_RISK]
                continue
            for step in range(design.first_step[reading], design.last_step[reading] + 1):
                out = work.out + step * layout.COLUMNS
                width = life.end[step] - (life.end[step - 1] if step else 0.0)
                row[0] += weight * out[layout.FIRST] / (1.0 - out[layout.SECOND] / width)
    for index in range(design.rows):
        negative = rows[3 * index]
        rows[3 * index] = theta[layout.SENSITIVITY] * (1.0 - negative) + (1.0 - theta[layout.SPECIFICITY]) * negative


@kernel
def predict(work: Work, natural: Root, steady: Root, estimated: Floats, out: Floats) -> None:
    """Seroprevalence by row, then its derivatives by each estimated value in turn."""
    problem = work.problem
    count = problem.design.rows
    values, rows = floats(problem.slots), duals(3 * count)
    for slot in range(problem.slots):
        values[slot] = problem.fixed[slot]
    for index in range(problem.estimated):
        values[problem.estimated_slots[index]] = estimated[index]
    for first in range(-LANES if problem.settled or problem.given == layout.GIVEN_R0 else 0, problem.estimated, LANES):
        # A first pass without derivatives finds the roots; the others only polish them.
        load(work, values, first)
        if problem.given == layout.GIVEN_R0:
            if first < 0:
                settle(work, natural)
            polish(work, natural)
        elif problem.settled:
            work.theta[layout.R0] = natural_r0(work)
        if first < 0:
            if problem.settled:
                settle(work, steady)
            continue
        if problem.settled:
            polish(work, steady)
        observe(work, rows)
        for row in range(count):
            # The likelihood takes logarithms.
            out[row] = min(max(rows[3 * row].value, 1e-12), 1.0 - 1e-12)
            for lane in range(min(LANES, problem.estimated - first)):
                slope = derivative(rows[3 * row], lane) / max(estimated[first + lane], 1e-100)
                out[(1 + first + lane) * count + row] = slope if out[row] == rows[3 * row].value else 0.0


@kernel
def evaluate(work: Work, natural: Root, steady: Root, task: int, out: Floats) -> None:
    """One task for the draw in theta."""
    problem, theta = work.problem, work.theta
    spare = duals(problem.bands + 3 * problem.design.rows)
    if task == layout.NATURAL or task == layout.STEADY:
        root = natural if task == layout.NATURAL else steady
        if task == layout.NATURAL and problem.given == layout.GIVEN_FOI:
            theta[layout.R0] = natural_r0(work)
        else:
            settle(work, root)
            polish(work, root)
        out[problem.bands] = theta[layout.R0].value
        for band in range(problem.bands):
            out[band] = theta[root.foi + band].value
    elif task == layout.THRESHOLD or task == layout.SUSTAINED:
        if task == layout.THRESHOLD:
            clear(theta + problem.steady, problem.bands)
        out[0] = reproduction(work, problem.vaccinated, problem.steady, spare).value
    elif task == layout.CRITICAL:
        out[0] = critical_effort(work)
    elif task == layout.MEAN_AGE:
        work.tilt[0] = seeded(0.0, 0, 1.0)
        expose(work, problem.vaccinated, spare)
        infections = 0.0 * spare[0]
        for band in range(problem.bands):
            infections += spare[band] * theta[problem.steady + band]
        out[0] = -derivative(infections, 0) / infections.value
    else:
        observe(work, spare)
        for index in range(3 * problem.design.rows):
            out[index] = spare[index].value


def run(problem: Problem, task: int, draws: int, values: Floats, width: int, out: Floats) -> int:
    """`predict` if the task is -1, otherwise `evaluate` for each draw. Returns how many solves failed."""
    states, bands = problem.chain.states, problem.bands
    work, natural, steady = new_work(), new_root(), new_root()
    work.problem, work.epoch = problem, 1.0
    work.theta, work.tilt, work.memo_epoch = duals(problem.slots), duals(1), floats(layout.MEMO_SIZE)
    outputs = (problem.most_steps + 1) * layout.COLUMNS
    work.out = allocate(outputs + layout.MEMO_SIZE * (layout.MEMO_KEY + states * (states + 6)))
    work.memo = work.out + outputs
    unknowns = bands if problem.has_contacts else 1
    natural.life, natural.foi = problem.unvaccinated, problem.natural
    natural.unknown, natural.inverse = floats(unknowns), floats(unknowns * unknowns)
    steady.life, steady.foi = problem.vaccinated, problem.steady
    steady.unknown, steady.inverse = floats(unknowns), floats(unknowns * unknowns)
    natural.endemic, steady.endemic = problem.guess[0] > 0.0, problem.guess[bands] > 0.0
    for band in range(unknowns):
        natural.unknown[band], steady.unknown[band] = (
            math.log(problem.guess[band]),
            math.log(problem.guess[bands + band]),
        )
    if task < 0:
        predict(work, natural, steady, values, out)
    for draw in range(draws if task >= 0 else 0):
        load(work, values + draw * problem.slots, -1)
        evaluate(work, natural, steady, task, out + draw * width)
    release(work.out)
    return work.failed


def build() -> Any:
    return routine(run)
