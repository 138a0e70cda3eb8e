"""Time in a state, against quadrature and against a cohort followed in small steps."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad, solve_ivp

from serofit.epidemiology.cases import fix, solve

MU = 1 / 75
AGES = [0.5, 1.5, 3, 6.5, 8, 13, 25, 39]
WANING, LATENCY, RELAPSE = ("vaccinated", "susceptible"), ("latent", "infectious"), ("recovered", "infectious")
# Each shape as a model file gives it, and its hazard written out again.
SHAPES = {
    "step": ({"shape": "step", "delay": 3, "rate": 0.2}, lambda t: 0.2 * (t > 3)),
    "gamma": (
        {"shape": "gamma", "k": 3.5, "rate": 0.4},
        lambda t: np.exp(stats.gamma.logpdf(t, 3.5, scale=2.5) - stats.gamma.logsf(t, 3.5, scale=2.5)),
    ),
    "weibull": ({"shape": "weibull", "k": 2.5, "scale": 12}, lambda t: 2.5 / 12 * (t / 12) ** 1.5),
    "table": (
        {"shape": "table", "times": [1, 4, 10], "rates": [0.3, 0, 0.05]},
        lambda t: 0.3 * ((t > 1) & (t < 4)) + 0.05 * (t > 10),
    ),
    "peralta": (
        {"shape": "peralta", "delay": 2, "rise": 0.02, "fall": 0.3, "plateau_from": 9, "rate": 0.07},
        lambda t: np.where(t > 9, 0.07, 0.02 * np.maximum(t - 2, 0) ** 2 * np.exp(-0.3 * (t - 2))),
    ),
}


def cohort(hazard, risk, foi, doses, newborn, end, per_year):
    """The susceptible and those at risk at each step of age, by Strang splitting. Infection protects for life."""
    step = 1 / per_year
    middles = (np.arange(end * per_year) + 0.5) * step
    stay, risks = np.exp(-hazard(middles) * step), risk(middles)
    vaccinated, susceptible, history = np.zeros(len(middles) + 1), 1 - newborn, []
    vaccinated[0] = newborn
    at_nodes = risk(np.arange(len(vaccinated)) * step)
    for force, rate in zip(foi(middles), doses(middles), strict=True):
        history.append((susceptible, susceptible + vaccinated @ at_nodes))
        dosed, escape = -np.expm1(-rate * step / 2), np.exp(-force * risks * step / 2)
        vaccinated[0] += susceptible * dosed
        halfway = vaccinated[:-1] * escape
        susceptible = susceptible * (1 - dosed) * np.exp(-force * step) + halfway @ (1 - stay) * np.exp(
            -force * step / 2
        )
        vaccinated[1:], vaccinated[0] = halfway * stay * escape, susceptible * dosed
        susceptible *= 1 - dosed
    return np.array([*history, (susceptible, susceptible + vaccinated @ at_nodes)]).T


def extrapolated(quantity):
    """Richardson's, for a method of second order."""
    return (4 * quantity(40) - quantity(20)) / 3


def two_doses(age):
    return -np.log(0.2) * ((age > 1) & (age < 2)) - np.log(0.5) / 2 * ((age > 6) & (age < 8))


PROGRAMME = {"ages": [[1, 2], [6, 8]], "coverage": [0.8, 0.5], "newborn_coverage": 0.2}


@pytest.mark.parametrize(("shape", "decay"), [("step", 0), *((shape, 0.08) for shape in SHAPES)])
def test_waning_and_fading_under_windows_bands_and_a_life_table(variant, tmp_path, shape, decay):
    written, hazard = SHAPES[shape]
    (tmp_path / "life.csv").write_text("age,survivors\n0,1000\n10,950\n20,900\n40,700\n50,300\n55,3\n")
    bands, natural = [0, 5, 15], np.array([0.2, 0.35, 0.12])
    case = {
        "model": variant("svir", {WANING: {"hazard": written}}),
        "parameters": {"natural_foi": natural.tolist(), "efficacy": 0.85, "efficacy_decay": decay},
        "population": {"life_table": "life.csv"},
        "mixing": {"foi_bands": bands},
        "vaccination": PROGRAMME,
        "ages": AGES,
    }
    result = solve(case)
    population = fix(case, "case")[0].setting.population

    def follow(foi, vaccinates, per_year):
        def by_age(age):
            return np.asarray(foi)[np.searchsorted(bands, age) - 1]

        def risk(time):
            return 1 - 0.85 * np.exp(-decay * time)

        return cohort(hazard, risk, by_age, lambda a: vaccinates * two_doses(a), 0.2 * vaccinates, 65, per_year)

    def exposure(foi, vaccinates):
        """Σ λ0² x̄ N, to which the reproduction number is proportional under separable mixing."""

        def total(per_year):
            ages = np.arange(65 * per_year + 1) / per_year
            people = follow(foi, vaccinates, per_year)[1] * population.density(ages)
            return (people[1:] + people[:-1]) / 2 / per_year @ natural[np.searchsorted(bands, ages[1:]) - 1] ** 2

        return extrapolated(total)

    expected = extrapolated(lambda n: follow(result["foi"], 1, n)[0][(np.array(AGES) * n).astype(int)])
    assert result["susceptible"] == pytest.approx(expected, abs=1e-5)
    unvaccinated = exposure(natural, 0)
    assert exposure(result["foi"], 1) == pytest.approx(unvaccinated, rel=1e-4)
    assert result["Rv"] == pytest.approx(exposure(0 * natural, 1) / unvaccinated, rel=1e-4)


