"""The posterior density of one fit."""

import ctypes
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from serofit.config.priors import Prior, typical
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.steady import Analyst, era_of, fill
from serofit.epidemiology.system import ENGINE, SAMPLING, SOLVERS, Solver, System
from serofit.inference.handles import Inputs
from serofit.kernels import layout
from serofit.native.cache import Routine, addresses
from serofit.solvers.lives import Array, Era
from serofit.surveys.survey import Survey

IDENTITY = Routine("serofit.inference.identity")
_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * 5)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rows that a fit sees: the survey's, then the baseline's."""

    survey: Survey
    baseline: Survey | None = None

    @property
    def parts(self) -> dict[str, Survey]:
        return {"survey": self.survey} | ({"baseline": self.baseline} if self.baseline else {})

    def column(self, name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in self.parts.values()])

    @property
    def origin(self) -> Any:
        return np.repeat(list(self.parts), [len(part) for part in self.parts.values()])

    def rows(self, programme: Programme) -> list[tuple[Era, Array, Array]]:
        eras: tuple[Era, Era] = (era_of(programme), "natural")
        return [(era, part.age_lower, part.age_upper) for era, part in zip(eras, self.parts.values(), strict=False)]


def complete(setting: Setting, estimated: Draws, count: int) -> Draws:
    """Add the fixed parameters, R0, and the natural and the steady force of infection."""
    analyst = Analyst(setting, tolerance=SAMPLING)
    draws = fill(setting.parameters, count) | estimated
    draws = analyst.natural(draws) | draws
    return draws | analyst.force(setting.programme, draws)


def prevalence(setting: Setting, evidence: Evidence, draws: Draws) -> Array:
    """By draw and row, for draws that are `complete`."""
    system = Analyst(setting, tolerance=SAMPLING).system(setting.programme, *evidence.rows(setting.programme))
    return system.run(layout.PROFILE, draws)[:, ::3].clip(1e-12, 1 - 1e-12)


def log_likelihood(tested: Any, positive: Any, expected: Array, draws: Draws) -> Array:
    """By draw and row."""
    negative = tested - positive
    ways = -np.log1p(tested) - special.betaln(positive + 1, negative + 1)
    if "overdispersion" not in draws:
        return ways + positive * np.log(expected) + negative * np.log1p(-expected)
    total = 1 / draws["overdispersion"][:, None] - 1
    alpha, beta = total * expected, total * (1 - expected)
    return ways + special.betaln(positive + alpha, negative + beta) - special.betaln(alpha, beta)


def _family(prior: Prior) -> str:
    return prior.family + "+" * (prior.family == "TruncatedNormal" and math.isinf(prior.support[1]))


def unconstrain(prior: Prior, value: Array) -> Array:
    """PyMC's transform: a logarithm, or log odds where the prior is bounded above too."""
    lower, upper = (end + prior.shift for end in prior.support)
    above = np.log(np.maximum(value - lower, 1e-300))
    return above if math.isinf(upper) else above - np.log(np.maximum(upper - value, 1e-16))


def constrain(prior: Prior, position: Array) -> Array:
    lower, upper = (end + prior.shift for end in prior.support)
    return lower + (np.exp(position) if math.isinf(upper) else (upper - lower) * special.expit(position))


