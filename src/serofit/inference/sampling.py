"""Run NUTS from the posterior's modes, and once more with care if it struggles."""

import logging
import time
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import nutpie
import pyarrow
from arviz_stats.base import array_stats
from nutpie.compile_pymc import CompiledPyMCModel

from serofit.config.settings import Sampler
from serofit.inference.modes import Mode, find_modes
from serofit.inference.target import Target
from serofit.solvers.lives import Array

log = logging.getLogger(__name__)
R_HAT_LIMIT = 1.01
ESS_LIMIT = 400
CAREFUL_ACCEPT = 0.98
PROGRESS_SECONDS = 10
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "tree_depth": "depth",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
}


@dataclass(frozen=True, eq=False)
class Chains:
    positions: Array  # chain, draw, parameter
    statistics: dict[str, Any]
    settings: Sampler
    thinning: int = 1
    retried_for: str | None = None
    other_modes: float = 0.0  # roughly, the share of the posterior that lies away from its largest mode

    def r_hat(self) -> float:
        """The largest; 1 for a single chain."""
        return float(array_stats.rhat(np.moveaxis(self.positions, 2, 0)).max()) if len(self.positions) > 1 else 1.0

    def mixing_trouble(self, slack: float) -> str | None:
        """The limits are a little stricter than the report's, which derived quantities must meet too."""
        if not (r_hat := self.r_hat()) < 1 + 0.8 * (R_HAT_LIMIT - 1) * slack:
            return f"an R-hat of {r_hat:.3f}"
        if not (ess := array_stats.ess(np.moveaxis(self.positions, 2, 0)).min()) >= 1.25 * ESS_LIMIT / slack:
            return f"an effective sample size of {ess:.0f}"
        return None


def _compiled(target: Target, starts: Array) -> CompiledPyMCModel:
    def start(seed: Any) -> Array:
        rng = np.random.default_rng(seed)
        return starts[rng.integers(len(starts))] + rng.uniform(-1, 1, target.count)

    parts: dict[str, Any] = {
        "compiled_logp_func": SimpleNamespace(address=target.density),
        "compiled_expand_func": SimpleNamespace(address=target.identity),
        "initial_point_func": start,
        "user_data": target.inputs.words,
        "n_expanded": target.count,
        "shape_info": (["z"], None, [(target.count,)]),
        "_n_dim": target.count,
    }
    unused = ("dims", "shared_data", "shared_var_keys", "logp_func", "expand_func", "_shapes", "_coords")
    return CompiledPyMCModel(**parts, **{name: {} for name in unused})


def _run(target: Target, modes: list[Mode], settings: Sampler, thinning: int, seed: int, threads: int) -> Chains:
    starts = np.linalg.solve(target.factor, (np.array([mode.position for mode in modes]) - target.centre).T).T
    reported = [time.monotonic()]

    def progress(chains: Any) -> None:
        if time.monotonic() - reported[0] > PROGRESS_SECONDS:
            reported[0] = time.monotonic()
            done = sum(chain.finished_draws for chain in chains) / sum(chain.total_draws for chain in chains)
            log.info("sampling: %.0f%% done", 100 * done)

    trace: Any = nutpie.sample(
        _compiled(target, starts),
        draws=settings.draws * thinning,
        tune=settings.tune,
        chains=settings.chains,
        cores=threads,
        seed=seed,
        target_accept=settings.target_accept,
        progress_bar=False,
        progress_callback=progress,
        return_raw_trace=True,
    )
    draws, statistics = (
        [pyarrow.record_batch(batch).slice(settings.tune) for batch in part] for part in trace.get_arrow_trace()
    )
    z = np.array([np.asarray(batch.column("z").flatten()).reshape(-1, target.count) for batch in draws])
    kept = {}
    for name, column in STATISTICS.items():
        values = np.array([batch.column(column).to_numpy(zero_copy_only=False) for batch in statistics])
        values = values.reshape(settings.chains, settings.draws, thinning)
        # Thinning must not hide a divergence.
        kept[name] = values.any(axis=2) if name == "diverging" else values[:, :, -1]
    return Chains(target.centre + z[:, thinning - 1 :: thinning] @ target.factor.T, kept, settings, thinning)


def sample(
    target: Target, settings: Sampler, seed: int, threads: int = 1, *, kinked: bool = False, slack: float = 1.0
) -> Chains:
    """A vaccinated population's posterior is `kinked` where Rv = 1, and may have several modes.

    `slack` loosens the limits on R-hat and the effective sample size, for a run that is short on purpose.
    """
    rng = np.random.default_rng([seed, 1])
    modes = find_modes(target, rng, climbs=10 if kinked else 3)
    if settings.target_accept is None:
        settings = settings.model_copy(update={"target_accept": 0.9 if kinked else 0.8})
    masses = np.exp([mode.log_mass - modes[0].log_mass for mode in modes])
    # Each chain starts in one of the modes that could move an interval, picked at random.
    modes = [mode for mode, mass in zip(modes, masses, strict=True) if mass > 0.02]
    target.whiten(modes[0].position, modes[0].covariance)
    chains = _run(target, modes, settings, 1, int(rng.integers(2**62)), threads)
    divergences, mixing = int(chains.statistics["diverging"].sum()), chains.mixing_trouble(slack)
    if trouble := f"divergent transitions ({divergences})" if divergences else mixing:
        log.info("the sampler met %s, and tries once more with more careful settings", trouble)
        flat = chains.positions.reshape(-1, target.count)
        spread = np.atleast_2d(np.cov(flat.T))
        target.whiten(flat.mean(axis=0), 0.95 * spread + 0.05 * modes[0].covariance)
        careful = {"target_accept": max(settings.target_accept or 0, CAREFUL_ACCEPT), "tune": 2 * settings.tune}
        thinning = 3 if mixing else 1
        retry = _run(target, modes, settings.model_copy(update=careful), thinning, int(rng.integers(2**62)), threads)
        chains = replace(retry, retried_for=trouble)
    return replace(chains, other_modes=float(1 - 1 / masses.sum()))