@pytest.mark.parametrize("decay", [0, 0.03])
@pytest.mark.parametrize("shape", SHAPES)
def test_vaccine_impact_is_peraltas_45(variant, shape, decay):
    written, hazard = SHAPES[shape]
    result = solve(
        {
            "model": variant("svir", {WANING: {"hazard": written}}),
            "parameters": {"R0": 6, "efficacy": 0.9, "efficacy_decay": decay, "disease_death_rate": 0.5},
            "vaccination": {"newborn_coverage": 0.7},
            "ages": [1],
        }
    )

    def rates(time, state):
        """K0 and the integral in (44)."""
        return [-(MU + hazard(time)) * state[0], (hazard(time) + MU * (1 - 0.9 * np.exp(-decay * time))) * state[0]]

    state = [1.0, 0.0]
    for span in pairwise([0, 1, 2, 3, 4, 9, 10, 300]):
        state = solve_ivp(rates, span, state, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
    impact = 0.7 * (1 - state[1])
    assert result["vaccine_impact"] == pytest.approx(impact, abs=1e-6)
    assert result["Rv"] == pytest.approx(6 * (1 - impact), rel=1e-5)


def assert_alike(one, other):
    assert one.keys() == other.keys()
    for name, value in other.items():
        tolerance = {"abs": 1e-5} if name in ("susceptible", "seroprevalence") else {"rel": 1e-4, "abs": 1e-5}
        assert one[name] == (value if value is None else pytest.approx(value, **tolerance)), name


STAGED = {
    "parameters": {"R0": 12, "disease_death_rate": 2, "saturation": 100},
    "vaccination": {"ages": [1, 3], "coverage": 0.8},
    "ages": AGES,
}
CONSTANT = {WANING: {"rate": 0.1}, LATENCY: {"rate": 8}, RELAPSE: {"rate": 0.3}}


@pytest.mark.parametrize("way", CONSTANT)
@pytest.mark.parametrize("shape", ["gamma", "weibull", "table"])
def test_a_shape_without_memory_equals_a_constant_rate(variant, way, shape):
    rate = CONSTANT[way]["rate"]
    arguments = {"gamma": {"k": 1, "rate": rate}, "weibull": {"k": 1, "scale": 1 / rate}}
    hazard = {"shape": shape} | arguments.get(shape, {"times": [0, 0.7], "rates": [rate, rate]})
    timed = solve(STAGED | {"model": variant("sveir", CONSTANT | {way: {"hazard": hazard}})})
    assert_alike(timed, solve(STAGED | {"model": variant("sveir", CONSTANT)}, "propagator"))


@pytest.mark.parametrize("way", CONSTANT)
def test_a_gamma_of_shape_2_equals_two_stages(variant, way):
    gamma = {"hazard": {"shape": "gamma", "k": 2} | CONSTANT[way]}
    stages = {way: None, (way[0], "second"): CONSTANT[way], ("second", way[1]): CONSTANT[way]}
    assert_alike(
        solve(STAGED | {"model": variant("sveir", CONSTANT | {way: gamma})}),
        solve(STAGED | {"model": variant("sveir", CONSTANT | stages, {"second": {}})}, "propagator"),
    )


def test_vaccine_age_latent_age_and_relapse_age_together_follow_li(variant):
    ways = {
        WANING: {"hazard": {"shape": "weibull", "k": 0.7, "scale": 30}},
        LATENCY: {"hazard": {"shape": "gamma", "k": 4.5, "rate": 3}},
        RELAPSE: {"hazard": {"shape": "weibull", "k": 2, "scale": 9}},
    }
    waits = stats.weibull_min(0.7, scale=30), stats.gamma(4.5, scale=1 / 3), stats.weibull_min(2, scale=9)
    # θ1, θ2 and θ3: the chances of leaving each state alive.
    wanes, falls_ill, relapses = (1 - MU * quad(lambda t, w=w: np.exp(-MU * t) * w.sf(t), 0, np.inf)[0] for w in waits)
    parameters = {"R0": 9, "recovery_rate": 4, "disease_death_rate": 0.3, "saturation": 40}
    result = solve(
        {"model": variant("sveir", ways), "parameters": parameters, "vaccination": {"ages": "all", "rate": 0.05}}
        | {"ages": [1]}
    )
    years_infectious, loss = falls_ill / (MU + 0.3 + 4 - 4 * relapses), MU + 0.05 * (1 - wanes)
    assert result["Rv"] == pytest.approx(9 * MU / loss, rel=1e-5)
    assert result["critical_rate"] == pytest.approx(8 * MU / (1 - wanes), rel=1e-4)
    # R0 x̄ = 1 + saturation × I, where x̄ = μ / (loss + λ) and I = λ x̄ × the years infectious.
    assert result["foi"] == pytest.approx((9 * MU - loss) / (1 + 40 * MU * years_infectious), rel=1e-5)
