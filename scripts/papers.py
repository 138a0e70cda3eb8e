"""Write docs/papers.md and its figure: each paper's formulas and numbers beside what serofit computes."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad

from serofit.dynamics.projection import project
from serofit.epidemiology.cases import fix, solve

DOCS = Path(__file__).resolve().parents[1] / "docs"
MU = 1 / 75
# β Λ / μ is the contact rate of a population of 975, and α Λ / μ its saturation.
CHICKENPOX = {
    "R0": 0.8 * 975 / (MU + 26 + 0.014),
    "saturation": 0.2 * 975,
    "disease_death_rate": 0.014,
    "waning_rate": 1 / 65,
}
# Susceptible, infectious and newly vaccinated, as shares of the population.
STARTS = [(0.9, 0.1, 0.0), (0.6, 0.02, 0.38), (0.3, 0.2, 0.5), (0.1, 0.05, 0.85), (0.02, 0.01, 0.97)]


class Result(NamedTuple):
    what: str
    paper: float
    serofit: float
    tolerance: float = 1e-5  # relative; wider only where the paper prints a rounded number


def steady(model: str, parameters: dict[str, float], vaccination: Any = None, life: float = 75) -> dict[str, Any]:
    case = {"model": model, "parameters": parameters, "vaccination": vaccination, "ages": [1]}
    return solve(case | {"population": {"life_expectancy": life}})


def everyone(rate: float) -> dict[str, Any]:
    return {"ages": "all", "rate": rate}


def yang() -> Iterator[Result]:
    """σ = γ = 30 and μ = 1/60, as in his discussion of Table 1. Unless a row says otherwise, π = 0.01, λ0 = 0.1,
    R0 = 7 in Table 1, and the vaccination rate is ν = 0.03 at all ages."""
    mu, sigma, gamma, pi, natural, nu, r0 = 1 / 60, 30, 30, 0.01, 0.1, 0.03, 7
    stages = (mu + sigma) * (mu + gamma)

    def ours(waning: float, vaccination: Any = None, **transmission: float) -> dict[str, Any]:
        rates = {"latent_rate": sigma, "recovery_rate": gamma, "waning_rate": waning}
        return steady("seirs", rates | transmission, vaccination, 60)

    def susceptible(foi: float, rate: float) -> float:
        returning = pi * (rate * stages + foi * sigma * gamma)
        return mu * stages * (mu + pi) / ((mu + foi + rate) * stages * (mu + pi) - returning)

    found = ours(pi, everyone(nu), natural_foi=natural)
    threshold = natural * (1 + pi * (mu + sigma + gamma) / stages)
    yield Result("(17): the susceptible share, 1 / R0", susceptible(natural, 0), 1 / found["R0"])
    yield Result("(41): the same under vaccination, at serofit's λ", susceptible(found["foi"], nu), 1 / found["R0"])
    yield Result("(32): Rv", (mu + pi) / (mu + nu + pi) / susceptible(natural, 0), found["Rv"])
    yield Result("(42), corrected: λ", natural * (1 - nu / threshold), found["foi"])
    yield Result("(44): the critical rate", threshold, found["critical_rate"])
    window = 1 - 1.5 * math.exp(-mu) / (mu + 1.5) * -math.expm1(-(mu + 1.5))
    in_window = ours(0, {"ages": [1, 2], "rate": 1.5}, R0=r0)["Rv"]
    yield Result("(46): Rv for R0 = 7, π = 0 and ν = 1.5 at ages 1 to 2", r0 * window, in_window)

    lifelong, cycling = mu * (r0 - 1), mu * stages * (mu + pi) * (r0 - 1) / (stages * (mu + pi) - sigma * gamma * pi)
    limit = stages / (mu + sigma + gamma) * (r0 - 1)
    for name, waning, foi in (("SEIR", 0, lifelong), ("SEIRS", pi, cycling)):
        found, threshold = ours(waning, everyone(nu), R0=r0), foi * (1 + waning * (mu + sigma + gamma) / stages)
        yield Result(f"Table 1, {name}: λ0", foi, found["natural_foi"])
        yield Result(f"Table 1, {name}: λ", foi * (1 - nu / threshold), found["foi"])
        yield Result(f"Table 1, {name}: the critical rate", threshold, found["critical_rate"])
    analyst, draws, _ = fix(
        {"parameters": {"latent_rate": sigma, "recovery_rate": gamma, "waning_rate": math.inf, "R0": r0}}
        | {"population": {"life_expectancy": 60}, "vaccination": everyone(nu), "ages": [1]},
        "SEIS",
        "propagator",
    )
    seis = analyst.steady_state(analyst.setting.programme, draws)
    yield Result("Table 1, SEIS: λ0", limit, draws["natural_foi"][0])
    yield Result("Table 1, SEIS: λ", limit, seis["foi"][0])
    yield Result("Table 1, SEIS: the critical rate", math.inf, seis["critical_rate"][0])
    factor = draws["natural_foi"][0] / ours(0, R0=r0)["natural_foi"]
    yield Result("λ0 of SEIS over that of SEIR (in the text, rounded)", 900, factor, 1e-3)
    low, high = (ours(waning, everyone(nu), natural_foi=natural)["critical_rate"] / natural for waning in (0, 1))
    yield Result("The slope of the critical rate over λ0, against π (in the text, rounded)", 0.067, high - low, 7.5e-3)


def peralta() -> Iterator[Result]:
    """R0 = 6, p = 0.7 of newborns vaccinated, waning by (42) with θmin = 5 and α0 = 0.05, and an efficacy of
    0.9 exp(−0.02 θ). The paper has no numerical example, so its integral is done by quadrature."""

    def integrand(time: float) -> float:
        remaining = math.exp(-MU * time - 0.05 * max(time - 5, 0))
        return (0.05 * (time > 5) + MU * (1 - 0.9 * math.exp(-0.02 * time))) * remaining

    impact = 0.7 * (1 - quad(integrand, 0, 5)[0] - quad(integrand, 5, math.inf)[0])
    parameters = {"R0": 6, "waning_rate": 0.05, "efficacy": 0.9, "efficacy_decay": 0.02}
    found = steady("svir", parameters, {"newborn_coverage": 0.7})
    yield Result("(44), corrected: Rv", 6 * (1 - impact), found["Rv"])
    yield Result("(45): the vaccine impact", impact, found["vaccine_impact"])


def song() -> Iterator[Result]:
    """R0 = 6, q = 0.4 of newborns vaccinated and p = 0.1 a year of the susceptible, ε = 0.2, k = 0.05 and σ = 0.1."""
    q, p, decline, waning, leak = 0.4, 0.1, 0.2, 0.05, 0.1
    c2, c3 = MU + decline, MU + waning
    at_risk = (c2 * c3 - MU * q * (c3 + decline) + leak * decline * (p + MU * q)) / ((c2 + p) * c3 + p * decline)
    found = steady("two_stage", {"R0": 6, "waning_rate": waning}, everyone(p) | {"newborn_coverage": q})
    yield Result("The threshold of section 2: Rv", 6 * at_risk, found["Rv"])


def yang_martcheva_wang() -> Iterator[Result]:
    """Their chickenpox example: `R0: 29.9685`, `saturation: 195`, `recovery_rate: 26`, `disease_death_rate: 0.014`,
    `waning_delay: 5` and a `waning_rate` of 1/65, with vaccination at all ages."""
    found = steady("sivs", CHICKENPOX, everyone(0.5))
    lasting = steady("sivs", CHICKENPOX | {"waning_rate": 0}, everyone(0.5))
    wanes = math.exp(-5 * MU) / (1 + 65 * MU)
    yield Result("The critical rate (printed, rounded)", 0.7743, found["critical_rate"], 6.5e-5)
    yield Result("The critical rate without waning (printed, rounded)", 0.3862, lasting["critical_rate"], 1.3e-4)
    yield Result("Their threshold at φ = 0.5: Rv", CHICKENPOX["R0"] * MU / (MU + 0.5 * (1 - wanes)), found["Rv"])


def li() -> Iterator[Result]:
    """β f′(0) Λ / μ = 100, ξ = 0.1, k = 26, δ = 0.5, a latent rate of 12, a relapse rate of 0.02, and waning at 0.05
    after 5 years. The copy at hand ends before the threshold, so this one is derived from their system (1)."""
    wanes, falls_ill, relapses = math.exp(-5 * MU) * 0.05 / (MU + 0.05), 12 / (MU + 12), 0.02 / (MU + 0.02)
    r0 = 100 * falls_ill / (MU + 0.5 + 26 - 26 * relapses)
    parameters = {"R0": r0, "waning_rate": 0.05, "latent_rate": 12, "relapse_rate": 0.02, "disease_death_rate": 0.5}
    found = steady("sveir", parameters, everyone(0.1))
    loss = MU + 0.1 * (1 - wanes)
    yield Result("β S0 f′(0) θ2 / (μ + δ + k − k θ3): Rv", r0 * MU / loss, found["Rv"])
    yield Result("The force of infection, with f(I) = I", r0 * MU - loss, found["foi"])


PAPERS = {
    "Yang (2002): `seirs`": yang,
    "Peralta, Vargas-De-León and Miramontes (2015): `svir`": peralta,
    "Song, Liu, Song and Ren: `two_stage`": song,
    "Yang, Martcheva and Wang (2015): `sivs`": yang_martcheva_wang,
    "Li, Teng, Hu and Ge (2017): `sveir`": li,
}
OPENING = """\
# The five papers beside serofit

