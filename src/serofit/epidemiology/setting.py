"""Everything that is assumed about a population and its infection, checked and with its files read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from serofit.config.priors import Kind, Prior, Value, parse_value, typical
from serofit.config.settings import Assumptions, ProgrammeSettings
from serofit.epidemiology.mixing import Mixing, read_mixing, read_population
from serofit.epidemiology.programme import Programme
from serofit.errors import InputError, suggest
from serofit.models.library import find_model, load_model
from serofit.models.model import DEAD, Model, reachable
from serofit.population.demography import Population

Draws = dict[str, NDArray[np.float64]]
"""One value a draw for each parameter, by name."""

# Parameters that belong to no one model: their kind, default and meaning. `docs/inference.md` justifies the defaults.
GENERAL: dict[str, tuple[Kind, Any, str]] = {
    "natural_foi": ("rate", {"between": [0.01, 2]}, "force of infection without vaccination (λ0)"),
    "R0": ("R0", {"between": [1.3, 40]}, "basic reproduction number"),
    "foi_since": ("rate", {"between": [0.001, 0.5]}, "mean force of infection since the programme began"),
    "overdispersion": ("fraction", {"between": [0.0005, 0.2]}, "correlation between the results in one age group"),
}


@dataclass(frozen=True, eq=False)
class Setting:
    name: str  # of the model
    model: Model
    population: Population
    mixing: Mixing
    # Every parameter but the programme's. A band's natural force of infection is `natural_foi[5-10]`, and where
    # bands are smoothed only the first is here.
    values: Mapping[str, Value]
    defaults: dict[str, Any]  # the parameters that were left out, as their defaults are written
    programme: Programme
    scenarios: Mapping[str, Programme]
    notices: tuple[str, ...]

    @property
    def exact(self) -> bool:
        """Whether R0 = 1 / x̄ holds however long an infection lasts."""
        return self.population.is_exponential and len(self.mixing.bands) == 1

    @property
    def parameters(self) -> dict[str, Value]:
        """Those of the surveyed population, with its programme's."""
        return {**self.values, **self.programme.values}

    @property
    def smoothed(self) -> bool:
        return "R0" not in self.values and not set(self.mixing.names("natural_foi")) <= set(self.values)

    def is_zero(self, term: Any) -> bool:
        return (self.values[term] if isinstance(term, str) else term) in (0, None)


class _Reader:
    """Turns settings into values, naming the place of whatever is wrong."""

    def __init__(self, source: str) -> None:
        self.source = source

    def refuse(self, place: str, problem: object) -> InputError:
        return InputError(f"{self.source}{place}: {problem}")

    def parse(self, place: str, raw: Any, kind: Kind) -> Value:
        try:
            return parse_value(raw, kind)
        except ValueError as error:
            raise self.refuse(place, error) from None

    def programme(self, place: str, settings: ProgrammeSettings) -> Programme:
        try:
            return Programme.from_settings(settings, lambda key, raw, kind: self.parse(f"{place}.{key}", raw, kind))
        except InputError:
            raise
        except ValueError as error:
            raise self.refuse(place, error) from None

    def scenario(self, name: str, settings: ProgrammeSettings) -> Programme:
        place = f"scenarios.{name}"
        if name in ("observed", "main"):
            raise self.refuse(place, f"the name '{name}' is reserved. Rename the scenario.")
        if settings.ages and settings.rate is None and settings.coverage is None:
            raise self.refuse(place, "a scenario needs a `coverage` or a `rate`. Add one.")
        if settings.years_running:
            raise self.refuse(place, "a scenario is a steady state, so it has no `years_running`. Remove that key.")
        return self.programme(place, settings)

    def transmission(self, raw: Any, mixing: Mixing) -> dict[str, Value]:
        place, names = "parameters.natural_foi", mixing.names("natural_foi")
        values: dict[str, Value]
        if not isinstance(raw, list):
            value = self.parse(place, raw, "rate")
            values = {names[0]: value} if isinstance(value, Prior) else dict.fromkeys(names, value)
        elif len(raw) == len(names) + mixing.dropped:
            values = {name: self.parse(place, item, "rate") for name, item in zip(names, raw, strict=False)}
        else:
            count = len(names) + mixing.dropped
            raise self.refuse(place, f"it has {len(raw)} values for {count} bands. Give one for each `foi_bands`.")
        if math.inf in values.values() or (len(names) > 1 and not any(values.values())):
            raise self.refuse(place, "the force of infection must be finite, and above 0 in some band. Change it.")
        return values


def general_parameters(settings: Assumptions) -> list[str]:
    """Those of `GENERAL` that these settings have a use for."""
    names = ["natural_foi", "R0"]
    if settings.vaccination and settings.vaccination.years_running:
        names.append("foi_since")
    if settings.likelihood == "beta_binomial":
        names.append("overdispersion")
    return names


