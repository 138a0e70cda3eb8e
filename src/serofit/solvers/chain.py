"""Lay a model out for the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from serofit.kernels import layout
from serofit.models.model import DEAD, Model, State, Transition, reachable

MATERNAL = "protected by the mother"
SHAPES = {
    "step": layout.PIECEWISE,
    "table": layout.PIECEWISE,
    "peralta": layout.PERALTA,
    "gamma": layout.GAMMA,
    "weibull": layout.WEIBULL,
}


class Slots:
    """Gives each parameter, and each number written in a model, its place in theta."""

    def __init__(self, reserved: int) -> None:
        self.count = reserved
        self.places: dict[Any, int] = {}

    def __call__(self, term: Any) -> int:
        if not term:
            return layout.NOTHING
        if term not in self.places:
            self.places[term] = self.count
            self.count += 1
        return self.places[term]


def _exit(way: Transition, is_zero: Callable[[Any], bool], slots: Slots) -> tuple[int, int]:
    """The kind of a transition, and the slot of its rate."""
    hazard = way.waiting
    if hazard is None:
        return layout.INFECTION if way.by == "infection" else layout.VACCINATION, layout.NOTHING
    if hazard.shape == "constant" or (hazard.shape == "step" and is_zero(hazard.delay)):
        return layout.RATE, slots(hazard.rate)
    return layout.TIMED, layout.NOTHING


def lay_out(
    model: Model, is_zero: Callable[[Any], bool], slots: Slots, *, maternal: bool, vaccination: bool, reinfection: bool
) -> layout.Chain:
    """Ways that nobody takes and states that nobody reaches are left out, which often leaves only constant hazards.

    Without `reinfection`, infection removes people: those left at risk have never been infected.
    """
    first_slot = slots.count
    ways = [
        way if reinfection or way.by != "infection" else way.model_copy(update={"target": DEAD})
        for way in model.transitions
        if not (way.waiting.never(is_zero) if way.waiting else way.by == "vaccination" and not vaccination)
    ]
    entered = reachable([model.births], ways) | ({MATERNAL} if maternal else set())
    names = [name for name in dict.fromkeys([MATERNAL, model.births, *model.states, DEAD]) if name in entered]
    states = [model.states.get(name, State()) for name in names]
    exits: list[tuple[int, int, int]] = []
    arguments: list[int] = []
    first_exit, first_argument, shapes = [0], [0], []
    for name in names:
        shape = layout.UNTIMED
        own = [(layout.DURATION, slots("maternal_duration"), names.index(model.births))] if name == MATERNAL else []
        for way in (way for way in ways if way.source == name):
            own.append((*_exit(way, is_zero, slots), names.index(way.target)))
            if way.hazard and own[-1][0] == layout.TIMED:
                shape = SHAPES[way.hazard.shape]
                arguments += [slots(term) for term, _ in way.hazard.terms]
        exits += sorted(own)  # which puts the timed exit last
        first_exit.append(len(exits))
        first_argument.append(len(arguments))
        shapes.append(shape)
    timed = np.array([bool(shape) or not is_zero(s.efficacy_decay) for shape, s in zip(shapes, states, strict=True)])
    kind, slot, target = zip(*exits, strict=True)
    return layout.Chain(
        states=len(names),
        born=0,
        vaccinated=names.index(model.vaccinated) if vaccination and model.vaccinated else 0,
        susceptible=names.index(model.births),
        dead=names.index(DEAD) if DEAD in names else -1,
        negative=[not state.seropositive for state in states],
        infectious=[state.infectious for state in states],
        susceptibility=[slots(state.susceptibility if state.efficacy is None else 1) for state in states],
        efficacy=[slots(state.efficacy) for state in states],
        decay=[slots(state.efficacy_decay) for state in states],
        clock=np.where(timed, np.cumsum(timed) - 1, -1),
        clocks=int(timed.sum()),
        shape=shapes,
        first_argument=first_argument,
        arguments=[*arguments, layout.NOTHING],
        first_exit=first_exit,
        transitions=len(exits),
        target=target,
        kind=kind,
        slot=slot,
        first_slot=first_slot,
    )
