"""A model, as its file describes it. `docs/models.md` is the manual of the format."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from serofit.config.priors import Kind, Written
from serofit.config.validation import Settings
from serofit.models.hazards import Hazard, Term

DEAD = "dead"
"""The target of a transition by which the disease kills. It needs no entry under `states`."""


class Parameter(Settings):
    default: Written
    meaning: str = ""


class State(Settings):
    susceptibility: Term = None
    efficacy: Term = None
    efficacy_decay: Term = None
    infectious: bool = False
    seropositive: bool = True

    @model_validator(mode="after")
    def _one_risk(self) -> Self:
        if self.efficacy is not None and self.susceptibility is not None:
            raise ValueError("give `susceptibility` or `efficacy`, not both: one is 1 minus the other.")
        if self.efficacy is None and self.efficacy_decay is not None:
            raise ValueError("`efficacy_decay` needs an `efficacy` to decay from. Add it.")
        return self

    @property
    def at_risk(self) -> bool:
        return self.efficacy is not None or bool(self.susceptibility)


class Transition(Settings):
    source: str = Field(alias="from")
    target: str = Field(alias="to")
    by: Literal["infection", "vaccination"] | None = None
    rate: Term = None
    hazard: Hazard | None = None

    @model_validator(mode="after")
    def _one_cause(self) -> Self:
        if sum(cause is not None for cause in (self.by, self.rate, self.hazard)) != 1:
            raise ValueError("a transition needs exactly one of `by`, `rate` and `hazard`.")
        return self

    @property
    def waiting(self) -> Hazard | None:
        """The hazard of a transition that happens by itself."""
        return Hazard(shape="constant", rate=self.rate) if self.rate is not None else self.hazard


def _as_parameter(raw: Any) -> Any:
    return raw if isinstance(raw, dict) and {"default", "meaning"} & set(raw) else {"default": raw}


class Model(Settings):
    description: str = ""
    citation: str = ""
    assumptions: tuple[str, ...] = ()
    parameters: dict[str, Annotated[Parameter, BeforeValidator(_as_parameter)]] = Field({})
    births: str
    saturation: Term = None
    states: dict[str, Annotated[State, BeforeValidator(lambda raw: raw or {})]]
    transitions: list[Transition]

    def terms(self) -> Iterator[tuple[str, Any, Kind]]:
        """Every number or parameter that the model uses: where, what, and of which kind."""
        if self.saturation is not None:
            yield "saturation", self.saturation, "rate"
        kinds: dict[str, Kind] = {"susceptibility": "fraction", "efficacy": "fraction", "efficacy_decay": "rate"}
        for name, state in self.states.items():
            for key, kind in kinds.items():
                if getattr(state, key) is not None:
                    yield f"states.{name}.{key}", getattr(state, key), kind
        for number, transition in enumerate(self.transitions, 1):
            for term, kind in transition.waiting.terms if transition.waiting else []:
                yield f"transitions[{number}]", term, kind

    @property
    def kinds(self) -> dict[str, Kind]:
        """Of each parameter, by its strictest use."""
        uses = sorted(self.terms(), key=lambda use: ["rate", "positive", "fraction"].index(use[2]))
        return {term: kind for _, term, kind in uses if isinstance(term, str)}

    @property
    def infected(self) -> str:
        """The state that infection leads to."""
        return next(way.target for way in self.transitions if way.by == "infection")

    @property
    def vaccinated(self) -> str | None:
        """The state that a dose takes a susceptible person or a newborn to."""
        return next((w.target for w in self.transitions if w.by == "vaccination" and w.source == self.births), None)


def reachable(starts: Iterable[str], transitions: Iterable[Transition]) -> set[str]:
    found, ways = set(starts), list(transitions)
    while more := {way.target for way in ways if way.source in found} - found:
        found |= more
    return found
