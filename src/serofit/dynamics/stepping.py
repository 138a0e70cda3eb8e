"""Compiled steps through time.

The method is ROS34PW2 (Rang and Angermann 2005): linearly implicit, L-stable, and of third order whichever parts
of the Jacobian it is given. It is given those that can be stiff: the transitions, and the chain of transmission.
Ageing stays explicit. Inner loops run over the nodes of age, so that they vectorise.
"""

import math
from typing import Any

import numpy as np

from serofit.dynamics.cells import NODES
from serofit.dynamics.layout import TALLIES, Run
from serofit.native import pointers
from serofit.native.compiler import kernel, routine
from serofit.native.structs import Floats

# numba calls these without the first argument of their definitions.
clear: Any = pointers.clear
floats: Any = pointers.floats

GAMMA = 0.435866521508459
_ALPHA = np.array([[0, 0, 0, 0], [2 * GAMMA, 0, 0, 0], [0.84457060015369423, -0.11299064236484185, 0, 0], [0, 0, 1, 0]])
_GAMMAS = [
    [GAMMA, 0, 0, 0],
    [-2 * GAMMA, GAMMA, 0, 0],
    [-0.90338057013044082, 0.054180672388095326, GAMMA, 0],
    [0.24212380706095346, -1.2232505839045147, 0.54526025533510214, GAMMA],
]
_THIRD = np.array([0.24212380706095346, -1.2232505839045147, 1.5452602553351020, GAMMA])
_SECOND = np.array([0.37810903145369372, -0.096042292212423178, 0.5, GAMMA / 2])
# In these variables a stage needs no product with the Jacobian.
_INVERSE = np.linalg.inv(_GAMMAS)
AHEAD, CARRIED, RESULT, ERROR = _ALPHA @ _INVERSE, -GAMMA * _INVERSE, _THIRD @ _INVERSE, (_THIRD - _SECOND) @ _INVERSE


@kernel
def add(count: int, out: Floats, factor: float, values: Floats) -> None:
    for k in range(count):
        out[k] += factor * values[k]


@kernel
def dot(count: int, left: Floats, right: Floats) -> float:
    total = 0.0
    for k in range(count):
        total += left[k] * right[k]
    return total


