"""Read YAML, and turn what pydantic finds wrong with it into messages for a user."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from serofit.errors import InputError, suggest
from serofit.tables.text import read_text

Place = tuple[str | int, ...]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def text_keys(value: Any) -> Any:
    """An analysis may be called 2018."""
    if isinstance(value, dict):
        return {str(key): text_keys(item) for key, item in value.items()}
    if isinstance(value, list):
        return [text_keys(item) for item in value]
    return value if value is None or isinstance(value, str | int | float) else str(value)


def read_yaml(path: Path) -> Any:
    """YAML 1.2, where `1e-3` is a number and `no` is text. JSON is part of it."""
    from ruamel.yaml import YAML, YAMLError

    text = read_text(path).replace("\u00a0", " ")
    if path.suffix == ".json":
        text = text.replace("\t", " ")
    try:
        return text_keys(YAML(typ="safe", pure=True).load(text))
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        problem = str(getattr(error, "problem", error)).split(" with value")[0]
        raise InputError(
            f"{path}{place}: this is not valid YAML ({problem}). Indent with spaces, close every bracket and quote, "
            "and give each key once."
        ) from None


def dotted(place: Place) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    for key in place:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        if key in fields:
            model = next(_models_in(fields[str(key)].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _explain(model: type[BaseModel], error: Any) -> str:
    kind, place = error["type"], error["loc"]
    if kind == "extra_forbidden":
        return f"unknown key. {suggest(place[-1], _keys_at(model, place[:-1]))}"
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if error["input"] is None and not place:
        return "the file is empty. Fill it in."
    wanted = "should be a mapping of keys to values" if kind in ("model_type", "dict_type") else error["msg"]
    return f"{error['input']!r} {wanted.removeprefix('Input ')}. Change it."


def validate[M: BaseModel](model: type[M], data: Any, source: str, locate: Callable[[Place], str] = dotted) -> M:
    """All problems at once, each as `source: place: problem and remedy`."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        lines = [
            ": ".join(filter(None, [source, locate(error["loc"]), _explain(model, error)]))
            for error in failure.errors()
        ]
        raise InputError("\n".join(dict.fromkeys(lines))) from None
