"""The keys under `survey:`."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _as_text(value: object) -> object:
    """YAML reads a name such as 2018 or true as a number or a boolean."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, int) or hasattr(value, "isoformat"):
        return str(value)
    return value


def _as_texts(value: object) -> object:
    values = value if isinstance(value, list | tuple) else [value]
    return ["" if each is None else each for each in values]


Text = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float | bool)]
Texts = Annotated[
    list[Text],
    Field(min_length=1),
    BeforeValidator(_as_texts, json_schema_input_type=str | float | bool | list[str | float | bool]),
]


class Columns(BaseModel):
    """Columns that are not recognised by their names."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    age: Text | None = Field(default=None, description="Ages, or age bands such as 1-4.")
    age_lower: Text | None = Field(default=None, description="The age at which each band starts.")
    age_upper: Text | None = Field(default=None, description="The age at which each band ends.")
    tested: Text | None = Field(default=None, description="The number of people tested.")
    positive: Text | None = Field(default=None, description="The number of seropositive people.")
    negative: Text | None = Field(default=None, description="The number of seronegative people.")
    equivocal: Text | None = Field(default=None, description="The number of equivocal results.")
    prevalence: Text | None = Field(default=None, description="The proportion or percentage seropositive.")
    result: Text | None = Field(default=None, description="One person's result: 0 or 1, a word, or a titre.")


class SurveySettings(BaseModel):
    """A serosurvey's file, and whatever cannot be told from the file itself."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    file: Text = Field(description="The table: CSV, TSV, Excel, ODS, R, Stata or SPSS.")
    url: str | None = Field(default=None, description="Where to download the file from, if it is not there.")
    sha256: str | None = Field(default=None, description="The checksum that the download must have.")
    sheet: Text | None = Field(default=None, description="A workbook's sheet, or an R file's object.")
    columns: Columns = Field(default=Columns(), description="Columns that are not recognised by their names.")
    where: dict[Text, Texts] = Field(
        default={}, description="Keep the rows with this value in this column. A list of values pools them."
    )
    by: Text | None = Field(default=None, description="A column: one analysis for each of its values.")
    age_unit: Literal["years", "months", "days"] | None = Field(
        default=None, description="The unit of ages that have none. Default: as in the column's name, or else years."
    )
    age_convention: Literal["completed", "exact"] | None = Field(
        default=None,
        description="Whether age 5 means 5 up to 6 (completed) or 5.0 (exact). Default: told from the values.",
    )
    top_age_open: bool = Field(default=False, description="Whether the highest age stands for that age and over.")
    max_age: float | None = Field(
        default=None,
        gt=0,
        le=125,
        description="Where an open band such as 60+ ends, in years. Default: 85, or ten years past its start if later.",
    )
    cutoff: float | None = Field(
        default=None, description="For a result column of titres: positive from this value up."
    )
    equivocal: Literal["drop", "positive", "negative"] = Field(
        default="drop", description="What to do with equivocal results. Dropped ones are counted in the report."
    )
