"""A methods paragraph to paste into a paper, and the settings that repeat a fit."""

import json
import re
from typing import Any

from serofit.report.results import Fit
from serofit.report.wording import clauses, counted, listing, quoted

YANG = (
    "Yang HM (2002). The effects of re-infection in directly transmitted infections modelled with vaccination. "
    "IMA Journal of Mathematics Applied in Medicine and Biology 19, 113–135."
)
SOURCES = (
    "Abril-Pla O et al. (2023). PyMC: a modern, and comprehensive probabilistic programming framework in Python. "
    "PeerJ Computer Science 9, e1516.",
    "Hoffman MD, Gelman A (2014). The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian Monte Carlo. "
    "Journal of Machine Learning Research 15, 1593–1623.",
    "Kallioinen N, Paananen T, Bürkner P-C, Vehtari A (2024). Detecting and diagnosing prior and likelihood "
    "sensitivity with power-scaling. Statistics and Computing 34, 57.",
    "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C (2021). Rank-normalization, folding, and localization: "
    "an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16, 667–718.",
)
LOO = (
    "Vehtari A, Gelman A, Gabry J (2017). Practical Bayesian model evaluation using leave-one-out cross-validation "
    "and WAIC. Statistics and Computing 27, 1413–1432."
)
# What follows an assumption's first clause explains it to the report's reader, and a paper does without.
_ASIDE = re.compile(r"[.:] .*|`|(?<=was )assumed to be ")


def _cited(citation: str) -> str:
    """Author and year, from a citation that starts as the bundled models' do."""
    found = re.match(r"(\S+) ([^(]*)\((\d{4})\)", citation)
    if not found:
        return f" ({citation.rstrip('.')})" if citation else ""
    return f" ({found[1]}{' et al.' if ',' in found[2] or 'et al' in found[2] else ''} {found[3]})"


def prior_range(parameter: dict[str, Any]) -> str:
    return "{:.3g} to {:.3g}".format(*parameter["between"])


def paragraph(fits: list[Fit]) -> str:
    main = fits[0]
    details, model, sampling = main.details, main.details["model"], main.details["sampling"]
    versions, parameters = details["provenance"]["versions"], details["parameters"]
    data = [
        f"{'a survey' if name == 'survey' else 'a survey before vaccination'} of {sum(part['tested']):,} people in "
        f"{counted(len(part['tested']), 'age group')}"
        for name, part in details["fitted"].items()
    ]
    priors = [f"{p['name']} ~ {p['prior']}, central 95% {prior_range(p)}" for p in parameters if "prior" in p]
    fixed = [f"{p['name']} = {p['fixed']:g}" for p in parameters if "fixed" in p]
    said = [
        f"We fitted the age-structured {model['name']} model{_cited(model['citation'] or '')} to {listing(data)}, "
        f"with a {details['likelihood'].replace('_', '-')} likelihood, using serofit {versions['serofit']}.",
        main.model_assumptions,
        f"We further assumed {clauses(_ASIDE.sub('', sentence) for sentence in details['assumptions'])}.",
        f"The priors were: {'; '.join(priors)}.",
        f"A smoothing prior tied neighbouring bands of the force of infection, with scale {details['smoothing']:g}."
        if details["smoothing"]
        else "",
        f"We fixed {listing(fixed)}." if fixed else "",
        "Rates are per year.",
        f"The posterior was sampled by the No-U-Turn sampler (Hoffman and Gelman 2014) with PyMC {versions['pymc']} "
        f"(Abril-Pla et al. 2023) and nutpie {versions['nutpie']}, in {counted(sampling['chains'], 'chain')} of "
        f"{sampling['draws']:,} draws after {sampling['tune']:,} of warm-up.",
        f"A first run met {sampling['retried_for']}, and was repeated with more careful settings."
        if sampling["retried_for"]
        else "",
        "Susceptible fractions were computed by the Volterra iteration of Yang (2002). Reproduction numbers and "
        "critical values were computed for each draw, counting a draw in which no effort is enough as infinite, and "
        "are given as medians with central 95% credible intervals.",
        "We checked convergence by R-hat and effective sample size (Vehtari et al. 2021), fit by posterior prediction, "
        "and sensitivity to the priors by power-scaling (Kallioinen et al. 2024).",
        f"We compared this fit with {listing(quoted(fit.name) for fit in fits[1:])} by leave-one-out cross-validation "
        "(Vehtari et al. 2017)."
        if fits[1:]
        else "",
        *(check["finding"] for check in main.warnings if check["status"] == "failure"),
    ]
    return " ".join(filter(None, said))


def references(fits: list[Fit]) -> list[str]:
    own = fits[0].details["model"]["citation"]
    return sorted({YANG, *SOURCES, *([own] if own else []), *([LOO] if fits[1:] else [])})


def settings_text(value: dict[str, Any], depth: int = 0) -> str:
    """YAML: nested blocks, with JSON for what fits on a line."""
    lines = []
    for key, item in value.items():
        plain = re.fullmatch(r"[a-zA-Z]\w*", key) and key.lower() not in ("true", "false", "null", "yes", "no")
        start = f"{'  ' * depth}{key if plain else json.dumps(key, ensure_ascii=False)}:"
        flow = json.dumps(item, ensure_ascii=False)
        nested = isinstance(item, dict) and len(flow) > 36
        lines.append(f"{start}\n{settings_text(item, depth + 1)}" if nested else f"{start} {flow}")
    return "\n".join(lines)
