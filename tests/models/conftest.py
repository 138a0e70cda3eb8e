import json
from itertools import count

import pytest

from serofit.config.validation import read_yaml
from serofit.files import bundled


@pytest.fixture
def variant(tmp_path, monkeypatch):
    """Saves a changed copy of a built-in model in a study's `models/`, and returns its name.

    `ways` replaces the cause of transitions, by (from, to). Parameters that are no longer used are dropped.
    """
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models").mkdir()
    numbers = count()

    def save(base, ways=None, states=None, parameters=None):
        model = read_yaml(bundled("models") / f"{base}.yaml")
        causes = {(way.pop("from"), way.pop("to")): way for way in model["transitions"]} | (ways or {})
        model["transitions"] = [{"from": a, "to": b} | cause for (a, b), cause in causes.items() if cause]
        model["states"] |= states or {}
        uses = json.dumps([model["transitions"], model["states"], model.get("saturation")])
        known = model["parameters"] | (parameters or {})
        model["parameters"] = {
            name: entry for name, entry in known.items() if f': "{name}"' in uses or f'"{name}"]' in uses
        }
        name = f"variant{next(numbers)}"
        (tmp_path / "models" / f"{name}.yaml").write_text(json.dumps(model), encoding="utf-8")
        return name

    return save
