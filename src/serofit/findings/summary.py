"""Every quantity, draw by draw, and its row of `summary.csv`."""

import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.stats import rankdata

from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import Draws, Setting
from serofit.epidemiology.steady import Analyst, fill
from serofit.epidemiology.system import SAMPLING
from serofit.inference.posterior import Posterior
from serofit.inference.target import Priors
from serofit.solvers.lives import Array

OBSERVED = "observed"
HEADER = ("quantity", "scenario", "median", "lower", "upper", "mean", "sd", "ess_bulk", "ess_tail", "r_hat")
NAN = float("nan")


def interval(values: Array) -> Any:
    """The median and the central 95% over the first axis. A quantile next to an infinite draw is infinite."""
    ordered = np.sort(values, axis=0)
    place = (len(ordered) - 1) * np.array([0.5, 0.025, 0.975])
    below, above = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
    share = (place % 1).reshape(-1, *[1] * (values.ndim - 1))
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(above), above, below + share * (above - below))


def band(values: Array) -> dict[str, Any]:
    return dict(zip(("median", "lower", "upper"), interval(values).tolist(), strict=True))


def elimination_possible(results: Draws) -> Array:
    """Coverage is what can be achieved, so where it applies it decides: a rate takes no account of `take`."""
    return np.isfinite(results["critical_coverage" if "critical_coverage" in results else "critical_rate"])


def _diagnostics(by_chain: Array) -> list[float]:
    if np.ptp(by_chain) <= 1e-9 * np.abs(by_chain).max():
        return [NAN] * 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        r_hat = array_stats.rhat(by_chain) if len(by_chain) > 1 else NAN
        sizes = array_stats.ess(by_chain), array_stats.ess(by_chain, method="tail", prob=(0.05, 0.95))
    return [float(value) for value in (*sizes, r_hat)]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A posterior with the steady states that follow from it."""

    setting: Setting
    posterior: Posterior
    seed: int

    @cached_property
    def analyst(self) -> Analyst:
        return Analyst(self.setting, tolerance=SAMPLING)

    @cached_property
    def priors(self) -> Priors:
        return Priors(self.setting)

    @cached_property
    def programmes(self) -> dict[str, Programme]:
        return {OBSERVED: self.setting.programme, **self.setting.scenarios}

    @cached_property
    def base(self) -> Draws:
        """Every parameter of the surveyed population."""
        draws = fill(self.setting.parameters, len(self.posterior.expected)) | self.posterior.draws
        return draws | {"herd_immunity_threshold": np.maximum(1 - 1 / draws["R0"], 0)}

    def under(self, name: str, programme: Programme) -> Draws:
        """The parameters under another programme. What is uncertain in it is drawn from its prior."""
        rng = np.random.default_rng([self.seed, 3, zlib.crc32(name.encode())])
        return self.base | fill(programme.values, len(self.base["R0"]), rng)

    @cached_property
    def parameters(self) -> dict[str, Draws]:
        return {OBSERVED: self.base} | {name: self.under(name, p) for name, p in self.setting.scenarios.items()}

    @cached_property
    def results(self) -> dict[str, Draws]:
        """By scenario."""
        results = {name: self.analyst.steady_state(p, self.parameters[name]) for name, p in self.programmes.items()}
        if self.setting.programme.years_running:
            results[OBSERVED]["R_effective"] = self.analyst.effective_reproduction(self.setting.programme, self.base)
        return results

    def draws(self, scenario: str) -> Draws:
        return self.parameters[scenario] | self.results[scenario]

    def _row(self, quantity: str, scenario: str, values: Array) -> tuple[Any, ...]:
        known = values[~np.isnan(values)]
        if 2 * len(known) < len(values):
            return (quantity, scenario, *[NAN] * 8)
        finite = np.isfinite(known).all()
        # Subtracting a draw makes the sd of a constant exactly 0.
        moments = [known.mean(), (known - known[0]).std(ddof=1)] if finite else [NAN, NAN]
        ranked = values if np.isfinite(values).all() else rankdata(np.where(np.isnan(values), np.inf, values))
        numbers = [*interval(known), *moments, *self._diagnose(ranked)]
        return (quantity, scenario, *map(float, numbers))

    @cached_property
    def _diagnosed(self) -> dict[bytes, list[float]]:
        return {}

    def _diagnose(self, values: Array) -> list[float]:
        # Several quantities are often the same draws under another name.
        key = values.tobytes()
        if key not in self._diagnosed:
            self._diagnosed[key] = _diagnostics(self.posterior.by_chain(values))
        return self._diagnosed[key]

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        first = [*self.setting.mixing.names("natural_foi"), "R0", "herd_immunity_threshold", *self.priors.names]
        for scenario, results in self.results.items():
            quantities = {name: self.base[name] for name in first} if scenario == OBSERVED else {}
            for quantity, values in (quantities | results).items():
                yield self._row(quantity, scenario, values)
            if self.programmes[scenario].vaccinates:
                share = float(elimination_possible(results).mean())
                yield ("p_elimination_possible", scenario, NAN, NAN, NAN, share, *[NAN] * 4)

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        return [dict(zip(HEADER, row, strict=True)) for row in self._rows()]
