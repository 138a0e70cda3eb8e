"""The shapes of a hazard that depends on the time in a state, as a model file gives them."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from serofit.config.priors import Kind
from serofit.config.validation import Settings


def _term(term: Any) -> Any:
    if not (isinstance(term, str) or (type(term) in (int, float) and term >= 0)):
        raise ValueError(f"{term!r} must be the name of a parameter, or a number that is not negative.")
    return term


Term = Annotated[Any, PlainValidator(_term), WithJsonSchema({"type": ["string", "number"]})]
"""A parameter's name, or a number."""

ARGUMENTS: dict[str, dict[str, Kind]] = {
    "constant": {"rate": "rate"},
    "step": {"delay": "rate", "rate": "rate"},
    "peralta": {"delay": "rate", "rise": "rate", "fall": "rate", "plateau_from": "rate", "rate": "rate"},
    "gamma": {"k": "positive", "rate": "rate"},
    "weibull": {"k": "positive", "scale": "positive"},
    "table": {"times": "rate", "rates": "rate"},
}


class Hazard(Settings):
    shape: Literal["constant", "step", "peralta", "gamma", "weibull", "table"]
    rate: Term = None
    delay: Term = None
    rise: Term = None
    fall: Term = None
    plateau_from: Term = None
    k: Term = None
    scale: Term = None
    times: list[Annotated[float, Field(ge=0)]] | None = None
    rates: list[Term] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.model_fields_set - {"shape"} != set(ARGUMENTS[self.shape]):
            raise ValueError(f"a {self.shape} hazard takes exactly: {', '.join(ARGUMENTS[self.shape])}.")
        times, rates = self.times or [], self.rates or []
        if self.shape == "table" and (not times or len(times) != len(rates) or any(b <= a for a, b in pairwise(times))):
            raise ValueError("`times` must rise, and `rates` needs one value for each of them.")
        return self

    @property
    def terms(self) -> list[tuple[Any, Kind]]:
        """The arguments in the order that the solver takes them."""
        if self.shape == "table":
            return [(term, "rate") for pair in zip(self.times or [], self.rates or [], strict=True) for term in pair]
        return [(getattr(self, name), kind) for name, kind in ARGUMENTS[self.shape].items()]

    def never(self, is_zero: Callable[[Any], bool]) -> bool:
        """Whether nobody takes this way, given which terms are fixed at 0."""
        return self.shape != "weibull" and all(map(is_zero, self.rates or [self.rate, self.rise]))

    def cumulative(self, values: Mapping[str, float], time: NDArray[np.float64]) -> NDArray[np.float64]:
        """The integral of the hazard up to each time."""
        from scipy.special import gammaincc, hyp1f1

        given = [values[term] if isinstance(term, str) else term for term, _ in self.terms]
        if self.shape == "constant":
            return given[0] * time
        if self.shape == "gamma":
            return -np.log(np.maximum(gammaincc(given[0], given[1] * time), 1e-300))
        if self.shape == "weibull":
            return (time / given[1]) ** given[0]
        if self.shape == "peralta":
            delay, rise, fall, plateau, rate = given
            plateau = max(plateau, delay)
            rising = np.clip(time, delay, plateau) - delay
            return rise * rising**3 / 3 * hyp1f1(3, 4, -fall * rising) + rate * np.maximum(time - plateau, 0)
        starts, rates = given[::2], given[1::2]
        pieces = zip(starts, [*starts[1:], np.inf], rates, strict=True)
        return np.sum([rate * (np.clip(time, start, end) - start) for start, end, rate in pieces], axis=0)
