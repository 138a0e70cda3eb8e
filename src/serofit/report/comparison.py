"""How the fits of one survey differ: in their settings, in how well they predict, and in their answers."""

import json
import math
import re
import statistics
from collections.abc import Iterator
from typing import Any

from serofit.report.results import Estimate, Fit
from serofit.report.wording import listing, quoted

# With fewer, the standard error of a difference is itself mostly noise.
FEWEST_GROUPS = 5


def loo_difference(fit: Fit, other: Fit) -> tuple[float, float]:
    """How much better `fit` predicts, with the standard error. Both see the same rows, so their errors are paired."""
    pairs = list(zip(fit.details["loo"]["pointwise"], other.details["loo"]["pointwise"], strict=True))
    if len(pairs) < 2 or any(None in pair for pair in pairs):
        return math.nan, math.nan
    differences = [own - theirs for own, theirs in pairs]
    return math.fsum(differences), math.sqrt(len(differences) * statistics.variance(differences))


def best_predictor(fits: list[Fit]) -> Fit:
    return max(fits, key=lambda fit: -math.inf if (elpd := fit.details["loo"]["elpd"]) is None else elpd)


def preference(fits: list[Fit]) -> str:
    """A fit is preferred only by more than twice the standard error of the difference."""
    best = best_predictor(fits)
    if len(best.details["loo"]["pointwise"]) < FEWEST_GROUPS:
        return "There are too few age groups for cross-validation (LOO) to choose between these fits."
    gaps = {fit.name: loo_difference(best, fit) for fit in fits if fit is not best}
    beaten = [quoted(name) for name, (gap, error) in gaps.items() if gap > 2 * error]
    level = [quoted(name) for name, (gap, error) in gaps.items() if not gap > 2 * error]
    if not beaten:
        said = "Cross-validation (LOO) cannot tell these fits apart."
    else:
        said = f"Cross-validation (LOO) prefers {quoted(best.name)} to {listing(beaten)}"
        said += f", and cannot tell it from {listing(level)}." if level else "."
        if best.verdict == "unreliable":
            said += " Even so, that fit is unreliable."
    if any(fit.details["loo"]["high_pareto_k"] for fit in fits):
        said += " Some age groups weigh so heavily (Pareto k above 0.7) that this comparison is rough."
    return said


def _apart(one: Estimate, other: Estimate) -> bool:
    """Each median lies outside the other's interval. A bound has no median, so there the ranges must not meet."""
    if one.bound == other.bound == "both":
        return not (one.lower <= other.median <= one.upper or other.lower <= one.median <= other.upper)
    lows = [each.lower for each in (one, other) if each.bound in ("both", "below")]
    highs = [each.upper for each in (one, other) if each.bound in ("both", "above")]
    return max(lows, default=0) > min(highs, default=math.inf)


def _on_elimination(main: Fit, other: Fit, scenario: str) -> str | None:
    def both(own: object, theirs: object) -> str:
        return f"{own} in {quoted(main.name)} and {theirs} in {quoted(other.name)}"

    possible = main.possible(scenario), other.possible(scenario)
    if abs(possible[0] - possible[1]) > 0.25:
        chances = both(main.chance(possible[0]), other.chance(possible[1]))
        return f"the probability that vaccination {main.timing(scenario)} can eliminate the infection is {chances}"
    below = [fit.scenarios[scenario]["p_rv_below_one"] for fit in (main, other)]
    if abs(below[0] - below[1]) > 0.25:
        chances = both(main.chance(below[0]), other.chance(below[1]))
        return f"the probability that {main.mention(scenario)} holds Rv at or below 1 is {chances}"
    needed = main.critical(scenario), other.critical(scenario)
    if needed[0].quantity == needed[1].quantity and _apart(*needed):
        effort = needed[0].quantity.removeprefix("critical_")
        return f"the {effort} needed {main.timing(scenario)} is {both(needed[0].point, needed[1].point)}"
    return None


def disagreements(fits: list[Fit]) -> list[str]:
    """A sentence for each compared fit whose R0, or whose verdict on elimination, is not that of the main fit."""
    main, said = fits[0], []
    for other in fits[1:]:
        points = {}
        if _apart(own := main.estimate("R0"), theirs := other.estimate("R0")):
            points["R0"] = f"R0 is {own.point} in {quoted(main.name)} and {theirs.point} in {quoted(other.name)}"
        shared = [name for name in main.programmes if name in other.programmes]
        if point := next(filter(None, (_on_elimination(main, other, name) for name in shared)), None):
            points["elimination"] = point
        if not points:
            continue
        sentence = f"The fits disagree on {listing(points)}: {'; '.join(points.values())}."
        if other.verdict == "unreliable":
            sentence += f" The fit {quoted(other.name)} is unreliable."
        if point and other.model_assumptions != main.model_assumptions:
            sentence += f" {other.model_assumptions}"
        said.append(sentence)
    return said


def changes(main: Fit, other: Fit) -> list[str]:
    """The settings in which a compared fit departs from the main one."""

    def walk(place: str, old: Any, new: Any) -> Iterator[str]:
        if isinstance(old, dict) and isinstance(new, dict) and "." not in place:
            # Another model has other parameters; that they are gone is no news.
            for key in new if place == "parameters" else new | old:
                yield from walk(f"{place}.{key}".lstrip("."), old.get(key), new.get(key))
        elif old != new and place != "projection":
            text = json.dumps(new, ensure_ascii=False).replace('"', "")
            text = re.sub(r"(?<=\d)\.0\b", "", text)
            yield f"{place.removeprefix('parameters.')}: {text}"

    return list(walk("", main.settings, other.settings))
