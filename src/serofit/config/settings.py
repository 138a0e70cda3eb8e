"""The keys of the configuration. `config/README.md` is their manual."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from serofit.config.priors import Written, WrittenOrList, unquoted
from serofit.config.validation import Settings
from serofit.surveys.settings import SurveySettings

OLDEST = 150.0


def _rising_from_zero(ages: list[float]) -> list[float]:
    if not ages or ages[0] != 0 or any(b <= a for a, b in pairwise(ages)) or ages[-1] > OLDEST:
        raise ValueError(f"{ages} must be lower ages that start at 0 and rise, such as [0, 5, 10, 20].")
    return ages


def _is_window(ages: Any) -> bool:
    numbers = isinstance(ages, list) and len(ages) == 2 and all(type(age) in (int, float) for age in ages)
    return numbers and 0 <= ages[0] <= ages[1] - 1e-4 and ages[1] <= OLDEST


def _windows(ages: Any) -> Any:
    ages = unquoted(ages)
    if ages in ("all", None) or _is_window(ages):
        return ages
    if not (isinstance(ages, list) and ages and all(map(_is_window, ages))):
        raise ValueError(f"{ages!r} is no age window. Write [1, 2] (from, to), [[1, 2], [12, 13]] or all.")
    if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(ages))):
        raise ValueError(f"the windows {ages} overlap. Give each its own ages.")
    return ages


_WINDOW = {"type": "array", "items": {"type": "number", "minimum": 0}, "minItems": 2, "maxItems": 2}
Windows = Annotated[
    Any,
    PlainValidator(_windows),
    WithJsonSchema({"anyOf": [{"const": "all"}, _WINDOW, {"type": "array", "items": _WINDOW}]}),
]
Bands = Annotated[list[float], AfterValidator(_rising_from_zero)]
Age = Annotated[float, Field(ge=0, le=OLDEST)]
Count = Annotated[int, Field(ge=1)]


class ProgrammeSettings(Settings):
    ages: Windows = Field(default=None, description="[1, 2], several windows, or all")
    rate: WrittenOrList = Field(default=None, description="The rate of immunisation in a window, per year")
    coverage: WrittenOrList = Field(default=None, description="The share of susceptible people reached in a window")
    take: Written = Field(default=None, description="The share of doses that immunise; 1 by default")
    newborn_coverage: Written = Field(default=None, description="The share vaccinated at birth")
    years_running: float | None = Field(
        default=None, gt=0, description="Years from the programme's start to the survey"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rate is not None and self.coverage is not None:
            raise ValueError("give `rate` or `coverage`, not both.")
        if self.ages is None and (self.newborn_coverage is None or (self.rate, self.coverage) != (None, None)):
            raise ValueError("a programme needs `ages`, such as [1, 2], or `newborn_coverage` alone. Add one.")
        if self.ages == "all" and self.coverage is not None:
            raise ValueError("`coverage` has no meaning for `ages: all`, which has no width. Give a `rate` per year.")
        return self


class PopulationSettings(Settings):
    life_expectancy: float | None = Field(default=None, gt=0, le=1000, description="In years; 75 by default")
    survival: Literal["exponential", "rectangular"] | None = Field(default=None, description="exponential by default")
    life_table: str | None = Field(
        default=None, description="A file of survivors, death rates or probabilities, or deaths"
    )
    pyramid: str | None = Field(default=None, description="A file of people by age")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, [self.life_expectancy or self.survival, self.life_table, self.pyramid])) > 1:
            raise ValueError("give only one of `life_expectancy` (with `survival`), `life_table` and `pyramid`.")
        return self


class MixingSettings(Settings):
    foi_bands: Bands | None = Field(default=None, description="Lower ages of bands that each have a force of infection")
    smoothing: float | None = Field(
        default=None, gt=0, description="How far neighbouring bands may differ; 0.75 by default"
    )
    contacts: str | None = Field(default=None, description="A contact matrix whose rows are participants")
    bands: Bands | None = Field(default=None, description="Its lower ages, where the file has no labels")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.foi_bands is None) == (self.contacts is None):
            raise ValueError("give either `foi_bands` or `contacts`.")
        if (self.bands and not self.contacts) or (self.smoothing and not self.foi_bands):
            raise ValueError("`bands` goes with `contacts`, and `smoothing` with `foi_bands`. Remove the other.")
        return self


class MaternalSettings(Settings):
    duration: Written = Field(description="The mean time for which newborns are protected, in years")


class AssaySettings(Settings):
    sensitivity: Written = 1
    specificity: Written = 1


class ProjectionSettings(Settings):
    years: Count = Field(default=50, le=500, description="How long to follow each programme")
    draws: Count = Field(default=40, description="How many posterior draws to follow")
    ages: tuple[Age, Age] = Field(
        default=(15, 45), description="From and up to: the ages whose infections are counted apart"
    )

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.ages[0] >= self.ages[1]:
            raise ValueError("`ages` must rise, such as [15, 45].")
        return self


class Assumptions(Settings):
    """What an analysis and a case have in common."""

    model: str = Field(default="seirs", description="A built-in model, or a file in the study's models/")
    parameters: dict[str, WrittenOrList] = Field(
        default={}, description="A number fixes a parameter; a prior estimates it"
    )
    vaccination: ProgrammeSettings | None = Field(
        default=None, description="The programme that the population lives under"
    )
    population: PopulationSettings = PopulationSettings()
    mixing: MixingSettings | None = Field(default=None, description="Homogeneous if absent")
    maternal_immunity: MaternalSettings | None = None
    assay: AssaySettings = AssaySettings()
    likelihood: Literal["binomial", "beta_binomial"] = "binomial"
    scenarios: dict[str, ProgrammeSettings] = Field(
        default={"routine": ProgrammeSettings(ages=[1, 2], coverage=0.9)}, description="Programmes to evaluate"
    )


def _as_mapping(survey: Any) -> Any:
    return {"file": survey} if isinstance(survey, str) else survey


def _switch(projection: Any) -> Any:
    return ({} if projection else None) if isinstance(projection, bool) else projection


SurveySource = Annotated[SurveySettings, BeforeValidator(_as_mapping, json_schema_input_type=str | SurveySettings)]


class Analysis(Assumptions):
    """One fit: an analysis after its defaults and overrides."""

    survey: SurveySource
    baseline: SurveySource | None = Field(
        default=None, description="A survey of the same population before vaccination"
    )
    projection: Annotated[
        ProjectionSettings | None,
        BeforeValidator(_switch, json_schema_input_type=bool | ProjectionSettings),
    ] = Field(default=ProjectionSettings(), description="Programmes followed through time; false turns it off")
    compare: dict[str, Any] = Field(default={}, description="More fits of this survey, each a set of overrides")


class Case(Assumptions):
    """Fixed parameters, for `serofit solve` and `serofit simulate`."""

    ages: list[Annotated[float, Field(ge=0, le=1000)]] = Field(min_length=1, description="Exact ages")


class Sampler(Settings):
    chains: Count = Field(default=4, le=64)
    draws: Count = Field(default=1000, ge=20, description="For each chain")
    tune: Count = Field(default=400, description="Warm-up draws for each chain")
    target_accept: float | None = Field(
        default=None, gt=0, lt=1, description="Higher means smaller, more careful steps"
    )
    solver: Literal["auto", "volterra", "propagator"] = "auto"


class Calibration(Settings):
    replicates: Count = Field(default=100, ge=10, description="Surveys to simulate and fit for each analysis")
    tested: Count | None = Field(
        default=None, description="People in all, spread like the survey's; by default its own"
    )


class StudySettings(Settings):
    seed: int = Field(default=1, ge=0)
    sampler: Sampler = Sampler()
    calibration: Calibration = Calibration()
    defaults: dict[str, Any] = Field(default={}, description="Any key of an analysis")
    analyses: dict[str, Any]
