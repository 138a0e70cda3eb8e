"""A model as linear equations with constant rates: a state in which time matters becomes a row of phases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from serofit.dynamics.cells import NODES, POINTS, Cell
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.kernels.layout import INSTANT
from serofit.models.hazards import Hazard
from serofit.models.model import DEAD, State, reachable
from serofit.solvers.chain import MATERNAL
from serofit.solvers.lives import Array

GONE = 30.0
"""Beyond this cumulative hazard nobody is left."""


def one_draw(draws: Draws, index: int) -> dict[str, float]:
    return {name: min(float(values[index]), INSTANT) for name, values in draws.items()}


def window_rates(programme: Programme, values: Mapping[str, float]) -> Array:
    """The rate of immunisation in each window (ν)."""
    efforts = np.array([values[name] for name in programme.efforts])
    if not programme.by_coverage or not programme.windows:
        return efforts
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-efforts * values["take"]), INSTANT) / programme.widths


@dataclass(frozen=True)
class Sojourn:
    """The phases of one state."""

    times: Array  # since entry
    entry: Array  # how those who enter are spread over the phases
    ageing: Array  # rates between the phases. What a column lacks of summing to 0 takes the timed way out


MEMORYLESS = Sojourn(np.zeros(1), np.ones(1), np.zeros((1, 1)))


def _edges(exponent: Callable[[Array], Array], kinks: list[float], decay: float, ends_flat: bool, fine: int) -> Array:
    """Cells end at each kink, and are shorter where many leave, where efficacy fades, and in the first years."""
    times = np.unique(np.add.outer([0, *kinks], [0, *np.geomspace(1e-10, 1e5, 500)]))
    *quantiles, end = np.interp([0.05, 1, 4, GONE], exponent(times), times)
    edges = [0.0, *(kink for kink in kinks if 1e-9 < kink < end), end]
    last = min(max(kinks), end) if ends_flat else end
    wanted = [2.5, 6, 12, 20, 33, 52, *([1 / decay, 4 / decay] if decay > 0.5 else [])]
    if quantiles[1] > 1:
        # Where everyone leaves at nearly the same time, the wait before it has to keep a front sharp.
        count = int(min(1.5 * quantiles[1] / (quantiles[2] - quantiles[1]), 6))
        wanted = [*np.linspace(0, quantiles[1], count + 1)[1:-1], *wanted]
    for time in [*(quantiles if not ends_flat or max(kinks) > quantiles[1] else []), *wanted]:
        if time < last and min(abs(time - edge) for edge in edges) > 0.15 * time:
            edges.append(time)
    *inner, (start, _) = pairwise(sorted(set(edges)))
    return np.concatenate([*(np.linspace(a, b, fine, endpoint=False) for a, b in inner), [start, end]])


def _sojourn(hazard: Hazard | None, values: Mapping[str, float], loss: float, decay: float, fine: int) -> Sojourn:
    """`loss` is the rate of leaving by other ways. Weighting by survival makes the chance of each way exact."""

    def exponent(time: Array) -> Array:
        return loss * time + (hazard.cumulative(values, time) if hazard else 0)

    starts = [hazard.delay, hazard.plateau_from, *(hazard.times or [])] if hazard else []
    kinks = [values[term] if isinstance(term, str) else term for term in starts if term is not None]
    # Once the hazard is constant, time no longer matters, and one phase is exact.
    ends_flat = bool(kinks) and not decay
    edges = _edges(exponent, kinks, decay, ends_flat, fine)
    at_edges = exponent(edges)
    cells = [
        Cell.between(a, b, np.exp(at - exponent(a + (b - a) * POINTS)), 1 if ends_flat and a >= max(kinks) else NODES)
        for (a, b), at in zip(pairwise(edges), at_edges, strict=False)
    ]
    times = np.concatenate([cell.nodes for cell in cells])
    ageing = loss * np.eye(len(times))
    for number, cell in enumerate(cells):
        own, following = (slice(NODES * k, NODES * (k + 1)) for k in (number, number + 1))
        ageing[own, own] += cell.mass[:, None] * cell.drift / cell.mass
        if number + 1 < len(cells):
            edge, survival = edges[number + 1], np.exp(at_edges[number] - at_edges[number + 1])
            ageing[following, own] = np.outer(cells[number + 1].basis(edge), survival * cell.basis(edge) / cell.mass)
    if hazard is None:
        ageing -= np.diag(ageing.sum(axis=0))
    entry = cells[0].basis(0.0)
    return Sojourn(times, np.pad(entry, (0, len(times) - len(entry))), ageing)


@dataclass(frozen=True)
class Phases:
    """A cohort's shares y obey y′ = (waiting + λ × infection + ν × vaccination) y."""

    waiting: Array
    infection: Array
    vaccination: Array
    places: dict[str, slice]  # of each state
    entries: dict[str, Array]  # the shares of people who have just entered each state
    born: Array  # unvaccinated
    immunised: Array  # at birth, under the programme
    risk: Array
    infectious: Array
    course: NDArray[np.intp]  # the phases of an infection, up to the last one that transmits


