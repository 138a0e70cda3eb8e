"""One draw, followed through time: Yang's system (1) from the initial state (6), and its like for any model."""

import ctypes
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from serofit.dynamics.ages import AgeGrid
from serofit.dynamics.layout import TALLIES, VECTORS, Run
from serofit.dynamics.phases import Expansion, Phases, window_rates
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Setting
from serofit.errors import SolverError
from serofit.files import checksum
from serofit.models.model import DEAD
from serofit.native.cache import Routine, addresses
from serofit.solvers.lives import Array

TOLERANCE = 5e-4  # of each step
MOST_STEPS = 20_000  # in one year
REMEDY = "Check that each rate is per year and that no window is only hours wide, or set `projection: false`."
_FOLLOW = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 3)


@cache
def _stepper() -> Routine:
    sources = [checksum(Path(__file__).with_name(name)) for name in ("stepping.py", "layout.py", "cells.py")]
    return Routine("serofit.dynamics.stepping", arguments=(" ".join(sources),))


def _pattern(phases: Phases) -> Array:
    pattern = (phases.waiting != 0) | (phases.infection != 0) | (phases.vaccination != 0)
    np.fill_diagonal(pattern, True)
    for k in range(len(pattern)):
        pattern[k:, k:] |= pattern[k:, k, None] & pattern[k, k:]
    return pattern


