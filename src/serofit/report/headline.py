"""The answer in plain sentences. The report opens with them, and the terminal shows them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from serofit.report.comparison import disagreements, preference
from serofit.report.results import OBSERVED, Fit, read_fits
from serofit.report.wording import counted, listing, plain, quoted, strong


@dataclass(frozen=True)
class Opening:
    verdict: str
    trust: str
    answer: list[str]
    assumptions: str
    disagreements: list[str]
    warnings: list[dict[str, Any]]


def _transmission(fit: Fit) -> str:
    r0, threshold = fit.estimate("R0"), fit.estimate("herd_immunity_threshold")
    if fit.bound == "neither":
        return f"These data {strong('do not determine R0')}, nor anything that follows from it."
    if fit.bound != "both":
        return (
            f"The data bound R0 only from {fit.bound}: it is {r0}, and the herd immunity threshold is "
            f"{threshold}. Such a bound holds with 97.5% probability, and depends in part on the prior."
        )
    return f"The basic reproduction number R0 is {r0}, so the herd immunity threshold is {threshold}."


def _under(fit: Fit, name: str) -> str:
    scenario = fit.scenarios[name]
    if name == OBSERVED and ("coverage", OBSERVED) in fit.rows:
        subject = f"The surveyed programme reached {fit.estimate('coverage')} {fit.timing(name)}. Under it"
    else:
        subject = f"Under {fit.mention(name)} ({fit.description(name)})"
    said = f"{subject}, the reproduction number Rv is {fit.estimate('Rv', name)}"
    below = scenario["p_rv_below_one"]
    if fit.bound == "neither":
        return f"{said}."
    # Where Rv ≤ 1 does not bring elimination, only what is known is said.
    bistable = any(check["id"] == "bistable" for check in fit.warnings)
    ends = "Rv is at most 1" if bistable else "the infection dies out"
    if below < 0.05:
        said += f": the infection persists, with probability {fit.chance(1 - below)}"
    elif below > 0.95:
        said += f": {ends}, with probability {fit.chance(below)}"
    else:
        said += f". The probability that {ends} is {fit.chance(below)}"
    said += ", a figure that rests on the prior." if fit.bound != "both" and 0.025 < below < 0.975 else "."
    if ("R_effective", name) in fit.rows:
        said += f" On the survey's date the effective reproduction number was {fit.estimate('R_effective')}."
    return said


def _elimination(fit: Fit, name: str) -> str:
    """The effort that eliminates, or that none does."""
    needed, timing, possible = fit.critical(name), fit.timing(name), fit.possible(name)
    effort = needed.quantity.removeprefix("critical_")
    none = f"probability that no {effort} is enough is {fit.chance(1 - possible)}"
    if needed.point == "not determined":
        said = f"The data do not determine what {effort} {timing} would eliminate the infection."
        return f"{said} The {none}, a figure that rests on the prior." if possible < 1 else said
    if needed.upper == 0:
        return "No vaccination is needed to eliminate the infection, since it cannot sustain itself."
    if (math.isinf(needed.median) and fit.bound == "both") or math.isinf(needed.lower):
        said = f"Elimination by vaccination {timing} is {strong(needed.point)}: the {none}."
        if math.isfinite(needed.lower):
            said += f" The 95% interval of the {effort} needed starts at {needed.show(needed.lower)}."
        return said
    yearly = "" if effort == "coverage" else "yearly "
    said = f"Elimination by vaccination {timing} needs a {yearly}{effort} of {needed}"
    said += " in each window." if len(fit.scenarios[name]["windows"]) > 1 else "."
    if effort == "coverage" and not fit.scenarios[name]["take_is_one"]:
        said += " That counts doses given, of which only some immunise."
    if possible < 1:
        said += f" The {none}" + ("." if fit.bound == "both" else ", a figure that rests on the prior.")
    return said


def _eliminations(fit: Fit) -> list[str]:
    """Programmes that vaccinate at the same ages share a sentence, unless `take` or a dose at birth parts them."""
    said = {name: _elimination(fit, name) for name in fit.programmes}
    sentences = []
    for name, sentence in said.items():
        alike = {text for other, text in said.items() if fit.timing(other) == fit.timing(name)}
        sentences.append(
            f"For {fit.mention(name)}, {sentence[0].lower()}{sentence[1:]}" if len(alike) > 1 else sentence
        )
    return list(dict.fromkeys(sentences))


def _trust(fits: list[Fit]) -> str:
    main = fits[0]
    if main.verdict == "sound":
        return "The fit passed every check. Its estimates hold as far as its assumptions do."
    if main.verdict == "caution":
        return f"The fit failed no check, but has {counted(len(main.warnings), 'warning')} to read before you quote it."
    failed = {check["id"] for check in main.warnings if check["status"] == "failure"}
    reasons = ["the model does not fit the data"] if "lack_of_fit" in failed else []
    reasons += ["the computation did not settle on an answer"] if failed - {"lack_of_fit"} else []
    said = f"Do not rely on these estimates: {listing(reasons)}."
    if better := [quoted(fit.name) for fit in fits[1:] if fit.verdict != "unreliable"]:
        said += f" Among the compared fits, {listing(better)} failed no check."
    return said


def opening(fits: list[Fit]) -> Opening:
    main = fits[0]
    answer = [_transmission(main), *(_under(main, name) for name in main.programmes)]
    answer += _eliminations(main)
    differing = disagreements(fits)
    differing += [preference(fits)] if differing else []
    return Opening(main.verdict, _trust(fits), answer, main.model_assumptions, differing, main.warnings)


def headline(results: Path, fits: list[str]) -> list[str]:
    said = opening(read_fits(results, fits))
    verdict = f"Verdict: {said.verdict}. {said.trust}"
    body = [*said.answer, said.assumptions, *said.disagreements]
    # Nobody should read the numbers of an unreliable fit before learning that it is one.
    lines = [verdict, *body] if said.verdict == "unreliable" else [*body, verdict]
    lines += [f"{check['status'].capitalize()}: {check['finding']} {check['advice']}" for check in said.warnings]
    return [plain(line) for line in lines if line]