`./run python scripts/papers.py` writes this page. A value under "Paper" is a number printed there, or the paper's
formula evaluated for the values above the table. Rates are per year, and life expectancy is 75 years unless stated.
[Models](models.md) has the citations and the symbols.
"""
FIGURE = """\
![Infections in the chickenpox example, from five starts](chickenpox.svg)

Their Figure 1, redrawn with one point a year and no imported infection. The paper does not list its starts, so these
five are ours. Infection dies out at φ = 0.8, above the critical rate, and settles at the endemic state at φ = 0.5.
Dashed lines are the solver's steady states.
"""
MISPRINTS = """\
## Misprints

| Paper | Place | What is wrong, and what serofit uses |
|---|---|---|
| Yang | (14), (15), (29) | These kernels are garbled in the copy at hand. serofit works from the system behind (13) |
| Yang | (43) | ν_th / ν is called Rv, but equals the Rv of (32) only where both are 1. serofit reports (32) |
| Yang | (42) | It holds only with the ratio of (43): λ = λ0 (1 − ν / ν_th) |
| Peralta et al. | (44) | A bracket closes too early. The factor on R0 is 1 minus the vaccine impact of (45) |
| Song et al. | (1) | The infectious leave at μ + α + γ, where β is printed for γ |
| Song et al. | (2) | The constants are undefined. They are c1 = μ + p, c2 = μ + ε, c3 = μ + k and c4 = μ + α + γ |
| Yang, Martcheva and Wang | g(I) | The factor μ + δ lacks the recovery rate γ |
| Yang, Martcheva and Wang | The example | The "coverages" of 77.43% and 38.62% are rates per year, not shares |

