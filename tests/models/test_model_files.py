"""The format of a model file: its worked example, and what a user is told of each mistake."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from serofit.epidemiology.cases import solve
from serofit.errors import InputError
from serofit.files import bundled
from serofit.models.library import load_model

DOCS = Path(__file__).resolve().parents[2] / "docs"
EXAMPLE = DOCS / "examples" / "waning_antibodies.yaml"
TEXT = EXAMPLE.read_text(encoding="utf-8")


def test_the_worked_example_has_waning_antibodies_and_lasting_protection(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    shutil.copy(EXAMPLE, "models")
    ages = np.array([2.0, 10, 40, 70])
    parameters = {"natural_foi": 0.12, "seroreversion_rate": 0.005, "latent_rate": 1e6, "recovery_rate": 1e6}
    case = {"model": "waning_antibodies", "parameters": parameters, "ages": ages.tolist()}
    result = solve(case)
    assert result["susceptible"] == pytest.approx(np.exp(-0.12 * ages), abs=1e-5)
    positive = 0.12 / (0.12 - 0.005) * (np.exp(-0.005 * ages) - np.exp(-0.12 * ages))
    assert result["seroprevalence"] == pytest.approx(positive, abs=1e-5)
    assert result["R0"] == pytest.approx(1 + 0.12 * 75)


def test_the_manual_shows_the_worked_example_and_every_built_in_parameter():
    manual = (DOCS / "models.md").read_text(encoding="utf-8")
    assert TEXT in manual
    for path in bundled("models").glob("*.yaml"):
        assert all(f"`{name}`" in manual for name in [path.stem, *load_model(path).parameters])


INFECTION = "  - {from: susceptible, to: latent, by: infection}\n"
LAST = "rate: seroreversion_rate}\n"
GAMMA = "hazard: {shape: gamma, k: 2, rate: 1}}\n"
# What is replaced, by what, the place that the message names, and its remedy.
MISTAKES = [
    ("to: latent", "to: latnet", "transitions[1].to", "Did you mean 'latent'?"),
    ("from: immune,", "from: imune,", "transitions[5].from", "Did you mean 'immune'?"),
    ("births: susceptible", "births: suseptible", "births", "Did you mean 'susceptible'?"),
    ("births: susceptible\n", "", "births", "Add it"),
    ("births: susceptible", "births: immune", "states.immune", "`susceptibility: 1`"),
    (INFECTION, "", "transitions", "Add {from: susceptible, to: STATE, by: infection}"),
    ("rate: latent_rate}", "rate: 52}", "parameters.latent_rate", "or remove it"),
    ("rate: latent_rate}", "rate: latent_rat}", "transitions[3]", "Did you mean 'latent_rate'?"),
    ("rate: latent_rate}", "rate: -1}", "transitions[3].rate", "a number that is not negative"),
    (", rate: latent_rate}", "}", "transitions[3]", "exactly one of `by`, `rate` and `hazard`"),
    ("by: vaccination", "by: vaccine", "transitions[2].by", "'infection' or 'vaccination'"),
    ("latent_rate", "coverage", "parameters.coverage", "Rename it"),
    ("{default: 52,", "{default: -52,", "parameters.latent_rate", ""),
    ("{infectious: true}", "{}", "states", "`infectious: true`"),
    ("{infectious: true}", "{infectous: true}", "states.infectious.infectous", "Did you mean 'infectious'?"),
    ("{infectious: true}", "{infectious: true, susceptibility: 1}", "states.infectious", "Remove that"),
    ("  immune: {}", "  immune: {}\n  dead: {}", "states.dead", "`to: dead`"),
    ("  immune: {}", "  immune: {}\n  carrier: {}", "states.carrier", "Add a transition to it"),
    ("  immune: {}", "  immune: {susceptibility: 0.1}", "states.immune", "exactly one transition `by: infection`"),
    ("  immune: {}", "  immune: {susceptibility: 2}", "states.immune.susceptibility", ""),
    ("  immune: {}", "  immune: {susceptibility: 0.1, efficacy: 0.9}", "states.immune", "not both"),
    ("  immune: {}", "  immune: {efficacy_decay: 0.1}", "states.immune", "needs an `efficacy`"),
    ("to: immune_seronegative", "to: immune", "transitions[5]", "Change one end"),
    (LAST, LAST + "  - {from: immune, to: latent, by: infection}\n", "states.immune", "Add one"),
    (LAST, LAST + "  - {from: immune, to: infectious, by: infection}\n", "transitions", "Use one `to`"),
    (
        LAST,
        LAST + "  - {from: susceptible, to: immune_seronegative, by: vaccination}\n",
        "states.susceptible",
        "Keep one",
    ),
    (LAST, LAST + "  - {from: immune, to: infectious, rate: 0.1}\n", "states.infectious", "Remove the transition"),
    (LAST, LAST + 2 * f"  - {{from: immune, to: susceptible, {GAMMA}", "states.immune", "a constant `rate`"),
    (LAST, LAST + "  - {from: latent, to: immune, by: vaccination}\n", "states.latent", "Remove infection and vacc"),
    (LAST, "hazard: {shape: gamma, rate: seroreversion_rate}}\n", "transitions[5].hazard", "exactly: k, rate"),
    (LAST, "hazard: {shape: gama, k: 2, rate: 1}}\n", "transitions[5].hazard.shape", "'gamma'"),
    (LAST, "hazard: {shape: gamma, k: 0, rate: seroreversion_rate}}\n", "transitions[5]", ""),
    (LAST, "hazard: {shape: table, times: [2, 1], rates: [1, 1]}}\n", "transitions[5].hazard", "`times` must rise"),
    ("transitions:", "transition:", "transition", "Did you mean 'transitions'?"),
]


@pytest.mark.parametrize(("right", "wrong", "place", "remedy"), MISTAKES)
def test_a_mistake_is_refused_with_its_place_and_remedy(tmp_path, right, wrong, place, remedy):
    assert right in TEXT
    path = tmp_path / "mine.yaml"
    path.write_text(TEXT.replace(right, wrong), encoding="utf-8")
    with pytest.raises(InputError, match=re.escape(f"{path}: {place}: ") + ".*" + re.escape(remedy)):
        load_model(path)


def test_broken_yaml_is_refused_with_its_line(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(TEXT.replace("  latent: {}", "\tlatent: {}"), encoding="utf-8")
    with pytest.raises(InputError, match=r"mine\.yaml, line 14: .*Indent with spaces"):
        load_model(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_the_same_model(tmp_path, encoding):
    path = tmp_path / "mine.yaml"
    path.write_text(TEXT, encoding=encoding, newline="\r\n")
    assert load_model(path) == load_model(EXAMPLE)
