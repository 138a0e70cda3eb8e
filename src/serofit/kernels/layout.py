"""What the compiled kernels are given.

Every number of a problem lives in one vector, `theta`. A field described as a slot is an index into it.
"""

from serofit.native.structs import Duals, Floats, Ints, Struct

# Kinds of transition.
RATE, DURATION, INFECTION, VACCINATION, TIMED = range(5)
# Shapes of a hazard that depends on the time spent in a state.
UNTIMED, PIECEWISE, PERALTA, GAMMA, WEIBULL = range(5)
# Columns that a solver fills for each step of a life. The first four are fractions at the step's end. From FIRST and
# SECOND start the moments ∫ (end − a)^j / j! f(a) da of two more: the seronegative and the dead for a survey, and
# those at risk and the infectious for exposure.
SUSCEPTIBLE, NEGATIVE, DEAD, AT_RISK, FIRST, SECOND, COLUMNS = 0, 1, 2, 3, 4, 7, 10
# Slots that every problem has. IMMUNISED_AT_BIRTH is derived; NOTHING always holds 0.
NOTHING, R0, SATURATION, SENSITIVITY, SPECIFICITY, FOI_SINCE, TAKE, NEWBORN_COVERAGE, IMMUNISED_AT_BIRTH = range(9)
FIXED_SLOTS = 9
# What `Problem.given` says of transmission.
GIVEN_FOI, GIVEN_R0 = range(2)
# Tasks of the steady-state routine.
NATURAL, STEADY, THRESHOLD, CRITICAL, MEAN_AGE, PROFILE, SUSTAINED = range(7)

INSTANT = 1e8
"""The rate that stands for an infinite one: a coverage of 1, or the SEIS limit. The wait is 0.3 seconds."""


class Chain(Struct):
    """The states and transitions of a model. Transitions are sorted by their source."""

    states: int
    born: int  # the state of an unvaccinated newborn
    vaccinated: int  # the state of a vaccinated one
    susceptible: int
    dead: int  # -1 where the disease does not kill
    negative: Floats  # by state: 1 if seronegative
    infectious: Floats
    # By state, slots: the risk of infection is susceptibility − efficacy × exp(−decay × time in the state).
    susceptibility: Ints
    efficacy: Ints
    decay: Ints
    clock: Ints  # by state: its number among those where time in the state matters, or -1
    clocks: int
    shape: Ints  # by state: the shape of its timed exit
    first_argument: Ints  # by state, and one more: where the slots of that shape start in `arguments`
    arguments: Ints
    first_exit: Ints  # by state, and one more: where its transitions start
    transitions: int
    target: Ints
    kind: Ints
    slot: Ints
    first_slot: int  # the model's own parameters fill theta from here on


class Life(Struct):
    """The ages that a birth cohort passes, in steps within which every rate is constant."""

    steps: int
    end: Floats
    foi: Ints  # slots by step, and one more for the tail
    vaccination: Ints  # the same
    immunised: int  # the slot of the share immunised at birth
    moments: int  # how many to work out
    channels: int  # 1 for FIRST alone, 2 for SECOND too
    exposure: int  # 1 for exposure, 0 for a survey; the fields below are for exposure
    band: Ints  # by step, and one more for the tail
    weights: Floats  # by step, 3 factors of the moments that give ∫ f × people
    age_weights: Floats  # the same for ∫ f × people × age
    tail_people: float  # people at the last step's end
    tail_death_rate: float  # from then on; 0 where nobody lives beyond


class Design(Struct):
    """The rows of a survey, each a weighted sum of readings from one or more lives."""

    rows: int
    lives: int
    life: list[Life]
    first_reading: Ints  # by life, and one more
    row: Ints  # the rest are by reading
    weight: Floats
    first_step: Ints  # the mean from this step to the last; -1 for the value at the last step's end
    last_step: Ints


class Problem(Struct):
    """A model in a population under one programme."""

    solver: int  # the address of the propagator or of the Volterra iteration
    tolerance: float
    chain: Chain
    slots: int
    most_steps: int
    given: int
    bands: int
    years: Floats  # lived in each band
    has_contacts: int
    contacts: Floats  # reciprocal, and scaled to a spectral radius of 1
    # The first slots of three forces of infection by band: natural, at the programme's steady state, since its start.
    natural: int
    steady: int
    since: int
    windows: int
    width: Floats
    effort: Ints  # by window: the slot of its rate or its coverage
    by_coverage: int
    rates: int  # the first slot of the vaccination rates, which are derived
    settled: int  # 1 if the design needs the programme's steady state
    unvaccinated: Life
    vaccinated: Life
    design: Design
    # For the likelihood: all of theta, and the slots that the sampler's values replace.
    fixed: Floats
    estimated: int
    estimated_slots: Ints
    guess: Floats  # with contacts: a natural and then a steady force of infection by band to start from, or zeros


class Work(Struct):
    """The scratch space of one call."""

    problem: Problem
    theta: Duals
    tilt: Duals  # one number, added to the death rate. Its derivative weights an integral by age
    out: Duals  # COLUMNS a step, and one more row for the tail
    memo: Duals  # the propagator's matrices
    memo_epoch: Floats  # by matrix: the epoch in which it was made
    epoch: float  # rises whenever a parameter of the model changes
    failed: int


MEMO_SIZE = 251
MEMO_KEY = 3
