"""What both solvers share: the rates of a step, the start of life and its exponential tail."""

from serofit.kernels.layout import DURATION, INFECTION, RATE, VACCINATION, Chain, Life, Work
from serofit.native.compiler import kernel
from serofit.native.pointers import duals
from serofit.native.structs import Dual, Duals


@kernel
def fill_rates(chain: Chain, theta: Duals, foi: Dual, vaccination: Dual, rate: Duals, risk: Duals) -> None:
    """The hazard of each transition and the susceptibility of each state, on entry. A timed hazard is left at 0."""
    for state in range(chain.states):
        risk[state] = theta[chain.susceptibility[state]] - theta[chain.efficacy[state]]
        for way in range(chain.first_exit[state], chain.first_exit[state + 1]):
            kind = chain.kind[way]
            if kind == RATE:
                rate[way] = theta[chain.slot[way]]
            elif kind == DURATION:
                rate[way] = 1.0 / theta[chain.slot[way]]
            elif kind == INFECTION:
                rate[way] = foi * risk[state]
            elif kind == VACCINATION:
                rate[way] = vaccination


@kernel
def fill_newborns(work: Work, life: Life, share: Duals) -> None:
    chain = work.problem.chain
    share[chain.born] = 1.0 - work.theta[life.immunised]
    share[chain.vaccinated] += work.theta[life.immunised]


@kernel
def count_entries(states: int, chance: Duals, death: Duals, entries: Duals) -> None:
    """Turn first entries into each state into all entries until death.

    `chance[i * states + j]` is that of leaving i for j, and `death[i]` that of dying in i; both are used up. States
    are eliminated without subtraction (Grassmann, Taksar and Heyman), so fast cycles lose no digits.
    """
    leave = duals(states)
    for k in range(states):
        leave[k] = death[k]
        for j in range(k + 1, states):
            leave[k] += chance[k * states + j]
        entries[k] /= leave[k]
        for i in range(k + 1, states):
            entries[i] += entries[k] * chance[k * states + i]
            via = chance[i * states + k] / leave[k]
            death[i] += via * death[k]
            for j in range(k + 1, states):
                chance[i * states + j] += via * chance[k * states + j]
    for k in range(states - 2, -1, -1):
        for i in range(k + 1, states):
            entries[k] += entries[i] * chance[i * states + k] / leave[k]
