"""A fitted posterior, and `posterior.nc`."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from serofit.config.settings import Sampler
from serofit.epidemiology.cases import draw_positives
from serofit.epidemiology.setting import Draws, Setting
from serofit.errors import InputError
from serofit.files import atomic
from serofit.inference.sampling import sample
from serofit.inference.target import Evidence, Priors, Target, complete, log_likelihood, prevalence
from serofit.solvers.lives import Array
from serofit.surveys.survey import Survey

SAMPLE = ("chain", "draw")


@dataclass(frozen=True, eq=False)
class Posterior:
    """Arrays have one row a draw, chain after chain."""

    chains: int
    draws: Draws  # the estimated parameters, R0, and the natural and steady force of infection
    evidence: Evidence
    expected: Array  # seroprevalence by row of the evidence
    log_likelihood: Array
    predicted: Any  # positives by row
    statistics: dict[str, Any]
    sampling: dict[str, Any]  # how the sampler ran
    provenance: dict[str, Any] = field(default_factory=dict)

    def by_chain(self, values: Any) -> Any:
        return values.reshape(self.chains, -1, *values.shape[1:])

    def to_datatree(self) -> xr.DataTree:
        """As ArviZ expects it. Values by band or window share one variable."""
        variables: dict[str, Any] = {}
        coords: dict[str, Any] = {"chain": range(self.chains), "draw": range(len(self.expected) // self.chains)}
        parts: dict[str, Draws] = {}
        for name, values in self.draws.items():
            stem, _, label = name.partition("[")
            parts.setdefault(stem, {})[label[:-1]] = values
        labels = {}
        for stem, by_label in parts.items():
            if "" in by_label:
                variables[stem] = (SAMPLE, self.by_chain(by_label[""]))
            else:
                labels[f"{stem}_ages"] = list(by_label)
                variables[stem] = ((*SAMPLE, f"{stem}_ages"), self.by_chain(np.column_stack([*by_label.values()])))
        rows = {"row": range(self.expected.shape[1])}
        design = {name: ("row", self.evidence.column(name)) for name in ("age_lower", "age_upper", "tested")}
        by_row = (*SAMPLE, "row")
        groups = {
            "posterior": xr.Dataset(variables, coords | labels),
            "sample_stats": xr.Dataset({k: (SAMPLE, v) for k, v in self.statistics.items()}, coords),
            "log_likelihood": xr.Dataset({"positive": (by_row, self.by_chain(self.log_likelihood))}, coords | rows),
            "observed_data": xr.Dataset({"positive": ("row", self.evidence.column("positive"))}, rows),
            "constant_data": xr.Dataset(design | {"in_baseline": ("row", self.evidence.origin == "baseline")}, rows),
            "posterior_predictive": xr.Dataset({"positive": (by_row, self.by_chain(self.predicted))}, coords | rows),
            "predictions": xr.Dataset({"seroprevalence": (by_row, self.by_chain(self.expected))}, coords | rows),
        }
        tree = xr.DataTree.from_dict(groups)
        # netCDF attributes cannot be mappings or None.
        tree.attrs = {k: v if isinstance(v, str | int) else json.dumps(v) for k, v in self.provenance.items()}
        tree.attrs["sampling"] = json.dumps(self.sampling)
        return tree

    def save(self, path: Path) -> None:
        # Written from memory, because HDF5's file locks fail on some network disks.
        with atomic(path) as temporary:
            temporary.write_bytes(self.to_datatree().to_netcdf(engine="h5netcdf"))

    @classmethod
    def load(cls, path: Path) -> "Posterior":
        import h5py

        with path.open("rb") as raw, h5py.File(raw) as file:

            def flat(name: str) -> Any:
                values = file[name][()]
                return values.reshape(-1, *values.shape[2:])

            draws: Draws = {}
            group = file["posterior"]
            for name in (name for name in group if group[name].ndim > 1):
                if group[name].ndim == 2:
                    draws[name] = flat(f"posterior/{name}")
                else:
                    labels = (f"{name}[{label}]" for label in group[f"{name}_ages"].asstr())
                    draws |= dict(zip(labels, flat(f"posterior/{name}").T, strict=True))
            columns = [file[f"constant_data/{name}"][()] for name in ("age_lower", "age_upper", "tested")]
            columns.append(file["observed_data/positive"][()])
            before = file["constant_data/in_baseline"][()].astype(bool)
            surveys = [Survey(*(column[rows] for column in columns)) for rows in (~before, before) if rows.any()]
            attributes = {name: _attribute(value) for name, value in file.attrs.items() if not name.startswith("_")}
            return cls(
                chains=len(group["chain"]),
                draws=draws,
                evidence=Evidence(*surveys),
                expected=flat("predictions/seroprevalence"),
                log_likelihood=flat("log_likelihood/positive"),
                predicted=flat("posterior_predictive/positive"),
                statistics={name: values[()] for name, values in file["sample_stats"].items() if values.ndim == 2},
                sampling=attributes.pop("sampling"),
                provenance=attributes,
            )


def _attribute(value: Any) -> Any:
    value = value.item() if isinstance(value, np.ndarray | np.generic) else value
    value = value.decode() if isinstance(value, bytes) else value
    return json.loads(value) if isinstance(value, str) and value.startswith("{") else value


def fit(setting: Setting, evidence: Evidence, settings: Sampler, seed: int, threads: int = 1) -> Posterior:
    if not Priors(setting).names:
        raise InputError(
            "Every parameter is fixed, so there is nothing to fit. Give one a prior, or use `serofit solve`."
        )
    target = Target(setting, evidence, settings.solver)
    chains = sample(target, settings, seed, threads, kinked=setting.programme.vaccinates)
    count = settings.chains * settings.draws
    estimated = target.priors.values(chains.positions.reshape(count, -1))
    draws = complete(setting, estimated, count)
    expected = prevalence(setting, evidence, draws)
    tested, positive = evidence.column("tested"), evidence.column("positive")
    overdispersion = draws["overdispersion"][:, None] if "overdispersion" in draws else None
    kept = [*setting.mixing.names("natural_foi"), *estimated, "R0", *setting.mixing.names("foi")]
    return Posterior(
        chains=settings.chains,
        draws={name: draws[name] for name in kept},
        evidence=evidence,
        expected=expected,
        log_likelihood=log_likelihood(tested, positive, expected, draws),
        predicted=draw_positives(tested, expected, overdispersion, np.random.default_rng([seed, 2])),
        statistics=chains.statistics,
        sampling=chains.settings.model_dump()
        | {
            "solver": target.system.solver,
            "thinning": chains.thinning,
            "retried_for": chains.retried_for,
            "other_modes": chains.other_modes,
        },
    )