@kernel
def dot_cells(count: int, left: Floats, right: Floats) -> float:
    """Over whole cells. A sum for each node keeps the additions from waiting for one another."""
    a = b = c = d = 0.0
    for cell in range(count // NODES):
        x, y = left + cell * NODES, right + cell * NODES
        a, b, c, d = a + x[0] * y[0], b + x[1] * y[1], c + x[2] * y[2], d + x[3] * y[3]
    return a + b + c + d


@kernel
def subtract_product(count: int, out: Floats, left: Floats, right: Floats) -> None:
    for k in range(count):
        out[k] -= left[k] * right[k]


@kernel
def factorise(order: int, matrix: Floats) -> None:
    """LU in place. Short steps make the diagonal dominant, and a step that goes wrong is refused."""
    for k in range(order):
        for i in range(k + 1, order):
            matrix[i * order + k] /= matrix[k * order + k]
            add(order - k - 1, matrix + (i * order + k + 1), -matrix[i * order + k], matrix + (k * order + k + 1))


@kernel
def substitute(order: int, matrix: Floats, values: Floats) -> None:
    for i in range(order):
        values[i] -= dot(i, matrix + i * order, values)
    for i in range(order - 1, -1, -1):
        later = dot(order - i - 1, matrix + (i * order + i + 1), values + (i + 1))
        values[i] = (values[i] - later) / matrix[i * order + i]


@kernel
def derive(run: Run, state: Floats, out: Floats) -> None:
    """The rate of change. Leaves the force of infection, by band and by node, and those at risk in `run`."""
    phases, nodes, bands, stages = run.phases, run.nodes, run.bands, run.stages
    under_way, foi, doses = state + phases * nodes, run.by_node, run.doses
    infectious, exposed = floats(bands), floats(nodes)
    for band in range(bands):
        infectious[band] = dot(stages, run.infectious, under_way + band * stages)
    for band in range(bands):
        local = dot(bands, run.transmission + band * bands, infectious) / (1.0 + run.saturation * infectious[0])
        run.foi[band] = max(local, run.floor[band])
    by_band, band_of = run.foi, run.band
    for node in range(nodes):
        foi[node] = by_band[band_of[node]]
    drift, lift, outlet = run.drift, run.lift, run.outlet
    for i in range(phases):
        own, change, entering = state + i * nodes, out + i * nodes, run.newborn[i]
        for cell in range(nodes // NODES):
            first = cell * NODES
            a, b, c, d = own[first], own[first + 1], own[first + 2], own[first + 3]
            for k in range(NODES):
                row = drift + (first + k) * NODES
                change[first + k] = row[0] * a + row[1] * b + row[2] * c + row[3] * d + lift[first + k] * entering
            entering = outlet[first] * a + outlet[first + 1] * b + outlet[first + 2] * c + outlet[first + 3] * d
        for j in range(phases):
            at, source = i * phases + j, state + j * nodes
            waiting, infection, vaccination = run.waiting[at], run.infection[at], run.vaccination[at]
            if infection != 0.0 or vaccination != 0.0:
                for node in range(nodes):
                    change[node] += (waiting + infection * foi[node] + vaccination * doses[node]) * source[node]
            elif waiting != 0.0:
                add(nodes, change, waiting, source)
        if run.risk[i] != 0.0:
            add(nodes, exposed, run.risk[i], own)
    clear(run.at_risk, bands)
    for first in range(0, nodes, NODES):
        run.at_risk[run.band[first]] += dot_cells(NODES, run.in_band + first, exposed + first)
    for node in range(nodes):
        exposed[node] *= foi[node]
    for band in range(bands):
        for i in range(stages):
            onward = dot(stages, run.course + i * stages, under_way + band * stages)
            out[phases * nodes + band * stages + i] = onward + run.entry[i] * run.foi[band] * run.at_risk[band]
    for tally in range(TALLIES):
        out[run.size - TALLIES + tally] = dot_cells(nodes, run.tallies + tally * nodes, exposed)


@kernel
def prepare_transitions(run: Run, step: float) -> None:
    """Factorise 1 − step × the transitions at every node at once. The diagonal is kept inverted."""
    phases, nodes, pattern, foi, doses = run.phases, run.nodes, run.pattern, run.by_node, run.doses
    for at in range(phases * phases):
        if pattern[at]:
            entry, constant = run.factors + at * nodes, (at % (phases + 1) == 0) - step * run.waiting[at]
            infection, vaccination = step * run.infection[at], step * run.vaccination[at]
            for node in range(nodes):
                entry[node] = constant - infection * foi[node] - vaccination * doses[node]
    for k in range(phases):
        pivots = run.factors + k * phases * nodes
        pivot = pivots + k * nodes
        for node in range(nodes):
            pivot[node] = 1.0 / pivot[node]
        for i in range(k + 1, phases):
            if pattern[i * phases + k]:
                row = run.factors + i * phases * nodes
                multiplier = row + k * nodes
                for node in range(nodes):
                    multiplier[node] *= pivot[node]
                for j in range(k + 1, phases):
                    if pattern[k * phases + j]:
                        subtract_product(nodes, row + j * nodes, multiplier, pivots + j * nodes)


@kernel
def prepare_transmission(run: Run, state: Floats, step: float) -> None:
    """Bands share one course of infection, so eliminating it leaves one equation for each band."""
    bands, stages = run.bands, run.stages
    for at in range(stages * stages):
        run.course_factors[at] = (at % (stages + 1) == 0) - step * run.course[at]
    factorise(stages, run.course_factors)
    clear(run.response, stages)
    add(stages, run.response, step, run.entry)
    substitute(stages, run.course_factors, run.response)
    gain = dot(stages, run.infectious, run.response)
    crowding = 1.0 + run.saturation * dot(stages, run.infectious, state + run.phases * run.nodes)
    for i in range(bands):
        run.start_at_risk[i] = run.at_risk[i]
        slope = (run.foi[i] > run.floor[i]) / (crowding * crowding)
        for j in range(bands):
            run.coupling[i * bands + j] = slope * run.transmission[i * bands + j]
            run.band_factors[i * bands + j] = (i == j) - gain * run.coupling[i * bands + j] * run.at_risk[j]
    factorise(bands, run.band_factors)


@kernel
def solve(run: Run, state: Floats, step: float, change: Floats) -> None:
    """Divide `change` by 1 − step × Jacobian: first the infections under way, then the people whom they infect."""
    phases, nodes, bands, stages = run.phases, run.nodes, run.bands, run.stages
    under_way, infectious, foi, by_node = change + phases * nodes, floats(bands), floats(bands), floats(nodes)
    for band in range(bands):
        substitute(stages, run.course_factors, under_way + band * stages)
        infectious[band] = dot(stages, run.infectious, under_way + band * stages)
    for band in range(bands):
        foi[band] = dot(bands, run.coupling + band * bands, infectious)
    substitute(bands, run.band_factors, foi)
    for band in range(bands):
        add(stages, under_way + band * stages, foi[band] * run.start_at_risk[band], run.response)
    band_of = run.band
    for node in range(nodes):
        by_node[node] = step * foi[band_of[node]]
    for i in range(phases):
        own = change + i * nodes
        for j in range(phases):
            infection, source = run.infection[i * phases + j], state + j * nodes
            if infection != 0.0:
                for node in range(nodes):
                    own[node] += infection * by_node[node] * source[node]
            if j < i and run.pattern[i * phases + j]:
                subtract_product(nodes, own, run.factors + (i * phases + j) * nodes, change + j * nodes)
    for i in range(phases - 1, -1, -1):
        own, row = change + i * nodes, run.factors + i * phases * nodes
        for j in range(i + 1, phases):
            if run.pattern[i * phases + j]:
                subtract_product(nodes, own, row + j * nodes, change + j * nodes)
        for node in range(nodes):
            own[node] *= row[i * nodes + node]


@kernel
def advance(run: Run, state: Floats, step: float) -> float:
    """Try one step, and take it if the error that is returned, as a share of the tolerance, is at most 1."""
    size, people = run.size, run.phases * run.nodes
    trial, slope, error = run.vectors + 4 * size, run.vectors + 5 * size, run.vectors + 6 * size
    clear(run.vectors, 4 * size)
    clear(error, size)
    for stage in range(4):
        change = run.vectors + stage * size
        for k in range(size):
            trial[k] = state[k]
        for earlier in range(stage):
            add(size, trial, AHEAD[stage, earlier], run.vectors + earlier * size)
            add(size, change, CARRIED[stage, earlier], run.vectors + earlier * size)
        derive(run, trial, slope)
        if stage == 0:
            prepare_transitions(run, GAMMA * step)
            prepare_transmission(run, state, GAMMA * step)
        add(size, change, GAMMA * step, slope)
        solve(run, state, GAMMA * step, change)
        add(size, error, ERROR[stage], change)
    # Infections are judged against their own size, for that is what grows into the next outbreak.
    wrong, present = 0.0, run.negligible
    for k in range(people, size - TALLIES):
        wrong += abs(error[k] * run.infectious[(k - people) % run.stages])
        present += abs(state[k] * run.infectious[(k - people) % run.stages])
    worst = math.sqrt((wrong / present) ** 2 + dot_cells(people, error, error)) / run.tolerance
    if worst <= 1.0:
        for stage in range(4):
            add(size, state, RESULT[stage], run.vectors + stage * size)
    return worst


def follow(run: Run, years: int, states: Floats) -> int:
    """From the first row of `states`, fill one more for each year. Returns the steps taken, or -1 on giving up."""
    step, steps = 1e-3, 0
    for year in range(1, years + 1):
        state, left, limit = states + year * run.size, 1.0, steps + run.most_steps
        add(run.size - TALLIES, state, 1.0, states + (year - 1) * run.size)
        while left > 0.0:
            steps += 1
            if steps > limit or step < 1e-15:
                return -1
            taken = left / np.ceil(left / step - 1e-9) if step < left else left
            error = advance(run, state, taken)
            if error <= 1.0:
                left -= taken
            growth = 0.85 / max(error, 0.01) ** (1.0 / 3.0) if error < 100.0 else 0.2
            step = min(taken * growth, run.longest_step)
    return steps


def build(_layout_checksum: str) -> Any:
    return routine(follow)