class Trajectory:
    """A draw laid out on a grid, at its natural equilibrium. `values` holds Rv too."""

    def __init__(
        self, setting: Setting, programme: Programme, expand: Expansion, grid: AgeGrid, values: Mapping[str, float]
    ) -> None:
        mixing, model = setting.mixing, setting.model
        self.grid, self.mixing, self.r0 = grid, mixing, values["R0"]
        self.phases = phases = expand(values, grid.fine)
        self.births, self.entry = model.births, phases.entries[model.infected][phases.course]
        self.foi = foi = np.array([values[name] for name in mixing.names("natural_foi")])
        self.doses = grid.in_window @ window_rates(programme, values)
        self.natural = grid.steady(phases, foi, 0 * self.doses, phases.born)
        at_risk = phases.risk @ self.natural @ grid.by_band
        self.course, years = expand.course_rates(phases)
        self.under_way = np.outer(foi * at_risk, years)
        self.infectious = phases.infectious[phases.course]
        infectious = self.under_way @ self.infectious

        self.saturation = values[model.saturation] if isinstance(model.saturation, str) else model.saturation or 0.0
        if self.saturation and infectious[0]:
            # The solver counts the infectious among the cohorts, some of whom die of age while infected.
            self.saturation *= phases.infectious @ self.natural @ grid.everyone / infectious[0]
        self.profile = foi if len(foi) > 1 and mixing.contacts is None else np.ones(len(foi))
        separable = np.outer(self.profile, self.profile * mixing.years) / (self.profile**2 @ mixing.years)
        matrix = separable if mixing.contacts is None else mixing.contacts
        self.transmission = self.r0 * matrix / (years @ self.infectious)
        # What the grid misses of the equilibrium is measured, and then taken out, so that it sets off no waves.
        sustained = self.transmission @ infectious / (1 + self.saturation * infectious[0])
        correction = np.divide(foi, sustained, out=np.ones_like(foi), where=foi > 0)
        self.transmission *= correction[:, None]
        self.error = np.abs(correction - 1).max()  # of the grid, relative to the solver's R0 and Rv
        if programme.vaccinates:
            cleared = grid.steady(phases, 0 * foi, self.doses, phases.immunised)
            rv = self._reproduction((phases.risk @ cleared @ grid.by_band)[None])[0]
            self.error = np.maximum(self.error, abs(rv - values["Rv"]) / max(values["Rv"], 0.5))
        # Ageing and the depletion of those at risk are explicit, and so stable only in steps short enough for each.
        frequency = np.sqrt(foi.max() / years.sum())
        self.longest_step = 1 / max(6 / grid.narrowest, min(frequency, 200))

    def _reproduction(self, at_risk: Array) -> Array:
        """ρ(K diag x̄), for each row of shares at risk by band."""
        years, contacts = self.mixing.years, self.mixing.contacts
        if contacts is None:
            return self.r0 * at_risk @ (self.profile**2 * years) / (self.profile**2 @ years)
        root = np.sqrt(at_risk.clip(0))
        symmetric = contacts * np.sqrt(years[:, None] / years)
        return self.r0 * np.linalg.eigvalsh(root[:, :, None] * symmetric * root[:, None, :])[:, -1]

    def _run(self, size: int, imported: float) -> Run:
        phases, grid = self.phases, self.grid
        count, nodes, bands, stages = len(phases.risk), len(grid.band), len(self.foi), len(self.entry)
        return Run(
            phases=count,
            waiting=phases.waiting,
            infection=phases.infection,
            vaccination=phases.vaccination,
            pattern=_pattern(phases),
            newborn=phases.immunised,
            risk=phases.risk,
            nodes=nodes,
            drift=grid.drift,
            lift=grid.lift,
            outlet=grid.outlet,
            doses=self.doses,
            band=grid.band,
            in_band=grid.in_band,
            tallies=[grid.everyone, grid.by_age, grid.chosen],
            stages=stages,
            course=self.course,
            entry=self.entry,
            infectious=self.infectious,
            bands=bands,
            transmission=self.transmission,
            saturation=self.saturation,
            floor=imported * self.foi,
            size=size,
            tolerance=TOLERANCE,
            negligible=max(0.1 * imported * (self.under_way @ self.infectious).sum(), 1e-250),
            longest_step=self.longest_step,
            most_steps=MOST_STEPS,
            vectors=np.empty(VECTORS * size),
            factors=np.empty(count * count * nodes),
            course_factors=np.empty(stages * stages),
            band_factors=np.empty(bands * bands),
            response=np.empty(stages),
            coupling=np.empty(bands * bands),
            foi=np.empty(bands),
            at_risk=np.empty(bands),
            start_at_risk=np.empty(bands),
            by_node=np.empty(nodes),
        )

    def follow(
        self, years: int, imported: float, start: Mapping[str, float] | None
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The quantities of a projection, and the share in each state, by year."""
        phases, grid = self.phases, self.grid
        people, under_way, foi = self.natural, self.under_way, self.foi
        if start is not None:
            mix = np.sum([share * phases.entries[name] for name, share in start.items()], axis=0)
            people, under_way = np.outer(mix, np.ones(len(grid.band))), np.tile(mix[phases.course], (len(foi), 1))
            infectious = under_way @ self.infectious
            foi = self.transmission @ infectious / (1 + self.saturation * infectious[0])
        infections = foi[grid.band] * (phases.risk @ people)
        first = [*people.flat, *under_way.flat, *(infections @ w for w in (grid.everyone, grid.by_age, grid.chosen))]
        states = np.zeros((years + 1, len(first)))
        states[0] = first
        run = self._run(len(first), imported)
        self.steps = _FOLLOW(*addresses(_stepper()))(run.address, years, states.ctypes.data)
        if self.steps < 0 or not np.isfinite(states).all():
            raise SolverError(f"The projection changes too fast to be followed, so there is no result. {REMEDY}")

        people = states[:, : people.size].reshape(years + 1, *people.shape)
        infectious = states[:, people[0].size :][:, : len(self.entry)] @ self.infectious
        everyone, by_age, chosen = states[:, -TALLIES:].clip(0).T
        by_phase = people @ grid.everyone
        shares = {name: by_phase[:, place].sum(axis=1) for name, place in phases.places.items()}
        alive = 1 - people[:, phases.places.get(DEAD, slice(0))].sum(axis=1)
        alive_in_year = (alive + np.vstack([alive[:1], alive[:-1]])) / 2
        reproduction = self._reproduction(phases.risk @ people @ grid.by_band)
        with np.errstate(invalid="ignore", divide="ignore"):
            quantities = {
                "incidence": everyone / (alive_in_year @ grid.everyone),
                "susceptible": (shares[self.births] / (alive @ grid.everyone)).clip(0, 1),
                "R_effective": reproduction.clip(0) / (1 + self.saturation * infectious),
                "mean_age_at_infection": np.where(everyone > 0, by_age / everyone, np.nan),
                "incidence_at_ages": chosen / (alive_in_year @ grid.chosen),
            }
        return quantities, shares
