"""Templates to pages. Everything is escaped, except our own drawings."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from serofit.files import write_text
from serofit.report import wording
from serofit.report.results import VERDICTS


def _keys(text: str) -> Markup:
    """Our own advice marks settings with backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _strong(sentence: str) -> Markup:
    return Markup(re.sub("{}(.*?){}".format(*wording.STRONG), r"<b>\1</b>", str(escape(sentence))))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"keys": _keys, "drawn": lambda panel: Markup(panel.inline()), "commas": "{:,}".format}
    environment.filters |= {"strong": _strong, "percent": wording.percent}
    environment.globals |= {"say": wording, "VERDICTS": VERDICTS}
    return environment


def write_page(path: Path, template: str, **context: Any) -> None:
    write_text(path, _environment().get_template(template).render(context))
