"""Reproduction numbers, forces of infection and critical values, draw by draw."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from serofit.config.priors import Prior, Value
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.system import PUBLISHED, Solver, System
from serofit.kernels import layout
from serofit.solvers.lives import Array, Era, gauss


def fill(values: Mapping[str, Value], count: int, rng: np.random.Generator | None = None) -> Draws:
    """Draws of `values`: a number is repeated, and a prior is drawn from if there is an `rng` and else left out."""
    draws = {name: np.full(count, value) for name, value in values.items() if not isinstance(value, Prior)}
    if rng is not None:
        draws |= {name: v.quantile(rng.random(count)) for name, v in values.items() if isinstance(v, Prior)}
    return draws


def select(draws: Draws, which: Any) -> Draws:
    return {name: values[which] for name, values in draws.items()}


def thin(draws: Draws, most: int) -> Draws:
    """Evenly spaced through the chains, so that the same draws are taken from every quantity."""
    count = len(next(iter(draws.values())))
    return select(draws, np.linspace(0, count, min(most, count), endpoint=False).astype(int))


def era_of(programme: Programme) -> Era:
    """The era in which a survey finds a population that lives under `programme`."""
    return "since" if programme.years_running else "steady" if programme.vaccinates else "natural"


@dataclass(frozen=True)
class Profile:
    """By draw and row. `susceptible` and `at_risk` are given for exact ages only."""

    seroprevalence: Array
    susceptible: Array
    at_risk: Array


@dataclass(frozen=True, eq=False)
class Analyst:
    """Works out steady states of one setting. Each method takes draws that hold the programme's values too."""

    setting: Setting
    solver: Solver = "auto"
    tolerance: float = PUBLISHED

    def system(self, programme: Programme, *rows: tuple[Era, Array, Array], reinfection: bool = True) -> System:
        return System(self.setting, programme, self.solver, rows, tolerance=self.tolerance, reinfection=reinfection)

    def natural(self, draws: Draws) -> Draws:
        """R0 and the natural force of infection, whichever was given. The other methods need both."""
        *foi, r0 = self.system(Programme()).run(layout.NATURAL, draws).T
        names = self.setting.mixing.names("natural_foi")
        return dict(zip(names, foi, strict=True)) | {"R0": r0, "herd_immunity_threshold": np.maximum(1 - 1 / r0, 0)}

    def reproduction(self, programme: Programme, draws: Draws) -> Array:
        """Rv. Maternal protection lowers it a little even without a programme."""
        if not programme.vaccinates and "maternal_duration" not in self.setting.values:
            return draws["R0"]
        return self.system(programme).run(layout.THRESHOLD, draws)[:, 0]

    def force(self, programme: Programme, draws: Draws) -> Draws:
        """The force of infection at the programme's steady state: Yang's (35)."""
        mixing = self.setting.mixing
        if programme.vaccinates:
            by_band = list(self.system(programme).run(layout.STEADY, draws).T[:-1])
        else:
            by_band = [draws[name] for name in mixing.names("natural_foi")]
        return dict(zip(mixing.names("foi"), by_band, strict=True))

    def critical(self, programme: Programme, draws: Draws) -> Draws:
        """The critical values that apply to the programme; infinite where no effort is enough."""
        # The search ends at instant vaccination, which with all but instant waning is a cycle too fast to iterate.
        instant = any(draws[name].max() > 1e4 for name in self.setting.model.parameters)
        effort = (replace(self, solver="auto") if instant else self).system(programme).run(layout.CRITICAL, draws)[:, 0]
        if programme.windows:
            # Such a rate only races the stand-in for an infinite one, as in the SEIS limit.
            effort[effort > 1 - 100 / layout.INSTANT] = np.inf
        results, immunised = {}, effort
        if programme.windows:
            with np.errstate(divide="ignore", invalid="ignore"):
                dose = np.where(np.isfinite(effort), effort / (1 - effort), np.inf)
            immunised = np.where(np.isfinite(effort), -np.expm1(-dose), np.inf)
            if len(programme.windows) == 1:
                results["critical_rate"] = dose / programme.widths[0]
        if not programme.all_ages:
            coverage = immunised / draws["take"]
            results["critical_coverage"] = np.where(coverage <= 1, coverage, np.inf)
        return results

    def mean_age(self, programme: Programme, draws: Draws) -> Array:
        """At first infection, among the infections in the population; NaN where there are none. Needs `force`."""
        endemic = sum(draws[name] for name in self.setting.mixing.names("foi")) > 0
        ages = np.full(len(draws["R0"]), np.nan)
        if np.any(endemic):
            system = self.system(programme, reinfection=False)
            ages[endemic] = system.run(layout.MEAN_AGE, select(draws, np.asarray(endemic)))[:, 0]
        return ages

    def steady_state(self, programme: Programme, draws: Draws) -> Draws:
        """Every quantity that is given for a scenario."""
        results = self.force(programme, draws) | {"Rv": self.reproduction(programme, draws)}
        results["mean_age_at_first_infection"] = self.mean_age(programme, draws | results)
        if programme.vaccinates:
            results["vaccine_impact"] = 1 - results["Rv"] / draws["R0"]  # (45) of Peralta et al.
            if len(programme.windows) == 1:
                effort = draws[programme.efforts[0]]
                with np.errstate(divide="ignore"):
                    rate = -np.log1p(-effort * draws["take"]) / programme.widths[0] if programme.by_coverage else effort
                results["vaccination_rate"] = rate
            results |= self.critical(programme, draws)
        return results

    def profile(
        self, programme: Programme, draws: Draws, lower: Array, upper: Array, era: Era | None = None
    ) -> Profile:
        """The population at these ages. A steady state needs `force` among the draws."""
        system = self.system(programme, (era or era_of(programme), lower, upper))
        columns = system.run(layout.PROFILE, draws).reshape(-1, len(lower), 3).clip(0, 1)
        return Profile(*np.moveaxis(columns, 2, 0))

    def effective_reproduction(self, programme: Programme, draws: Draws) -> Array:
        """On the survey's date, some years into the programme."""
        population, mixing = self.setting.population, self.setting.mixing
        lifetime = population.years_lived() / population.level.max()
        oldest = population.edges[-1]
        pieces = self.system(programme).schedule.pieces(0, min(oldest, 110), min(10.0, lifetime / 4))
        if np.isinf(oldest):
            pieces = np.append(pieces, 110 + np.array([0.5, 1.5, 4, 9, 18]) / population.death_rate[-1])
        ages = gauss(pieces, 4)[0].ravel()
        # A rough density is integrated finely, against each node's share of the piece's interpolating polynomial.
        fine, fine_weights = gauss(np.linspace(0, 1, 51), 2)
        nodes = gauss([0, 1], 4)[0][0]
        basis = np.vander(fine.ravel(), 4) @ np.linalg.inv(np.vander(nodes, 4))
        people = population.density(pieces[:-1, None] + np.diff(pieces)[:, None] * fine.ravel())
        weights = ((people * fine_weights.ravel()) @ basis * np.diff(pieces)[:, None]).ravel()
        in_band = (np.searchsorted(mixing.bands, ages, side="right") - 1)[:, None] == np.arange(len(mixing.bands))
        by_band = weights[:, None] * in_band
        at_risk = self.profile(programme, draws, ages, ages).at_risk @ by_band / by_band.sum(axis=0)
        if mixing.contacts is not None:
            return draws["R0"] * np.abs(np.linalg.eigvals(mixing.contacts * at_risk[:, None, :])).max(axis=1)
        foi = np.column_stack([draws[name] for name in mixing.names("natural_foi")])
        share = mixing.years * (foi**2 if len(mixing.bands) > 1 else np.ones_like(foi))
        return draws["R0"] * (share * at_risk).sum(axis=1) / share.sum(axis=1)

    def bistable(self, programme: Programme, draws: Draws) -> Array:
        """Whether an endemic state exists although Rv ≤ 1: some force of infection would sustain itself."""
        found = np.zeros(len(draws["R0"]), dtype=bool)
        below = np.flatnonzero(draws["Rv"] <= 1)
        if not programme.vaccinates or not len(below):
            return found
        names, system, some = self.setting.mixing.names("foi"), self.system(programme), select(draws, below)
        natural = self.setting.mixing.names("natural_foi")
        for scale in (0.003, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0):
            trial = {name: scale * some[source] for name, source in zip(names, natural, strict=True)}
            sustained = system.run(layout.SUSTAINED, some | trial)[:, 0] > 1
            found[below] |= sustained & (some["R0"] > 1)
        return found