def _parameters(settings: Assumptions, model: Model, mixing: Mixing, reader: _Reader) -> dict[str, Value]:
    given, general = settings.parameters, general_parameters(settings)
    needs = {"foi_since": "`vaccination.years_running`", "overdispersion": "`likelihood: beta_binomial`"}
    for name in given:
        if name in needs and name not in general:
            raise reader.refuse(
                f"parameters.{name}", f"it has a meaning only with {needs[name]}. Add that, or remove it."
            )
        if name not in general and name not in model.parameters:
            hint = suggest(name, [*general, *model.parameters])
            raise reader.refuse(f"parameters.{name}", f"the model {settings.model} has no such parameter. {hint}")
    if "R0" in given and "natural_foi" in given:
        raise reader.refuse("parameters", "give `natural_foi` or `R0`, not both: each follows from the other.")
    if mixing.contacts is not None and "natural_foi" in given:
        raise reader.refuse("parameters.natural_foi", "with `contacts` it follows from the matrix. Give `R0` instead.")
    if mixing.contacts is None and len(mixing.bands) > 1 and "R0" in given:
        raise reader.refuse("parameters.R0", "with `foi_bands` it follows from the bands. Give `natural_foi` instead.")
    general.remove("natural_foi" if mixing.contacts is not None or "R0" in given else "R0")
    values: dict[str, Value] = {}
    for name in general:
        kind, default, _ = GENERAL[name]
        if name == "natural_foi":
            values |= reader.transmission(given.get(name, default), mixing)
        else:
            values[name] = reader.parse(f"parameters.{name}", given.get(name, default), kind)
    if values.get("overdispersion") in (0, 1):
        raise reader.refuse("parameters.overdispersion", "it must lie above 0 and below 1. For none, use `binomial`.")
    kinds = model.kinds
    for name, parameter in model.parameters.items():
        values[name] = reader.parse(f"parameters.{name}", given.get(name, parameter.default), kinds[name])
    for name in ("sensitivity", "specificity"):
        values[name] = reader.parse(f"assay.{name}", getattr(settings.assay, name), "fraction")
    assay = values["sensitivity"], values["specificity"]
    if not any(isinstance(value, Prior) for value in assay) and sum(map(typical, assay)) <= 1:
        raise reader.refuse("assay", "sensitivity and specificity must add up to more than 1. Check both.")
    if settings.maternal_immunity and settings.maternal_immunity.duration != 0:
        duration = settings.maternal_immunity.duration
        values["maternal_duration"] = reader.parse("maternal_immunity.duration", duration, "positive")
    return values


def _refuse_long_infections(setting: Setting, reader: _Reader) -> None:
    """Outside the papers' demography and mixing, R0 rests on nobody ageing while infected."""
    model, place = setting.model, "mixing" if len(setting.mixing.bands) > 1 else "population"
    values = {name: typical(setting.values[name]) for name in model.parameters}
    times = np.linspace(0, 10, 4001)
    hazards = [(way, way.waiting.cumulative(values, times[1:])) for way in model.transitions if way.waiting]
    ways = [way for way, hazard in hazards if way.waiting and not way.waiting.never(setting.is_zero)]
    infectious = {name for name, state in model.states.items() if state.infectious}
    remedy = "Use exponential survival and homogeneous mixing, where R0 is exact"
    course = sorted(reachable([model.infected], ways) - {DEAD})
    onward = {name: reachable((way.target for way in ways if way.source == name), ways) for name in course}
    if any(name in infectious & onward[name] for name in course):
        raise reader.refuse(place, f"with relapse, R0 would be far off here. {remedy}, or fix the relapse at 0.")
    for name in course:
        total = sum((hazard for way, hazard in hazards if way.source == name), np.zeros(len(times) - 1))
        if infectious & {name, *onward[name]} and np.trapezoid([1, *np.exp(-total)], times) > 0.999:
            raise reader.refuse(place, f"the stage '{name}' lasts a year or more, so R0 would be far off. {remedy}.")


def resolve(settings: Assumptions, folder: Path, source: str) -> Setting:
    """Paths are relative to `folder`. `source` opens every message, such as 'config.yaml: analyses.rubella.'."""
    reader = _Reader(source)
    try:
        model = load_model(find_model(settings.model, folder))
    except InputError:
        raise
    except ValueError as error:
        raise reader.refuse("model", error) from None
    population = read_population(settings.population, folder)
    mixing = read_mixing(settings.mixing, population, folder)
    values = _parameters(settings, model, mixing, reader)
    programme = reader.programme("vaccination", settings.vaccination) if settings.vaccination else Programme()
    scenarios = {name: reader.scenario(name, scenario) for name, scenario in settings.scenarios.items()}
    if model.vaccinated is None and (programme.vaccinates or scenarios):
        remedy = f"Add {{from: {model.births}, to: STATE, by: vaccination}} to it, or set `scenarios: {{}}`."
        raise reader.refuse("model", f"{settings.model} has no vaccination. {remedy}")
    written = {name: default for name, (_, default, _) in GENERAL.items()}
    written |= {name: parameter.default for name, parameter in model.parameters.items()}
    used = {name.partition("[")[0] for name in values} - set(settings.parameters)
    defaults = {name: default for name, default in written.items() if name in used}
    notices = population.notices + mixing.notices
    setting = Setting(settings.model, model, population, mixing, values, defaults, programme, scenarios, notices)
    if settings.mixing and not setting.is_zero(model.saturation):
        raise reader.refuse(
            "mixing", "saturated incidence has no meaning by age. Remove `mixing`, or fix saturation at 0."
        )
    if not setting.exact:
        _refuse_long_infections(setting, reader)
    return setting
