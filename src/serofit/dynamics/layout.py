"""What the compiled time steps are given.

The unknowns are one vector: the shares by phase and node of age; the infections under way, by band and phase of
their course; and the infections of the current year, under each row of `tallies`.
"""

from serofit.native.structs import Floats, Ints, Struct

TALLIES = 3
VECTORS = 7
"""How many copies of the unknowns a step works with."""


class Run(Struct):
    """One draw under one programme. Matrices have a row for each target and a column for each source."""

    phases: int
    waiting: Floats
    infection: Floats
    vaccination: Floats
    pattern: Ints  # 1 where any of the three has an entry, or elimination makes one
    newborn: Floats
    risk: Floats

    nodes: int
    drift: Floats
    lift: Floats
    outlet: Floats
    doses: Floats
    band: Ints
    in_band: Floats
    tallies: Floats

    stages: int  # the phases of an infection's course
    course: Floats
    entry: Floats
    infectious: Floats

    bands: int
    transmission: Floats  # from the infectious share of each band to the force of infection on each
    saturation: float
    floor: Floats  # of the force of infection

    size: int
    tolerance: float
    negligible: float  # a sum of the bands' infectious shares, too small for its error to matter
    longest_step: float
    most_steps: int  # in one year

    # Scratch space.
    vectors: Floats
    factors: Floats  # phases × phases × nodes
    course_factors: Floats
    band_factors: Floats
    response: Floats  # by stage: to a unit of incidence within a step
    coupling: Floats  # bands × bands: the derivative of the force of infection
    foi: Floats  # by band
    at_risk: Floats  # by band
    start_at_risk: Floats
    by_node: Floats