The last three papers fold vaccination into the number that they call R0. In serofit that number is Rv.
"""


def page() -> str:
    parts = [OPENING]
    for title, results in PAPERS.items():
        rows = "".join(f"| {row.what} | {row.paper:.5g} | {row.serofit:.5g} |\n" for row in results())
        values = "\n".join(line.strip() for line in (results.__doc__ or "").splitlines())
        parts.append(f"## {title}\n\n{values}\n\n| Result | Paper | serofit |\n|---|---|---|\n{rows}")
        parts += [FIGURE] if results is yang_martcheva_wang else []
    return "\n".join([*parts, MISPRINTS])


def draw_chickenpox(path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    for (upper, lower), rate in zip(figure.subplots(2, 2, sharex=True, sharey="row").T, (0.8, 0.5), strict=True):
        case = {"model": "sivs", "parameters": CHICKENPOX, "vaccination": everyone(rate), "ages": [1]}
        analyst, draws, _ = fix(case, "chickenpox")
        setting, found = analyst.setting, solve(case)
        for shares in STARTS:
            start = dict(zip(("susceptible", "infectious", "vaccinated"), shares, strict=True))
            people = project(setting, setting.programme, draws, 600, (15, 45), start=start, imported=0).shares
            upper.plot(975 * people["susceptible"][0], linewidth=1)
            lower.plot(np.maximum(975 * people["infectious"][0], 1e-30), linewidth=1)
        infectious = found["foi"] / (0.8 - 0.2 * found["foi"])
        susceptible = 975 * min(found["Rv"], 1 + 0.2 * infectious) / found["R0"]
        for axes, level in ((upper, susceptible), (lower, infectious)):
            axes.axhline(level, color="black", linestyle="--", linewidth=0.8)
        upper.set(title=f"φ = {rate} a year", yscale="log")
        lower.set(xlabel="Years", xscale="symlog", xlim=(0, 600), yscale="log", ylim=(1e-12, 1e3))
        lower.set_xticks([0, 1, 10, 100, 600], ["0", "1", "10", "100", "600"])
    figure.axes[0].set_ylabel("Susceptible, of 975 people")
    figure.axes[2].set_ylabel("Infectious")
    with rc_context({"svg.hashsalt": "serofit", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    (DOCS / "papers.md").write_text(page(), encoding="utf-8")
    draw_chickenpox(DOCS / "chickenpox.svg")
