"""The Volterra equation beyond the last age at which a rate changes."""

from serofit.kernels.flows import count_entries, fill_rates
from serofit.kernels.layout import (
    COLUMNS,
    FIRST,
    INFECTION,
    SECOND,
    TIMED,
)
from serofit.kernels.sojourn import recall, years_ahead
from serofit.kernels.stretch import Cohort, new_clock, set_clock
from serofit.native.compiler import kernel
from serofit.native.pointers import duals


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
