"""What the compiled posterior density is given."""

from serofit.native.structs import Floats, Ints, Struct

# Places in `Inputs.numbers`. From SIZES on come the number of parameters in each family of priors.
ENGINE, PROBLEM, FIRST_BAND, OVERDISPERSION, SIZES = range(5)


class Inputs(Struct):
    """The sampler moves in z. PyMC's unconstrained parameters are centre + factor @ z."""

    centre: Floats
    factor: Floats
    number_count: int
    numbers: Ints
    argument_count: int
    # The shifts of all priors, their arguments family by family, the steps between bands, and a fixed overdispersion.
    arguments: Floats
    rows: int
    positive: Floats
    negative: Floats
