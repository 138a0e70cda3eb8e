"""`serofit check`: how a table is read."""

import json
import shutil
import sys
import textwrap
from pathlib import Path

import numpy as np

from serofit.config.validation import validate
from serofit.errors import InputError
from serofit.files import csv_text
from serofit.surveys.reading import Reading, read_strata, read_survey
from serofit.surveys.settings import SurveySettings
from serofit.surveys.survey import HEADER, Survey
from serofit.tables.words import listing, printable, quote

_MOST_LINES = 30
_BAR = 30


def check(file: str, settings: str | None, as_csv: bool) -> None:
    survey_settings = validate(SurveySettings, parse_settings(settings) | {"file": file}, "--settings")
    if survey_settings.by is not None:
        return _check_strata(survey_settings, as_csv)
    reading = read_survey(survey_settings, Path())
    if as_csv:
        sys.stdout.write(reading.survey.to_csv())
    else:
        show_reading(reading)


def parse_settings(settings: str | None) -> dict[str, object]:
    example = """'{"where": {"year": 2018}}'"""
    try:
        keys = json.loads(settings or "{}")
    except json.JSONDecodeError as error:
        raise InputError(
            f"--settings: not JSON ({error.msg} at character {error.pos + 1}). Write it as {example}."
        ) from None
    if isinstance(keys, dict) and list(keys) == ["survey"]:
        keys = keys["survey"]
    if not isinstance(keys, dict):
        raise InputError(f"--settings: give the keys of 'survey', such as {example}.")
    return keys


def _check_strata(settings: SurveySettings, as_csv: bool) -> None:
    strata = read_strata(settings, Path())
    readings = {value: reading for value, reading in strata.items() if isinstance(reading, Reading)}
    if as_csv and len(readings) == len(strata):
        rows = ((value, *row) for value, reading in readings.items() for row in reading.survey.rows())
        sys.stdout.write(csv_text((settings.by or "", *HEADER), rows))
    elif not as_csv:
        for reading in readings.values():
            show_reading(reading)
            print()
    if errors := [str(error) for error in strata.values() if isinstance(error, InputError)]:
        raise InputError("\n".join(errors))


def show_reading(reading: Reading) -> None:
    survey = reading.survey
    tested, positive = int(survey.tested.sum()), int(survey.positive.sum())
    span = f"{len(survey):,} from {survey.age_lower.min():.4g} to {survey.age_upper.max():.4g} years"
    facts = {
        "File": [reading.file],
        "Rows": [f"{quote(column)} is {listing(values)}" for column, values in reading.where.items()],
        "Layout": [reading.layout],
        "Columns": [", ".join(f"{role} = {quote(name)}" for role, name in reading.columns.items())],
        "Ages": [f"{reading.ages}; {span}"],
        "Total": [f"{positive} positive of {tested} tested ({positive / tested:.1%})"],
        "Left out": [f"{reason}: {count}" for reason, count in reading.left_out.items()] or ["nothing"],
        "Notice": list(reading.notices),
    }
    width = max(shutil.get_terminal_size().columns, 60) if sys.stdout.isatty() else 10_000
    lines = [
        textwrap.fill(printable(text), width, initial_indent=f"{label:10}", subsequent_indent=" " * 10)
        for label, texts in facts.items()
        for text in texts
    ]
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join([*lines, "", *_plot(survey, "█·" if "utf" in encoding.lower() else "#.")])
    print(text.encode(encoding, "replace").decode(encoding))


def _plot(survey: Survey, marks: str) -> list[str]:
    """A bar for each band; or, where they are many, for each run of neighbouring bands."""
    step = -(-len(survey) // _MOST_LINES)
    starts = np.arange(0, len(survey), step)
    bars = zip(
        survey.age_lower[starts],
        np.maximum.reduceat(survey.age_upper, starts),
        np.add.reduceat(survey.tested, starts),
        np.add.reduceat(survey.positive, starts),
        strict=True,
    )
    lines = [f"{'Age':>20}  {'Tested':>8}  {'Positive':>8}  Seroprevalence"]
    for lower, upper, tested, positive in bars:
        ages = f"{lower:.4g}" if lower == upper else f"{lower:.4g} up to {upper:.4g}"
        bar = (marks[0] * round(_BAR * positive / tested)).ljust(_BAR, marks[1])
        lines.append(f"{ages:>20}  {tested:8}  {positive:8}  {bar} {positive / tested:4.0%}")
    if step > 1:
        lines.append(f"Each line joins {step:,} ages, for display only. 'serofit check --csv' lists them all.")
    return lines
