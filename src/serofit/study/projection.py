"""A projection for fixed parameters."""

from typing import Any

from serofit.config.settings import ProjectionSettings
from serofit.config.validation import validate
from serofit.dynamics.projection import project
from serofit.epidemiology.cases import fix


def project_case(case: Any, years: int, ages: tuple[float, float], source: str = "case") -> dict[str, list[float]]:
    """Columns by name, with a row for each year."""
    settings = validate(ProjectionSettings, {"years": years, "ages": ages}, "projection")
    analyst, draws, _ = fix({"ages": [0]} | case if isinstance(case, dict) else case, source, "auto")
    projection = project(analyst.setting, analyst.setting.programme, draws, settings.years, settings.ages)
    table: dict[str, list[float]] = {"year": list(range(years + 1))}
    for quantity, _, value, _, _ in projection.rows():
        table.setdefault(quantity, []).append(value)
    return table
