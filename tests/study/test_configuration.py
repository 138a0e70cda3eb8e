import json
import runpy
from pathlib import Path

import jsonschema
import pytest

from serofit.config.priors import Prior
from serofit.config.validation import read_yaml
from serofit.errors import InputError
from serofit.study.names import distinct_folders, is_plain
from serofit.study.plan import load_study, plan_study

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads((ROOT / "workflow/schemas/config.schema.json").read_text())


def fits(analysis, **defaults):
    raw = {"defaults": defaults, "analyses": {"a": {"survey": "s.csv"} | analysis}}
    return plan_study(raw, Path(), "config.yaml").plans["a"].fits


def test_mappings_merge_but_priors_programmes_and_populations_do_not():
    defaults = {
        "parameters": {"latent_rate": 30, "waning_rate": {"dist": "LogNormal", "mu": -4, "sigma": 1}},
        "scenarios": {"one": {"ages": [1, 2], "coverage": 0.9, "take": 0.9}, "two": {"newborn_coverage": 1}},
        "population": {"life_expectancy": 60, "survival": "rectangular"},
        "assay": {"sensitivity": 0.9},
        "survey": {"age_unit": "months"},
    }
    analysis = {
        "parameters": {"waning_rate": {"between": [0.01, 0.1]}},
        "scenarios": {"one": {"ages": "all", "rate": 1}},
        "population": {"life_expectancy": 70},
        "assay": {"specificity": 0.8},
    }
    assert fits(analysis, **defaults)["main"].written == {
        "parameters": {"latent_rate": 30, "waning_rate": {"between": [0.01, 0.1]}},
        "scenarios": {"one": {"ages": "all", "rate": 1}, "two": {"newborn_coverage": 1}},
        "population": {"life_expectancy": 70},
        "assay": {"sensitivity": 0.9, "specificity": 0.8},
        "survey": {"age_unit": "months", "file": "s.csv"},
    }


def test_null_removes_and_r0_displaces_the_force_of_infection():
    compare = {"plain": {"maternal_immunity": None, "parameters": {"R0": 5, "waning_rate": None}}}
    found = fits(
        {},
        parameters={"natural_foi": {"between": [0.1, 1]}, "waning_rate": 0},
        maternal_immunity={"duration": 1},
        compare=compare,
    )
    values = found["plain"].setting(Path()).values
    assert values["R0"] == 5 and isinstance(values["waning_rate"], Prior)
    assert not {"natural_foi", "maternal_duration"} & set(values)
    assert list(fits({"compare": {"plain": None}}, compare=compare)) == ["main"]


def test_an_inherited_parameter_that_the_model_lacks_is_dropped_with_a_notice():
    other = fits({"parameters": {"latent_rate": 40}, "compare": {"other": {"model": "sivs"}}})["other"]
    assert "latent_rate" not in other.settings.parameters and "latent_rate" in other.notices[0]


@pytest.mark.parametrize(
    ("analysis", "defaults", "message"),
    [
        ({"modle": "sivs"}, {}, r"config.yaml: analyses.a.modle: unknown key. Did you mean 'model'\?"),
        ({}, {"population": {"life_expectency": 70}}, "defaults.population.life_expectency: .*'life_expectancy'"),
        ({}, {"parameters": {"waning_rat": 0}}, "waning_rat.*Did you mean 'waning_rate'"),
        ({"survey": {"file": "s.csv", "were": {}}}, {}, "survey.were: .*'where'"),
        ({"scenarios": {"x": {"ages": [1, 2], "coverge": 1}}}, {}, "scenarios.x.coverge: .*'coverage'"),
        ({"model": "siers"}, {}, "Did you mean 'seirs'"),
        ({"model": "sivs", "parameters": {"latent_rate": 3}}, {}, "no such parameter"),
        ({"parameters": {"R0": 3, "natural_foi": 0.1}}, {}, "not both"),
        ({"parameters": {"R0": 3, "waning_rate": 0}}, {}, "every parameter is fixed"),
        ({"vaccination": {"ages": [2, 1]}}, {}, "vaccination.ages: .*no age window"),
        ({"vaccination": {"ages": [[1, 3], [2, 4]]}}, {}, "overlap"),
        ({"vaccination": {"ages": [1, 2], "coverage": 90}}, {}, "analyses.a.vaccination.coverage: .*0.9 for 90%"),
        ({"scenarios": {"x": {"ages": [1, 2]}}}, {}, "needs a `coverage`"),
        ({"scenarios": {"observed": {"newborn_coverage": 1}}}, {}, "reserved"),
        ({"compare": {"main": {}}}, {}, "reserved"),
        ({"compare": {"x": {"survey": "t.csv"}}}, {}, "compare.x.survey: compared fits share their data"),
        ({"survey": None}, {}, "survey: this key is missing"),
        ({"population": {"life_table": "none.csv"}}, {}, "none.csv"),
    ],
)
def test_mistakes_name_the_place_and_the_remedy(analysis, defaults, message):
    with pytest.raises(InputError, match=message):
        fits(analysis, **defaults)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_as_people_write_it(encoding, tmp_path):
    text = (
        "analyses:\r\n  2018: {survey: a.csv, parameters: {waning_rate: 1e-3}}\r\n  no: {survey: b.csv} # rubéole\r\n"
    )
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_bytes(text.encode(encoding))
    plans = load_study(tmp_path).plans
    assert list(plans) == ["2018", "no"]
    assert plans["2018"].fits["main"].settings.parameters == {"waning_rate": 0.001}


def test_numbers_in_quotes_are_numbers():
    def setting(number):
        programme = {"ages": [number(1), number(2)], "coverage": number(0.5)}
        found = fits({"vaccination": programme, "parameters": {"waning_rate": number(1e-05)}})["main"].setting(Path())
        return found.parameters, found.programme.windows

    assert setting(str) == setting(float)


def test_a_key_given_twice_is_refused(tmp_path):
    (tmp_path / "c.yaml").write_text("analyses:\n  a: {survey: a.csv}\n  a: {survey: b.csv}\n")
    with pytest.raises(InputError, match=r"line 3.*duplicate"):
        read_yaml(tmp_path / "c.yaml")


def test_any_names_get_safe_and_distinct_folders():
    names = [
        "North",
        "north",
        "../up",
        "a/b",
        "a_b",
        "{x}",
        "$(rm)",
        "",
        ".",
        "CON",
        "x" * 300,
        "東京",
        "index.html",
        "é",
        "e\u0301",
    ]
    folders = distinct_folders(names, ("index.html",))
    assert len({folder.casefold() for folder in folders.values()} | {"index.html"}) == len(names) + 1
    assert all(map(is_plain, folders.values()))
    assert (folders["North"], folders["東京"]) == ("North", "東京")


def test_the_schema_is_current():
    assert runpy.run_path(str(ROOT / "scripts/schema.py"))["schema"]() == SCHEMA, "run scripts/schema.py"


@pytest.mark.parametrize("file", ["config/config.yaml", "config/uk.yaml", "workflow/template.yaml"])
def test_the_schema_accepts_our_studies_and_refuses_a_misspelling(file):
    study = read_yaml(ROOT / file)
    jsonschema.validate(study, SCHEMA)
    next(iter(study["analyses"].values()))["vacination"] = {"ages": [1, 2]}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(study, SCHEMA)
