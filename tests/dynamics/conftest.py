import json

import pytest

from serofit.config.validation import read_yaml
from serofit.dynamics.projection import project
from serofit.epidemiology.cases import fix
from serofit.files import bundled


class Fixed:
    """A case, with its one draw and its steady state."""

    def __init__(self, **case):
        self.analyst, self.draws, _ = fix(case | {"ages": [1]}, "case", "auto")
        self.setting, self.programme = self.analyst.setting, self.analyst.setting.programme

    @property
    def steady(self):
        return self.draws | self.analyst.steady_state(self.programme, self.draws)

    def project(self, years, ages=(15, 45), **options):
        return project(self.setting, self.programme, self.draws, years, ages, **options)


@pytest.fixture
def fixed(tmp_path, monkeypatch):
    """Makes cases in a folder that holds a life table, a pyramid and a contact matrix.

    `hazards` gives the transitions out of some states another cause, in a copy of the model.
    """
    monkeypatch.chdir(tmp_path)
    (tmp_path / "life.csv").write_text("age,survivors\n0,1000\n1,960\n5,940\n20,920\n40,860\n60,700\n80,250\n90,40\n")
    (tmp_path / "pyramid.csv").write_text("age,population\n0-9,300\n10-19,240\n20-29,260\n30-49,200\n50-79,90\n")
    (tmp_path / "contacts.csv").write_text("2,1,4\n0.4,9,5\n0.4,1.2,8\n")
    (tmp_path / "models").mkdir()

    def make(hazards=None, **case):
        if hazards:
            model = read_yaml(bundled("models") / f"{case['model']}.yaml")
            for way in model["transitions"]:
                if way["from"] in hazards and "by" not in way:
                    way.pop("rate", None)
                    way["hazard"] = hazards[way["from"]]
            uses = json.dumps([model["transitions"], model["states"], model.get("saturation")])
            model["parameters"] = {name: entry for name, entry in model["parameters"].items() if f'"{name}"' in uses}
            (tmp_path / "models" / "mine.yaml").write_text(json.dumps(model))
            case["model"] = "mine"
        return Fixed(**case)

    return make
