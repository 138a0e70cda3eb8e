"""Whether a fit can be trusted. Each check says what it found and, unless all is well, what to change."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import ndtri

from serofit.config.priors import Prior
from serofit.epidemiology.cases import BISTABLE
from serofit.epidemiology.steady import thin
from serofit.findings.curves import solver_gap
from serofit.findings.summary import OBSERVED, Outcome
from serofit.inference.sampling import ESS_LIMIT, R_HAT_LIMIT
from serofit.inference.target import complete, log_likelihood, prevalence
from serofit.solvers.lives import Array

Status = Literal["ok", "warning", "failure"]
MISFIT_P = 0.005
SENSITIVITY_LIMIT = 0.1
GAP_LIMIT = 1e-5


@dataclass(frozen=True)
class Check:
    id: str
    title: str
    status: Status
    finding: str
    advice: str = ""
    value: float | None = None


def _check(id: str, title: str, status: Status, finding: str, advice: str, value: float | None = None) -> Check:
    return Check(id, title, status, finding, "" if status == "ok" else advice, value)


def _grade(warning: object, failure: object = False) -> Status:
    return "failure" if failure else "warning" if warning else "ok"


def _sampler(outcome: Outcome) -> Iterator[Check]:
    watched = {*outcome.priors.names, "R0", "Rv"}
    rows = [row for row in outcome.rows if row["quantity"] in watched and row["scenario"] == OBSERVED]
    rows = [row for row in rows if not math.isnan(row["ess_bulk"])]
    longer = "Raise `sampler.draws` and `sampler.tune`; if that fails, fix a parameter or narrow its prior."
    if outcome.posterior.chains == 1:
        yield Check("r_hat", "Chains agree", "warning", "One chain cannot be checked.", "Set `sampler.chains: 4`.")
    else:
        r_hat = max((row["r_hat"] for row in rows), default=math.inf)
        finding = f"The largest R-hat is {r_hat:.3f}. Independent chains that found the same answer stay below 1.01."
        status = _grade(not r_hat < R_HAT_LIMIT, not r_hat < 1.05)
        yield _check("r_hat", "Chains agree", status, finding, longer, r_hat)
    ess = min((min(row["ess_bulk"], row["ess_tail"]) for row in rows), default=0.0)
    finding = f"The draws are worth at least {ess:.0f} independent ones. Stable intervals need {ESS_LIMIT}."
    yield _check("ess", "Enough draws", _grade(ess < ESS_LIMIT, ess < 50), finding, longer, ess)
    diverging, sampling = outcome.posterior.statistics["diverging"], outcome.posterior.sampling
    count = int(diverging.sum())
    finding = f"{count} of {diverging.size} steps diverged. Divergent steps mean that part of the answer may be missed."
    if sampling["retried_for"]:
        finding += f" A first run met {sampling['retried_for']}, so it was repeated once with more careful settings."
    advice = "Set `sampler.target_accept: 0.995`, or fix a parameter that the data do not inform."
    yield _check("divergences", "No divergences", _grade(count, count > 0.02 * diverging.size), finding, advice, count)
    if (share := sampling["other_modes"]) > 0.02:
        finding = f"The data allow separate explanations; the lesser hold roughly {share:.0%} of the probability."
        advice = "Add a `baseline`, or a prior on the coverage or the waning rate, to choose between them."
        yield Check("modes", "One explanation", "warning", finding, advice, share)


def _misfit(outcome: Outcome) -> Check:
    """Posterior predictive p-values of the deviance: by row, and in ten groups, which shows a trend in sparse data."""
    posterior = outcome.posterior
    tested, positive = posterior.evidence.column("tested"), posterior.evidence.column("positive")
    inflation = 1 + (tested - 1) * outcome.base.get("overdispersion", np.zeros(1))[:, None]
    p_values = []
    for part in posterior.evidence.parts:
        rows = np.flatnonzero(posterior.evidence.origin == part)
        tenth = (10 * (np.cumsum(tested[rows]) - tested[rows] / 2) / tested[rows].sum()).astype(int)
        weight = (1 / inflation)[:, rows]
        for starts in (np.arange(len(rows)), np.unique(tenth, return_index=True)[1]):
            people = np.add.reduceat(tested[rows] * weight, starts, axis=1)
            expected, observed, replicated = (
                np.arcsin(np.sqrt((np.add.reduceat(counts * weight, starts, axis=1) + 3 / 8) / (people + 3 / 4)))
                for counts in (posterior.expected[:, rows] * tested[rows], positive[rows], posterior.predicted[:, rows])
            )
            distance = [(people * (counts - expected) ** 2).sum(axis=1) for counts in (observed, replicated)]
            p_values.append(float((distance[1] >= distance[0]).mean()))
    p = min(p_values)
    title, share = "The model fits the data", "nearly all" if p > 0.999 else f"{p:.1%}" if p >= 0.001 else "under 0.1%"
    finding = f"Of surveys simulated from this fit, {share} lie as far from it as the real one."
    if p < MISFIT_P:
        finding += " The model misses something, so its intervals are too narrow and its estimates may be biased."
    advice = (
        "Look at the residuals. For a pattern by age, try `mixing.foi_bands`, `maternal_immunity`, `assay`, or "
        "`vaccination` with `years_running`. For scatter without a pattern, try `likelihood: beta_binomial`."
    )
    if p >= MISFIT_P and len(tested) <= len(outcome.priors.by_name) + 1:
        finding = f"With so few age groups ({len(tested)}), almost any model would fit, so this one is untested."
        return Check("lack_of_fit", title, "warning", finding, "Use finer age groups if the data have them.", p)
    return _check("lack_of_fit", title, _grade(False, p < MISFIT_P), finding, advice, p)


def _against_priors(outcome: Outcome) -> Iterator[Check]:
    # On this scale each prior is a standard normal.
    scores = {
        name: ndtri(prior.share_below(outcome.base[name]).clip(1e-12, 1 - 1e-12))
        for name, prior in outcome.priors.by_name.items()
    }
    names = [name for name, score in scores.items() if score.std() > 0.85 and abs(score.mean()) < 0.5]
    finding = (
        f"The data say almost nothing about {', '.join(names)}: what is shown for it is the prior, not an estimate."
        if names
        else "The data narrowed or moved every estimated parameter."
    )
    advice = "Make sure that its prior is one you can defend, or fix it at several values under `compare`."
    yield _check("uninformed", "The data inform each parameter", _grade(names), finding, advice, len(names))
    if names := [name for name, score in scores.items() if abs(np.median(score)) > 3]:
        finding = f"The data pull {', '.join(names)} far outside its prior, so the prior or the model is wrong."
        advice = "Check the table and the units. Widen the prior only if such a value is plausible."
        yield Check("prior_conflict", "Data and priors agree", "warning", finding, advice, len(names))


def _prior_sensitivity(outcome: Outcome) -> Check:
    """Power-scaling (Kallioinen et al. 2023): how far conclusions move when the prior counts a little more or less."""
    log_prior = outcome.priors.log_density(outcome.base)
    weights = [np.exp((power - 1) * (log_prior - np.median(log_prior))) for power in (1 / 1.01, 1.01)]
    lower, upper = (weight / weight.sum() for weight in weights)
    conclusions: dict[str, Array] = {"R0": np.log(outcome.base["R0"])}
    for scenario, results in outcome.results.items():
        if outcome.programmes[scenario].vaccinates:
            conclusions[f"Rv ({scenario})"] = np.log(results["Rv"])
        if "critical_coverage" in results:
            conclusions[f"the critical coverage ({scenario})"] = np.minimum(results["critical_coverage"], 1.0)
    sensitivity = {
        name: float(array_stats.power_scale_sense(values[None], lower[None], upper[None], 1 / 1.01, 1.01))
        for name, values in conclusions.items()
        if np.ptp(np.quantile(values, [0.025, 0.975])) > 1e-7
    }
    moved, largest = (
        [k for k, v in sensitivity.items() if v > SENSITIVITY_LIMIT],
        max(sensitivity.values(), default=0.0),
    )
    finding = (
        f"The prior has a say in {', '.join(moved)}" if moved else "Giving the prior more or less weight changes little"
    )
    finding += f" (power-scaling sensitivity {largest:.2f}; the limit is {SENSITIVITY_LIMIT})."
    advice = "State the prior with the result, and fit again under `compare` with another that you could defend."
    return _check("prior_sensitivity", "Conclusions rest on the data", _grade(moved), finding, advice, largest)


def _bounds(outcome: Outcome) -> Check:
    """Whether the data would be just as likely with a tenth of the transmission, or with ten times as much."""
    setting, evidence = outcome.setting, outcome.posterior.evidence
    names = ["R0"] if "R0" in setting.values else setting.mixing.names("natural_foi")
    title = "The data bound R0 on both sides"
    if not any(isinstance(setting.values.get(name), Prior) for name in names):
        return Check("r0_bounds", title, "ok", "Transmission was fixed, not estimated.")
    some = thin({name: outcome.base[name] for name in outcome.priors.names}, 40)
    count, unbounded = len(some[outcome.priors.names[0]]), []
    before = thin({"total": outcome.posterior.log_likelihood.sum(axis=1)}, 40)["total"]
    for factor in (0.1, 10.0):
        floor = float(names == ["R0"])
        scaled = {name: floor + (some[name] - floor) * factor for name in names if name in some}
        draws = complete(setting, some | {name: np.maximum(v, 0.0) for name, v in scaled.items()}, count)
        expected = prevalence(setting, evidence, draws)
        after = log_likelihood(evidence.column("tested"), evidence.column("positive"), expected, draws).sum(axis=1)
        unbounded.append(bool((after > before - 1).mean() > 0.3))
    if not any(unbounded):
        return Check("r0_bounds", title, "ok", "Much less or much more transmission would fit the data worse.")
    sides = {
        (True, False): "The data bound R0 only from above: any lower value fits as well, as it does after elimination.",
        (False, True): "The data bound R0 only from below: any higher value fits as well.",
        (True, True): "The data do not bound R0 at all.",
    }
    finding = f"{sides[unbounded[0], unbounded[1]]} Its median comes from the prior and is not an estimate."
    advice = "Quote the bound alone. To estimate R0, add a `baseline` from before vaccination, or sample younger ages."
    # The value says which side the data do bound: 1 above, -1 below, 0 neither.
    return Check("r0_bounds", title, "warning", finding, advice, int(unbounded[0]) - int(unbounded[1]))


def _solvers(outcome: Outcome) -> Check:
    gap, both = solver_gap(outcome)
    pair = (
        "The Volterra iteration and the exact propagator"
        if both
        else "Solutions at the sampler's and a finer tolerance"
    )
    finding = f"{pair} differ by at most {gap:.1e} in the susceptible fraction."
    advice = "Rates this extreme strain the solver: check that each is per year, and narrow its prior."
    return _check("solver_gap", "The solvers agree", _grade(gap > GAP_LIMIT, gap > 1e-3), finding, advice, gap)


def _epidemiology(outcome: Outcome) -> Iterator[Check]:
    evidence, setting = outcome.posterior.evidence, outcome.setting
    lower, upper = evidence.column("age_lower"), evidence.column("age_upper")
    infants = int(evidence.column("tested")[(lower < 1) & (upper <= 2)].sum())
    if infants and "maternal_duration" not in setting.values:
        finding = f"{infants} of those tested are infants, whose maternal antibodies would be taken for infection."
        advice = "Add `maternal_immunity: {duration: 0.5}`, or leave out ages under 1."
        yield Check("infants", "Maternal antibodies", "warning", finding, advice, infants)
    for scenario, programme in outcome.programmes.items():
        share = float(outcome.analyst.bistable(programme, thin(outcome.draws(scenario), 40)).mean())
        if share > 0.025:
            advice = "Do not take Rv ≤ 1 for elimination. Follow the programme through time with a projection."
            finding = f"Under '{scenario}', in {share:.0%} of draws: {BISTABLE}"
            yield Check("bistable", "Rv ≤ 1 means elimination", "warning", finding, advice, share)


def run_checks(outcome: Outcome) -> dict[str, Any]:
    """The contents of `checks.json`. The verdict is `sound`, `caution` or `unreliable`."""
    checks = [_misfit(outcome), _bounds(outcome), *_against_priors(outcome), _prior_sensitivity(outcome)]
    checks += [*_epidemiology(outcome), *_sampler(outcome), _solvers(outcome)]
    found = {check.status for check in checks}
    verdict = "unreliable" if "failure" in found else "caution" if "warning" in found else "sound"
    return {"verdict": verdict, "checks": [asdict(check) for check in checks]}