class Priors:
    """The estimated parameters in the sampler's order: by family, and last the steps between smoothed bands."""

    def __init__(self, setting: Setting) -> None:
        estimated = {name: value for name, value in setting.parameters.items() if isinstance(value, Prior)}
        self.by_name = dict(sorted(estimated.items(), key=lambda item: _family(item[1])))
        self.families = tuple(dict.fromkeys(map(_family, self.by_name.values())))
        self.bands = setting.mixing.names("natural_foi") if setting.smoothed else []
        self.step_sd = setting.mixing.step_sd if setting.smoothed else np.zeros(0)
        self.names = [*self.by_name, *self.bands[1:]]

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Positions, one row a draw."""
        columns = [unconstrain(prior, prior.quantile(rng.random(count))) for prior in self.by_name.values()]
        return np.column_stack([*columns, rng.normal(0, self.step_sd, (count, len(self.step_sd)))])

    def values(self, positions: Array) -> Draws:
        draws = {
            name: constrain(p, column) for (name, p), column in zip(self.by_name.items(), positions.T, strict=False)
        }
        walks = np.exp(np.cumsum(positions[:, len(self.by_name) :], axis=1))
        return draws | {band: draws[self.bands[0]] * walk for band, walk in zip(self.bands[1:], walks.T, strict=True)}

    def log_density(self, draws: Draws) -> Array:
        """Of the positions. On that scale a flat prior's ends count too."""
        total: Any = 0.0
        for name, prior in self.by_name.items():
            position = unconstrain(prior, draws[name])
            lower, upper = prior.support
            stretch = (
                position if math.isinf(upper) else math.log(upper - lower) + position - 2 * np.logaddexp(0, position)
            )
            total = total + prior.log_density(constrain(prior, position.clip(-600, 30))) + stretch
        if self.bands:
            steps = np.diff(np.log([draws[band] for band in self.bands]), axis=0).T / self.step_sd
            total = total - (0.5 * steps**2 + np.log(self.step_sd * math.sqrt(2 * math.pi))).sum(axis=1)
        return total


def routines(setting: Setting) -> list[Routine]:
    """All that a fit and its results will need compiled, slowest first, so that two jobs can share the work."""
    priors = Priors(setting)
    shape = (priors.families, bool(priors.bands), "overdispersion" in setting.values)
    return [
        Routine("serofit.inference.density", arguments=shape),
        SOLVERS["volterra"],
        ENGINE,
        SOLVERS["propagator"],
        IDENTITY,
    ]


class Target:
    """The log density and its gradient, in coordinates that `whiten` can change."""

    def __init__(self, setting: Setting, evidence: Evidence, solver: Solver = "auto") -> None:
        self.setting = setting
        self.priors = priors = Priors(setting)
        self.density, *_, self.identity = addresses(*routines(setting))
        self._function = _DENSITY(self.density)
        self.count = len(priors.names)
        programme = setting.programme
        rows = evidence.rows(programme)
        self.system = System(setting, programme, solver, rows, tolerance=SAMPLING, estimated=priors.names)
        groups = [[p for p in priors.by_name.values() if _family(p) == family] for family in priors.families]
        places = {name: index for index, name in enumerate(priors.names)}
        numbers = [
            self.system.engine,
            self.system.problem.address,
            places[priors.bands[0]] if priors.bands else 0,
            places.get("overdispersion", self.count),
            *map(len, groups),
            len(priors.step_sd),
        ]
        arguments = np.concatenate(
            [
                [prior.shift for prior in priors.by_name.values()],
                *(np.array([prior.arguments for prior in group]).T.ravel() for group in groups),
                priors.step_sd,
                [typical(setting.values.get("overdispersion", 0.0))],
            ]
        )
        positive = evidence.column("positive")
        self.centre, self.factor = np.zeros(self.count), np.eye(self.count)
        self.inputs = Inputs(
            centre=self.centre,
            factor=self.factor,
            number_count=len(numbers),
            numbers=numbers,
            argument_count=len(arguments),
            arguments=arguments,
            rows=len(positive),
            positive=positive,
            negative=evidence.column("tested") - positive,
        )

    def whiten(self, centre: Array, covariance: Array) -> None:
        """Make a posterior with this mean and covariance round, which is the shape that NUTS explores fastest."""
        self.centre[:], self.factor[:] = centre, np.linalg.cholesky(covariance)
        if self.setting.mixing.contacts is not None:
            typical_draw, mixing = complete(self.setting, self.priors.values(centre[None]), 1), self.setting.mixing
            self.system.problem.guess[:] = [
                typical_draw[k][0] for k in mixing.names("natural_foi") + mixing.names("foi")
            ]

    def __call__(self, z: Array) -> tuple[float, Array]:
        """Minus infinity where the density cannot be worked out."""
        buffer = np.concatenate([z, z, [0.0]])
        address, row = buffer.ctypes.data, 8 * self.count
        if self._function(self.count, address, address + row, address + 2 * row, self.inputs.address):
            return -math.inf, np.zeros(self.count)
        return float(buffer[-1]), buffer[self.count : -1]
