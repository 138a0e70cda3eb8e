"""Write the configuration's JSON Schema, for editors, from the classes that check it.

./run python scripts/schema.py
"""

from pathlib import Path
from typing import Any

from pydantic.json_schema import models_json_schema

from serofit.config.settings import Analysis, StudySettings
from serofit.files import write_json

PATH = Path(__file__).resolve().parents[1] / "workflow/schemas/config.schema.json"


def _nullable(schema: dict[str, Any]) -> dict[str, Any]:
    notes = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    schema.pop("title", None)
    options = schema.get("anyOf", [schema])
    return notes | {"anyOf": options if {"type": "null"} in options else [*options, {"type": "null"}]}


def schema() -> dict[str, Any]:
    definitions = models_json_schema([(StudySettings, "validation"), (Analysis, "validation")])[1]["$defs"]
    study, analysis = definitions.pop("StudySettings"), {"$ref": "#/$defs/Analysis"}
    definitions["Analysis"]["properties"]["compare"]["additionalProperties"] = analysis
    # An override may leave any key to `defaults`, and `null` removes one.
    for definition in definitions.values():
        definition.pop("required", None)
        for name, field in definition["properties"].items():
            if isinstance(field.get("additionalProperties"), dict):
                field["additionalProperties"] = _nullable(dict(field["additionalProperties"]))
            definition["properties"][name] = _nullable(field)
    study["properties"]["defaults"] = {"description": "Any key of an analysis"} | analysis
    study["properties"]["analyses"] = {"type": "object", "minProperties": 1, "additionalProperties": analysis}
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A serofit study"}
    return study | heading | {"$defs": definitions}


if __name__ == "__main__":
    write_json(PATH, schema())
