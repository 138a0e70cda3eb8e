"""The exact solution for constant hazards: a matrix exponential for each step of a life."""

from typing import Any

from serofit.kernels.flows import count_entries, fill_newborns, fill_rates
from serofit.kernels.layout import (
    AT_RISK,
    COLUMNS,
    DEAD,
    FIRST,
    MEMO_KEY,
    MEMO_SIZE,
    NEGATIVE,
    SECOND,
    SUSCEPTIBLE,
    Life,
    Work,
)
from serofit.native.compiler import kernel, routine
from serofit.native.dual import derivative, same
from serofit.native.pointers import clear, duals
from serofit.native.structs import Duals

TAYLOR_TERMS = 14
TAYLOR_REACH = 0.45  # the series is then good to 1e-13


@kernel
def sum_series(work: Work, life: Life, rate: Duals, risk: Duals, width: float, out: Duals) -> None:
    """exp(generator × width) − I for a short width, by Horner's rule. It uses only the transitions that exist."""
    chain, moments = work.problem.chain, life.moments
    states = chain.states
    rows = states + moments * life.channels
    # One row for each row of the result, so that the innermost loops run along all columns at once.
    inner, image = duals(rows * states), duals(rows * states)
    for term in range(TAYLOR_TERMS, 0, -1):
        scale = width / term
        for state in range(states):
            inner[state * states + state] += 1.0
        clear(image, rows * states)
        for state in range(states):
            source = inner + state * states
            for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
                hazard, target = rate[way] * scale, image + chain.target[way] * states
                for j in range(states):
                    flow = hazard * source[j]
                    target[j] += flow
                    image[state * states + j] -= flow
            for channel in range(life.channels if moments else 0):
                if channel == 0:
                    counted = risk[state] if life.exposure else chain.negative[state]
                else:
                    counted = chain.infectious[state] if life.exposure else 1.0 * (state == chain.dead)
                if not same(counted, 0.0):
                    for j in range(states):
                        image[(states + channel * moments) * states + j] += counted * scale * source[j]
        for channel in range(life.channels):
            for row in range(states + channel * moments + 1, states + (channel + 1) * moments):
                for j in range(states):
                    image[row * states + j] = scale * inner[(row - 1) * states + j]
        inner, image = image, inner
    for entry in range(rows * states):
        out[entry] = inner[entry]


@kernel
def exponentiate(work: Work, life: Life, rate: Duals, risk: Duals, width: float, out: Duals) -> None:
    """exp(generator × width) − I, with extra rows that accumulate the moments.

    Leaving out the identity keeps slow rates accurate through the squarings that fast ones need.
    """
    chain, moments = work.problem.chain, life.moments
    states = chain.states
    rows = states + moments * life.channels
    fastest = 0.0
    for state in range(states):
        leaving = 0.0
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            leaving += rate[way].value
        fastest = max(fastest, leaving)
    squarings = 0
    while fastest * width > TAYLOR_REACH and squarings < 200:
        width *= 0.5
        squarings += 1
    spare = duals(rows * states)
    power, square = (spare, out) if squarings % 2 else (out, spare)
    sum_series(work, life, rate, risk, width, power)
    for _ in range(squarings):
        for i in range(rows):
            for j in range(states):
                total = 2.0 * power[i * states + j]
                for k in range(states):
                    total += power[i * states + k] * power[k * states + j]
                square[i * states + j] = total
        # A moment of the first half, seen from the end of the second, takes in the lower ones.
        for channel in range(life.channels if moments > 1 else 0):
            first = (states + channel * moments) * states
            for j in range(first, first + states):
                square[j + states] += width * power[j]
                if moments > 2:
                    square[j + 2 * states] += width * (power[j + states] + 0.5 * width * power[j])
        power, square = square, power
        width *= 2.0


@kernel
def live_out(work: Work, life: Life, rate: Duals, risk: Duals, share: Duals) -> None:
    """The years at risk and infectious from the last step on, under a constant death rate."""
    chain = work.problem.chain
    states = chain.states
    stay, death, chance = duals(states), duals(states), duals(states * states)
    for state in range(states):
        mortality = life.tail_death_rate + work.tilt[0]
        leaving = mortality
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            leaving += rate[way]
        stay[state] = 1.0 / leaving
        death[state] = mortality * stay[state]
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            chance[state * states + chain.target[way]] += rate[way] * stay[state]
    count_entries(states, chance, death, share)
    out = work.out + life.steps * COLUMNS
    clear(out, COLUMNS)
    for state in range(states):
        out[FIRST] += share[state] * stay[state] * risk[state]
        out[SECOND] += share[state] * stay[state] * chain.infectious[state]


def propagate(work: Work, life: Life) -> int:
    chain, theta = work.problem.chain, work.theta
    states = chain.states
    rows = states + life.moments * life.channels
    share, change = duals(states), duals(rows)
    rate, risk = duals(chain.transitions), duals(states)
    fill_newborns(work, life, share)
    fill_rates(chain, theta, theta[life.foi[life.steps]], theta[life.vaccination[life.steps]], rate, risk)
    step_rate = duals(chain.transitions)
    mode = life.moments + 4.0 * life.channels + 16.0 * life.exposure
    age = 0.0
    for step in range(life.steps):
        foi, vaccination = theta[life.foi[step]], theta[life.vaccination[step]]
        width = life.end[step] - age
        age = life.end[step]
        # Steps, Newton's iterations and passes for more derivatives mostly repeat a matrix, so matrices are kept.
        place = (life.foi[step] * 7 + life.vaccination[step] * 59 + int(width * 1013.0) + int(mode)) % (MEMO_SIZE // 2)
        place = 2 * place + (derivative(foi, 0) + derivative(foi, 1) + derivative(foi, 2) != 0.0)
        memo = work.memo + place * (MEMO_KEY + states * (states + 6))
        matrix = memo + MEMO_KEY
        if not (
            work.memo_epoch[place] == work.epoch + mode / 32.0
            and same(memo[0], foi)
            and same(memo[1], vaccination)
            and abs(memo[2].value - width) < 1e-13
        ):
            fill_rates(chain, theta, foi, vaccination, step_rate, risk)
            exponentiate(work, life, step_rate, risk, width, matrix)
            work.memo_epoch[place] = work.epoch + mode / 32.0
            memo[0], memo[1], memo[2] = foi, vaccination, width
        for i in range(rows):
            total = matrix[i * states] * share[0]
            for j in range(1, states):
                total += matrix[i * states + j] * share[j]
            change[i] = total
        out = work.out + step * COLUMNS
        negative = at_risk = 0.0 * foi
        for state in range(states):
            share[state] += change[state]
            negative += chain.negative[state] * share[state]
            at_risk += risk[state] * share[state]
        out[SUSCEPTIBLE], out[NEGATIVE], out[AT_RISK] = share[chain.susceptible], negative, at_risk
        out[DEAD] = share[chain.dead] if chain.dead >= 0 else 0.0
        for moment in range(life.moments):
            out[FIRST + moment] = change[states + moment]
            out[SECOND + moment] = change[states + life.moments + moment] if life.channels == 2 else 0.0
    if life.tail_death_rate > 0.0:
        live_out(work, life, rate, risk, share)
    return 0


def build() -> Any:
    return routine(propagate)
