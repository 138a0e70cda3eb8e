"""Everything that a report says of one fit, beyond its tables."""

import warnings
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from serofit.config.priors import Prior
from serofit.dynamics.least_squares import least_squares
from serofit.dynamics.stability import stability
from serofit.epidemiology.programme import Programme
from serofit.epidemiology.setting import GENERAL, Setting
from serofit.epidemiology.steady import fill
from serofit.findings import curves
from serofit.findings.summary import Outcome

MEANINGS = {name: meaning for name, (_, _, meaning) in GENERAL.items()} | {
    "sensitivity": "sensitivity of the assay",
    "specificity": "specificity of the assay",
    "maternal_duration": "mean duration of maternal protection, in years",
    "coverage": "share of susceptible people reached in the window",
    "newborn_coverage": "share vaccinated at birth",
    "vaccination_rate": "rate of immunisation (ν)",
    "take": "share of doses that immunise",
}
FEWEST_FOR_LOO = 50  # draws; fewer have no tail to smooth, so every row is marked as rough
# Values that mean "no such effect", which a table of parameters need not list.
NEUTRAL = {"sensitivity": 1, "specificity": 1, "take": 1, "newborn_coverage": 0}


def assumptions(setting: Setting) -> list[str]:
    """What the results rest on, beyond the model's own assumptions."""
    programme, mixing, values = setting.programme, setting.mixing, setting.values
    said = [f"The population has {setting.population.description}, and {mixing.description}."]
    if mixing.banded and mixing.contacts is None:
        said.append("R0 rests on separable mixing: serology gives the force of infection by age, not who infects whom.")
    if programme.years_running:
        said.append(
            f"The programme had run for {programme.years_running:g} years, and before it infection was at a steady "
            "state. Rv and the critical values describe the steady state still to come."
        )
    elif programme.vaccinates:
        said.append(
            "The vaccinated population was assumed to be at its steady state, as if everyone surveyed had grown up "
            "under the programme. If it is younger than they are, set `years_running`."
        )
    else:
        said.append("Nobody surveyed was vaccinated, and infection had been steady throughout their lives.")
    if values["sensitivity"] == 1 and values["specificity"] == 1:
        said.append("The assay is perfect.")
    if "maternal_duration" not in values:
        said.append("Newborns have no maternal protection.")
    if any(p.vaccinates and p.values["take"] == 1 for p in (programme, *setting.scenarios.values())):
        said.append("Coverage means successfully immunised, not doses given, unless a programme sets `take`.")
    return said


def _parameters(outcome: Outcome) -> list[dict[str, Any]]:
    setting, described = outcome.setting, []
    meanings = MEANINGS | {name: parameter.meaning for name, parameter in setting.model.parameters.items()}
    for name, value in setting.parameters.items():
        if name in NEUTRAL and value == NEUTRAL[name]:
            continue
        key = name.partition("[")[0]
        entry = {"name": name, "meaning": meanings[key], "default": key in setting.defaults}
        if isinstance(value, Prior):
            ends = value.quantile(np.array([0.025, 0.975])).tolist()
            density = curves.densities(outcome, name, value)
            described.append(entry | {"prior": str(value), "between": ends, "density": density})
        else:
            described.append(entry | {"fixed": value})
    return described


def _loo(outcome: Outcome) -> dict[str, Any]:
    """Leave-one-out cross-validation over the rows, by Pareto-smoothed importance sampling."""
    by_row = outcome.posterior.log_likelihood.T
    elpd, pareto, effective = by_row.mean(axis=1), np.zeros(len(by_row)), np.zeros(len(by_row))
    # A row that every draw predicts alike has no tail to fit.
    varies = np.ptp(np.quantile(by_row, [0, 0.05], axis=1), axis=0) > 1e-9
    if by_row.shape[1] < FEWEST_FOR_LOO:
        elpd, pareto = np.log(by_row.shape[1]) - logsumexp(-by_row, axis=1), np.full(len(by_row), np.inf)
    elif varies.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            elpd[varies], pareto[varies], effective[varies] = array_stats.loo(by_row[varies][:, None, :])
    return {
        "elpd": float(elpd.sum()),
        "se": float(np.sqrt(len(elpd) * elpd.var())),
        "p_loo": float(effective.sum()),
        "high_pareto_k": int((pareto > 0.7).sum()),
        "pointwise": elpd.tolist(),
    }


def _scenario(outcome: Outcome, name: str, programme: Programme, typical: dict[str, Any]) -> dict[str, Any]:
    medians = {key: np.median(outcome.parameters[name][key], keepdims=True) for key in programme.values}
    draws = typical | fill(programme.values, 1) | medians
    return {
        "description": str(programme),
        "vaccinates": programme.vaccinates,
        "windows": programme.windows,
        "take_is_one": programme.values["take"] == 1,
        "years_running": programme.years_running,
        "p_rv_below_one": float((outcome.results[name]["Rv"] <= 1).mean()),
        "stability": stability(outcome.setting, programme, draws | outcome.analyst.steady_state(programme, draws)),
    }


def details(outcome: Outcome) -> dict[str, Any]:
    setting, posterior, model = outcome.setting, outcome.posterior, outcome.setting.model
    typical = curves.surveyed(outcome)
    return {
        "model": {"name": setting.name, **model.model_dump(include={"description", "citation", "assumptions"})},
        "assumptions": assumptions(setting),
        "notices": setting.notices,
        "likelihood": "beta_binomial" if "overdispersion" in setting.values else "binomial",
        "smoothing": setting.mixing.smoothing if setting.smoothed else None,
        "parameters": _parameters(outcome),
        "scenarios": {name: _scenario(outcome, name, p, typical) for name, p in outcome.programmes.items()},
        "least_squares": least_squares(setting, posterior.evidence.survey, typical),
        "loo": _loo(outcome),
        "fitted": curves.fitted(outcome),
        "coverage": curves.coverage_curves(outcome),
        "sampling": posterior.sampling,
        "provenance": posterior.provenance,
    }
