"""Find a model's file, and refuse one that makes no epidemiological sense."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from serofit.config.priors import parse_value
from serofit.config.validation import read_yaml, validate
from serofit.errors import InputError, suggest
from serofit.files import bundled, checksum
from serofit.models.model import DEAD, Model, reachable

MOST_STATES = 30
RESERVED = frozenset(
    {"R0", "Rv", "R_effective", "natural_foi", "foi", "foi_since", "overdispersion", "sensitivity", "specificity"}
    | {"maternal_duration", "coverage", "newborn_coverage", "take", "vaccination_rate", "vaccine_impact"}
    | {"critical_rate", "critical_coverage", "herd_immunity_threshold", "mean_age_at_first_infection"}
    | {"p_elimination_possible", "chain", "draw"}
)


def known_models(study: Path) -> dict[str, Path]:
    """A file in the study's own `models/` takes the place of a built-in one of its name."""
    return {
        path.stem: path for folder in (bundled("models"), study / "models") for path in sorted(folder.glob("*.y*ml"))
    }


def find_model(name: str, study: Path) -> Path:
    """Raises ValueError for an unknown name."""
    known = known_models(study)
    stem = re.sub(r"^models/|\.ya?ml$", "", name)
    if stem not in known:
        raise ValueError(f"there is no model '{name}'. {suggest(stem, known)} Your own go in models/NAME.yaml.")
    return known[stem]


def _name_problems(model: Model) -> Iterator[str]:
    if DEAD in model.states:
        yield f"states.{DEAD}: this name is reserved for disease deaths. Remove the entry, and use `to: {DEAD}`."
    if len(model.states) > MOST_STATES:
        yield f"states: there are more than {MOST_STATES}. Use a gamma hazard in place of a row of stages."
    if model.births not in model.states:
        yield f"births: unknown state '{model.births}'. {suggest(model.births, model.states)}"
    for number, way in enumerate(model.transitions, 1):
        for key, state, known in (("from", way.source, [*model.states]), ("to", way.target, [*model.states, DEAD])):
            if state not in known:
                yield f"transitions[{number}].{key}: unknown state '{state}'. {suggest(state, known)}"
        if way.source == way.target:
            yield f"transitions[{number}]: it leads from '{way.source}' to itself. Change one end."
    for place, term, kind in model.terms():
        if isinstance(term, str) and term not in model.parameters:
            yield f"{place}: unknown parameter '{term}'. Add it under `parameters`. {suggest(term, model.parameters)}"
        elif not isinstance(term, str):
            try:
                parse_value(term, kind)
            except ValueError as error:
                yield f"{place}: {error}"
    kinds = model.kinds
    for name, parameter in model.parameters.items():
        if name in RESERVED or not re.fullmatch(r"[^\W\d]\w*", name):
            yield f"parameters.{name}: this name is reserved, or is not made of letters, digits and _. Rename it."
        elif name not in kinds:
            yield f"parameters.{name}: this parameter is unused. Use it in a state or a transition, or remove it."
        else:
            try:
                parse_value(parameter.default, kinds[name])
            except ValueError as error:
                yield f"parameters.{name}: {error}"


def _structure_problems(model: Model) -> Iterator[str]:
    infections = [way for way in model.transitions if way.by == "infection"]
    if not infections:
        yield f"transitions: there is no way to be infected. Add {{from: {model.births}, to: STATE, by: infection}}."
        return
    if model.states[model.births].susceptibility != 1:
        yield f"states.{model.births}: newborns must be fully susceptible. Give this state `susceptibility: 1`."
    if len({way.target for way in infections}) > 1:
        yield "transitions: infection leads to different states, but R0 needs one course of infection. Use one `to`."
    unaided = [way for way in model.transitions if way.waiting]
    course = reachable([model.infected], unaided)
    infectious = {name for name, state in model.states.items() if state.infectious}
    if not course & infectious:
        yield f"states: nobody becomes infectious after '{model.infected}'. Mark a state `infectious: true`."
    sources = Counter(way.source for way in infections)
    doses = Counter(way.source for way in model.transitions if way.by == "vaccination")
    timed = Counter(way.source for way in model.transitions if way.hazard and way.hazard.shape != "constant")
    entered = reachable([model.births], model.transitions)
    without_infection = reachable([model.births], (way for way in model.transitions if way.by != "infection"))
    for name, state in model.states.items():
        place = f"states.{name}"
        if name not in entered:
            yield f"{place}: nobody can reach this state. Add a transition to it, or remove it."
        if state.at_risk and sources[name] != 1:
            yield f"{place}: being susceptible, it needs exactly one transition `by: infection`, not {sources[name]}."
        if sources[name] and not state.at_risk:
            yield f"{place}: infection leaves this state, but it has no `susceptibility` or `efficacy`. Add one."
        if doses[name] > 1:
            yield f"{place}: it has several transitions `by: vaccination`. Keep one."
        if timed[name] > 1:
            yield f"{place}: only one way out may depend on the time in a state. Give the others a constant `rate`."
        if state.infectious and name in without_infection:
            yield f"{place}: people become infectious here without infection. Remove the transition that lets them."
        if state.infectious and (state.at_risk or doses[name]):
            yield f"{place}: infectious people cannot be infected or vaccinated. Remove that from this state."
        elif name in course and reachable([name], unaided) & infectious and (state.at_risk or doses[name]):
            yield (
                f"{place}: people here may still become infectious, and R0 = 1 / x̄ holds only if no dose or new "
                "infection cuts that short. Remove infection and vaccination from this state, or else the relapse."
            )


@lru_cache(maxsize=32)
def _load(path: Path, _checksum: str) -> Model:
    model = validate(Model, read_yaml(path), str(path))
    if problems := list(_name_problems(model)) or list(_structure_problems(model)):
        raise InputError("\n".join(f"{path}: {problem}" for problem in problems))
    return model


def load_model(path: Path) -> Model:
    return _load(path, checksum(path))
