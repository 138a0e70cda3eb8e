"""A setting under one programme, ready for the compiled kernels."""

import ctypes
from collections.abc import Sequence
from typing import Literal

import numpy as np

from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.errors import InputError, SolverError
from serofit.kernels import layout
from serofit.native.cache import Routine, addresses
from serofit.solvers.chain import Slots, lay_out
from serofit.solvers.lives import Array, Era, Schedule

Solver = Literal["auto", "volterra", "propagator"]

ENGINE = Routine("serofit.kernels.engine")
SOLVERS = {"volterra": Routine("serofit.kernels.volterra"), "propagator": Routine("serofit.kernels.propagator")}
_RUN = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 6)

# The Volterra iteration's bound on the error of each stretch. Results are some ten times better than this.
PUBLISHED, SAMPLING = 1e-7, 1e-5
MOST_MATRICES = 30


class System:
    """`rows` are groups of ages at which `run` can give a profile. `estimated` names what a sampler will vary."""

    def __init__(
        self,
        setting: Setting,
        programme: Programme,
        solver: Solver = "auto",
        rows: Sequence[tuple[Era, Array, Array]] = (),
        *,
        tolerance: float = PUBLISHED,
        estimated: Sequence[str] = (),
        reinfection: bool = True,
    ) -> None:
        mixing, model = setting.mixing, setting.model
        bands, windows = len(mixing.bands), len(programme.windows)
        natural, steady, since, efforts = (layout.FIXED_SLOTS + k * bands for k in range(4))
        rates, spare = efforts + windows, efforts + 2 * windows
        slots = Slots(spare + 1)
        chain = lay_out(
            model,
            setting.is_zero,
            slots,
            maternal="maternal_duration" in setting.values,
            vaccination=programme.vaccinates,
            reinfection=reinfection,
        )
        if solver == "propagator" and chain.clocks:
            raise InputError(
                f"The propagator needs constant hazards, and in {setting.name} one depends on the time in a state. "
                "Use the solver volterra."
            )
        effort = [efforts + programme.efforts.index(name) for name in programme.efforts]
        self._places = [
            *slots.places.items(),
            *zip(programme.efforts, effort, strict=True),
            *zip(mixing.names("natural_foi"), range(natural, steady), strict=True),
            *zip(mixing.names("foi"), range(steady, since), strict=True),
            ("R0", layout.R0),
            (model.saturation or 0, layout.SATURATION),
            ("sensitivity", layout.SENSITIVITY),
            ("specificity", layout.SPECIFICITY),
            ("foi_since", layout.FOI_SINCE),
            ("take", layout.TAKE),
            ("newborn_coverage", layout.NEWBORN_COVERAGE),
        ]
        self._slots = slots.count
        self.schedule = Schedule(
            mixing.bands,
            programme.windows,
            programme.years_running,
            {"natural": natural, "steady": steady, "since": since},
            rates,
            kills=chain.dead >= 0,
        )
        saturates = not setting.is_zero(model.saturation)
        eras: tuple[Era, Era] = ("natural", "steady")
        unvaccinated, vaccinated = (self.schedule.exposure(era, setting.population, saturates) for era in eras)
        design = self.schedule.design(rows)
        # The propagator needs a matrix for each length of step, whereas the iteration reads any age off a polynomial.
        irregular = any(len(np.unique(np.diff(life.end[:-1]).round(9))) > MOST_MATRICES for life in design.life)
        self.solver = solver if solver != "auto" else "volterra" if chain.clocks or irregular else "propagator"
        fixed = {k: np.array([v]) for k, v in {**setting.values, **programme.values}.items() if isinstance(v, float)}
        self.engine, solver_address = addresses(ENGINE, SOLVERS[self.solver])
        self.problem = layout.Problem(
            solver=solver_address,
            tolerance=tolerance,
            chain=chain,
            slots=slots.count,
            most_steps=max(life.steps for life in (unvaccinated, vaccinated, *design.life)),
            given=layout.GIVEN_R0 if "R0" in setting.values else layout.GIVEN_FOI,
            bands=bands,
            years=mixing.years,
            has_contacts=int(mixing.contacts is not None),
            contacts=[] if mixing.contacts is None else mixing.contacts,
            natural=natural,
            steady=steady,
            since=since,
            windows=windows,
            width=programme.widths,
            effort=effort,
            by_coverage=int(programme.by_coverage),
            rates=rates,
            settled=int(any(era == "steady" for era, _, _ in rows)),
            unvaccinated=unvaccinated,
            vaccinated=vaccinated,
            design=design,
            fixed=self._theta(fixed)[0],
            estimated=len(estimated),
            guess=np.zeros(2 * bands),
            # What the kernels have no use for goes to a spare slot.
            estimated_slots=[dict(self._places).get(name, spare) for name in estimated],
        )

    def _theta(self, draws: Draws) -> Array:
        theta = np.zeros((max(map(len, draws.values())), self._slots))
        for term, slot in self._places:
            theta[:, slot] = draws.get(term, 0.0) if isinstance(term, str) else term
        return np.minimum(theta, layout.INSTANT)

    def _call(self, task: int, count: int, values: Array, out: Array) -> Array:
        run = _RUN(self.engine)
        failures = run(self.problem.address, task, count, values.ctypes.data, out.shape[1], out.ctypes.data)
        if failures or np.isnan(out).any():
            raise SolverError(
                f"The steady state did not converge with the {self.solver} solver, so there is no result. Rates this "
                "extreme are rarely meant: check that each is per year, or narrow its prior."
            )
        return out

    def run(self, task: int, draws: Draws) -> Array:
        """One of the tasks in `layout`, with a row of results for each draw."""
        theta = self._theta(draws)
        widths = {layout.PROFILE: 3 * self.problem.design.rows}
        widths |= dict.fromkeys((layout.NATURAL, layout.STEADY), self.problem.bands + 1)
        return self._call(task, len(theta), theta, np.empty((len(theta), widths.get(task, 1))))

    def predict(self, estimated: Array) -> tuple[Array, Array]:
        """What the sampler sees: the seroprevalence by row, and its derivatives by each estimated value."""
        values = np.ascontiguousarray(estimated, dtype=float)
        out = self._call(-1, 1, values, np.empty((1 + len(values), self.problem.design.rows)))
        return out[0], out[1:]