class Expansion:
    """Turns each draw into `Phases`. Ways that nobody takes, and states that nobody reaches, are left out."""

    def __init__(self, setting: Setting, programme: Programme) -> None:
        self.model = model = setting.model
        ways = [
            way
            for way in model.transitions
            if (
                not way.waiting.never(setting.is_zero) if way.waiting else way.by == "infection" or programme.vaccinates
            )
        ]
        entered = reachable([model.births], ways) | ({MATERNAL} if "maternal_duration" in setting.values else set())
        # The susceptible come last because most loops pass through them, which keeps elimination sparse.
        names = [MATERNAL, *(name for name in model.states if name != model.births), DEAD, model.births]
        self.states = {name: model.states.get(name, State()) for name in names if name in entered}
        self.ways = [(way, way.waiting) for way in ways if way.source in entered]
        self.timed = {
            way.source: hazard
            for way, hazard in self.ways
            if hazard and hazard.shape != "constant" and not (hazard.shape == "step" and setting.is_zero(hazard.delay))
        }
        self.fades = any(not setting.is_zero(state.efficacy_decay) for state in self.states.values())
        unaided = [way for way, hazard in self.ways if hazard]
        infectious = {name for name, state in model.states.items() if state.infectious}
        self.course = {name for name in reachable([model.infected], unaided) if reachable([name], unaided) & infectious}
        self.death_rate = float(setting.population.level.max() / setting.population.years_lived())

    def __call__(self, values: Mapping[str, float], fine: int = 1) -> Phases:
        def value(term: Any) -> float:
            return values[term] if isinstance(term, str) else min(term or 0.0, INSTANT)

        constant = [
            (way.source, way.target, value(hazard.rate))
            for way, hazard in self.ways
            if hazard and hazard is not self.timed.get(way.source)
        ]
        if MATERNAL in self.states:
            constant.append((MATERNAL, self.model.births, 1 / max(values["maternal_duration"], 1 / INSTANT)))
        sojourns = dict.fromkeys(self.states, MEMORYLESS)
        for name, state in self.states.items():
            if name in self.timed or value(state.efficacy_decay):
                loss = self.death_rate + sum(rate for source, _, rate in constant if source == name)
                sojourns[name] = _sojourn(self.timed.get(name), values, loss, value(state.efficacy_decay), fine)
        ends = np.cumsum([0, *(len(sojourn.times) for sojourn in sojourns.values())])
        places = {name: slice(a, b) for name, (a, b) in zip(sojourns, pairwise(ends), strict=True)}
        waiting, infection, vaccination = np.zeros((3, ends[-1], ends[-1]))
        risk, infectious, course = np.zeros((3, ends[-1]))
        entries = {name: np.zeros(ends[-1]) for name in places}
        for name, state in self.states.items():
            own, sojourn = places[name], sojourns[name]
            waiting[own, own], entries[name][own] = sojourn.ageing, sojourn.entry
            protection = value(state.efficacy) * np.exp(-value(state.efficacy_decay) * sojourn.times)
            risk[own] = value(state.susceptibility) if state.efficacy is None else 1 - protection
            infectious[own], course[own] = state.infectious, name in self.course

        def move(matrix: Array, source: str, target: str, rate: Array | float) -> None:
            phases = np.arange(places[source].start, places[source].stop)
            matrix[:, phases] += entries[target][:, None] * rate
            matrix[phases, phases] -= rate

        for source, target, rate in constant:
            move(waiting, source, target, rate)
        for way, hazard in self.ways:
            if way.by == "infection":
                move(infection, way.source, way.target, risk[places[way.source]])
            elif way.by == "vaccination":
                move(vaccination, way.source, way.target, 1.0)
            elif hazard is self.timed.get(way.source):
                waiting[:, places[way.source]] -= np.outer(entries[way.target], sojourns[way.source].ageing.sum(axis=0))
        born = entries[MATERNAL if MATERNAL in entries else self.model.births]
        share = values.get("newborn_coverage", 0.0) * values.get("take", 1.0)
        immunised = born + share * (entries.get(self.model.vaccinated or "", born) - born)
        return Phases(
            waiting, infection, vaccination, places, entries, born, immunised, risk, infectious, np.flatnonzero(course)
        )

    def course_rates(self, phases: Phases) -> tuple[Array, Array]:
        """The rates within an infection, with natural deaths, and the years that one infection spends in each phase."""
        course = phases.course
        rates = phases.waiting[np.ix_(course, course)] - self.death_rate * np.eye(len(course))
        return rates, np.linalg.solve(-rates, phases.entries[self.model.infected][course])
