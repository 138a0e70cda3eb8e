"""Numbers and priors as users write them. SciPy is imported only once a prior is used."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, WithJsonSchema

from serofit.errors import suggest

Kind = Literal["rate", "positive", "fraction", "R0"]
"""A rate may be fixed at 0; a positive number may not. R0 is positive, and `between` is about R0 − 1."""

Z95 = 1.959963984540054
INF = math.inf
_NUMERAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

# PyMC's distributions, with the arguments that we pass on to it and their twins in SciPy.
FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Any]]] = {
    "LogNormal": (("mu", "sigma"), lambda stats, mu, sigma: stats.lognorm(sigma, scale=math.exp(mu))),
    "Beta": (("alpha", "beta"), lambda stats, alpha, beta: stats.beta(alpha, beta)),
    "Gamma": (("alpha", "beta"), lambda stats, alpha, beta: stats.gamma(alpha, scale=1 / beta)),
    "InverseGamma": (("alpha", "beta"), lambda stats, alpha, beta: stats.invgamma(alpha, scale=beta)),
    "Weibull": (("alpha", "beta"), lambda stats, alpha, beta: stats.weibull_min(alpha, scale=beta)),
    "Exponential": (("lam",), lambda stats, lam: stats.expon(scale=1 / lam)),
    "HalfNormal": (("sigma",), lambda stats, sigma: stats.halfnorm(scale=sigma)),
    "HalfCauchy": (("beta",), lambda stats, beta: stats.halfcauchy(scale=beta)),
    "Uniform": (("lower", "upper"), lambda stats, lower, upper: stats.uniform(lower, upper - lower)),
    "TruncatedNormal": (
        ("mu", "sigma", "lower", "upper"),
        lambda stats, mu, sigma, lower, upper: stats.truncnorm((lower - mu) / sigma, (upper - mu) / sigma, mu, sigma),
    ),
}


def _beta_from_mean(mu: float, nu: float) -> dict[str, float]:
    return {"alpha": mu * nu, "beta": (1 - mu) * nu}


# PyMC's other ways to give the same distributions.
ALIASES: dict[tuple[str, frozenset[str]], Callable[..., dict[str, float]]] = {
    ("LogNormal", frozenset({"mu", "tau"})): lambda mu, tau: {"mu": mu, "sigma": tau**-0.5},
    ("Beta", frozenset({"mu", "nu"})): _beta_from_mean,
    ("Beta", frozenset({"mu", "sigma"})): lambda mu, sigma: _beta_from_mean(mu, mu * (1 - mu) / sigma**2 - 1),
    ("Gamma", frozenset({"mu", "sigma"})): lambda mu, sigma: {"alpha": (mu / sigma) ** 2, "beta": mu / sigma**2},
    ("InverseGamma", frozenset({"mu", "sigma"})): lambda mu, sigma: {
        "alpha": 2 + (mu / sigma) ** 2,
        "beta": mu * (1 + (mu / sigma) ** 2),
    },
    ("Exponential", frozenset({"scale"})): lambda scale: {"lam": 1 / scale},
    ("HalfNormal", frozenset({"tau"})): lambda tau: {"sigma": tau**-0.5},
}


@dataclass(frozen=True)
class Prior:
    """`shift` plus a variable from one of `FAMILIES`."""

    family: str
    arguments: tuple[float, ...]
    shift: float = 0.0

    @property
    def support(self) -> tuple[float, float]:
        """Before the shift."""
        if self.family in ("Uniform", "TruncatedNormal"):
            return self.arguments[-2], self.arguments[-1]
        return 0.0, 1.0 if self.family == "Beta" else INF

    @cached_property
    def _distribution(self) -> Any:
        from scipy import stats

        return FAMILIES[self.family][1](stats, *self.arguments)

    def quantile(self, probability: Any) -> Any:
        return self.shift + self._distribution.ppf(probability)

    def share_below(self, value: Any) -> Any:
        return self._distribution.cdf(value - self.shift)

    def log_density(self, value: Any) -> Any:
        return self._distribution.logpdf(value - self.shift)

    def __str__(self) -> str:
        named = ", ".join(f"{k}={v:.4g}" for k, v in zip(FAMILIES[self.family][0], self.arguments, strict=True))
        return f"{f'{self.shift:g} + ' if self.shift else ''}{self.family}({named})"


Value = float | Prior


def typical(value: Value) -> float:
    return float(value.quantile(0.5)) if isinstance(value, Prior) else value


def unquoted(value: Any) -> Any:
    """A number that arrived as text: typed in quotes, or `1e-3` as Snakemake reads it."""
    if isinstance(value, list):
        return [unquoted(item) for item in value]
    return float(value) if isinstance(value, str) and _NUMERAL.fullmatch(value.strip()) else value


def _number(value: Any, name: str) -> float:
    value = unquoted(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
        raise ValueError(f"{name} must be a number, not {value!r}. Write it with a decimal point and no unit.")
    return float(value)


def _beta_between(lower: float, upper: float) -> tuple[float, float]:
    from scipy.optimize import brentq
    from scipy.special import betainc

    def beta_for(alpha: float) -> float:
        return math.exp(brentq(lambda log_beta: betainc(alpha, math.exp(log_beta), lower) - 0.025, -30, 45))

    log_alpha = brentq(lambda x: betainc(math.exp(x), beta_for(math.exp(x)), upper) - 0.975, -5, 20)
    return math.exp(log_alpha), beta_for(math.exp(log_alpha))


def _between(ends: Any, kind: Kind) -> Prior:
    if not isinstance(ends, list) or len(ends) != 2:
        raise ValueError("`between` takes the two ends of the central 95%, such as [0.02, 1].")
    lower, upper = (_number(end, "each end of `between`") for end in ends)
    floor, ceiling = float(kind == "R0"), 1.0 if kind == "fraction" else INF
    if not floor < lower < upper < ceiling:
        limits = f"above {floor:g}" + (" and below 1" if kind == "fraction" else "")
        raise ValueError(f"`between: {ends}` needs two rising ends, both {limits}. A single number fixes the value.")
    if kind == "fraction":
        return Prior("Beta", _beta_between(lower, upper))
    low, high = math.log(lower - floor), math.log(upper - floor)
    return Prior("LogNormal", ((low + high) / 2, (high - low) / (2 * Z95)), floor)


def _counts(raw: dict[str, Any], kind: Kind) -> Prior:
    if kind != "fraction":
        raise ValueError("`count` and `of` describe a fraction, and this is not one. Use `between` or `dist`.")
    count, total = _number(raw.get("count"), "`count`"), _number(raw.get("of"), "`of`")
    if not 0 <= count <= total < INF:
        raise ValueError(f"`count` must lie between 0 and `of`, but it is {count:g} of {total:g}.")
    return Prior("Beta", (count + 1, total - count + 1))


def _named(raw: dict[str, Any], kind: Kind) -> Prior:
    family = {"Lognormal": "LogNormal", "Normal": "TruncatedNormal"}.get(str(raw["dist"]), str(raw["dist"]))
    if family not in FAMILIES:
        raise ValueError(f"unknown distribution '{raw['dist']}'. {suggest(family, [*FAMILIES, 'Normal'])}")
    names = FAMILIES[family][0]
    given = {key: _number(value, f"`{key}`") for key, value in raw.items() if key != "dist"}
    if any(value <= 0 for key, value in given.items() if key not in ("mu", "lower", "upper")):
        raise ValueError(f"the scale and shape of a {family} must be positive. Change them.")
    ceiling = 1.0 if kind == "fraction" else INF
    if family == "TruncatedNormal":
        given = {"lower": 0.0, "upper": ceiling} | given
    given = ALIASES.get((family, frozenset(given)), dict)(**given)
    if set(given) != set(names):
        raise ValueError(f"{family} takes {' and '.join(names)}, but was given {', '.join(given) or 'nothing'}.")
    prior = Prior(family, tuple(given[name] for name in names))
    lower, upper = prior.support
    finite = all(math.isfinite(v) for k, v in given.items() if (family, k) != ("TruncatedNormal", "upper"))
    if not finite or not lower < upper or any(given.get(name, 1) <= 0 for name in ("alpha", "beta")):
        raise ValueError(f"these arguments give no {family} distribution. Change them, or use `between`.")
    if lower < 0 or upper > ceiling:
        allowed = "between 0 and 1. Use Beta" if kind == "fraction" else "above 0. Raise `lower`"
        raise ValueError(f"this {family} prior allows impossible values: they must lie {allowed}, or use `between`.")
    return prior


def parse_value(raw: Any, kind: Kind) -> Value:
    """Raises ValueError, with the remedy."""
    if not isinstance(raw, dict):
        value = _number(raw, "this")
        if kind == "fraction" and not 0 <= value <= 1:
            raise ValueError(f"{value:g} is not between 0 and 1. Write a fraction, such as 0.9 for 90%.")
        if value < 0 or (kind in ("positive", "R0") and not 0 < value < INF):
            raise ValueError(f"{value:g} is impossible. Give {'0 or more' if kind == 'rate' else 'a positive number'}.")
        return value
    if "dist" in raw:
        return _named(raw, kind)
    if set(raw) == {"between"}:
        return _between(raw["between"], kind)
    if raw and set(raw) <= {"count", "of"}:
        return _counts(raw, kind)
    known = ["between", "dist", "count", "of"]
    hints = [f"Unknown key '{key}'. {suggest(key, known)}" for key in raw if key not in known]
    raise ValueError(" ".join([*hints, "A prior is {between: [low, high]}, {dist: NAME, …} or {count: K, of: N}."]))


_NUMBER = {"type": "number"}
VALUE_SCHEMA = {
    "anyOf": [
        _NUMBER,
        {
            "type": "object",
            "properties": {"between": {"type": "array", "items": _NUMBER, "minItems": 2, "maxItems": 2}},
            "required": ["between"],
            "additionalProperties": False,
        },
        {
            "type": "object",
            "properties": {"count": _NUMBER, "of": _NUMBER},
            "required": ["count", "of"],
            "additionalProperties": False,
        },
        {
            "type": "object",
            "properties": {"dist": {"enum": [*FAMILIES, "Normal", "Lognormal"]}},
            "required": ["dist"],
            "additionalProperties": _NUMBER,
        },
    ]
}

# Settings keep a value as it was written, so that they can be saved and run again; `parse_value` checks it.
Written = Annotated[Any, PlainValidator(lambda raw: raw), WithJsonSchema(VALUE_SCHEMA)]
WrittenOrList = Annotated[
    Any,
    PlainValidator(lambda raw: raw),
    WithJsonSchema({"anyOf": [*VALUE_SCHEMA["anyOf"], {"type": "array", "items": VALUE_SCHEMA}]}),
]
