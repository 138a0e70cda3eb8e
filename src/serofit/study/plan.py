"""From a configuration to the fits that it asks for. All that can be checked before fitting is checked here."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from serofit.config.overrides import override
from serofit.config.priors import Prior
from serofit.config.settings import Analysis, Calibration, Sampler, StudySettings
from serofit.config.validation import Place, dotted, read_yaml, validate
from serofit.epidemiology.setting import GENERAL, Setting, general_parameters, resolve
from serofit.errors import InputError
from serofit.files import PACKAGE, checksum, digest
from serofit.models.library import find_model, known_models, load_model
from serofit.study.launch import config_file
from serofit.study.names import distinct_folders
from serofit.surveys.settings import SurveySettings

if TYPE_CHECKING:
    from serofit.surveys.reading import Reading

MAIN = "main"
RESULT_FILES = ("index.html", "summary.csv")
ANALYSIS_FILES = ("survey.csv", "baseline.csv", "report.html", "reading.json", "figures", "calibration")


@cache
def code_version(*layers: str) -> str:
    """A fingerprint of these parts of serofit, so that the workflow reruns what a change in them affects."""
    files = (path for layer in layers for path in sorted(PACKAGE.glob(layer)) if path.is_file())
    return digest([checksum(path) for path in files if path.suffix != ".pyc"])


@dataclass(frozen=True)
class Fit:
    name: str
    settings: Analysis
    written: dict[str, Any]  # the settings after all overrides, as YAML would hold them
    notices: tuple[str, ...]
    files: dict[str, str]  # the checksums of the model and of the population's files

    def setting(self, study: Path) -> Setting:
        return resolve(self.settings, study, "")

    @property
    def fingerprint(self) -> str:
        """The surveys are left out, since the workflow follows what was read from them."""
        return digest([self.settings.model_dump(exclude={"survey", "baseline"}), self.files, self.notices])


@dataclass(frozen=True)
class Plan:
    """One analysis, with all that its stages need. Paths are relative to `study`."""

    name: str
    folder: str
    study: Path
    seed: int
    sampler: Sampler
    calibration: Calibration
    surveys: dict[str, SurveySettings]  # the survey, and the baseline if there is one
    fits: dict[str, Fit]  # by folder
    readings: dict[str, "Reading"] = field(default_factory=dict)  # for one value of `by`, which is read in advance

    @property
    def results(self) -> Path:
        return self.study / "results" / self.folder

    @property
    def projects(self) -> bool:
        settings = self.fits[MAIN].settings
        return bool(settings.projection and (settings.vaccination or settings.scenarios))

    @property
    def is_reported(self) -> bool:
        """Whether its report is there, and newer than everything that it was made from."""
        files = ["reading.json", *(f"{fit}/{name}" for fit in self.fits for name in ("posterior.nc", "details.json"))]
        paths = [self.results / file for file in (*files, "report.html")]
        return all(map(Path.exists, paths)) and max(p.stat().st_mtime for p in paths) == paths[-1].stat().st_mtime

    @property
    def fingerprint(self) -> str:
        """Of the reading. For one value of `by`, only its own rows count."""
        read = {k: [r.survey.to_csv(), r.to_dict() | {"checksum": None}] for k, r in self.readings.items()}
        return digest([self.name, {part: survey.model_dump() for part, survey in self.surveys.items()}, read])


@dataclass(frozen=True)
class Study:
    folder: Path
    plans: dict[str, Plan]  # by folder
    refused: dict[str, str]  # values of `by` that could not be read, with the reason


class _Planner:
    def __init__(self, raw: Any, folder: Path, source: str) -> None:
        if not isinstance(raw, dict) or not raw.get("analyses"):
            raw = raw if isinstance(raw, dict) else {}
            validate(StudySettings, raw | {"analyses": {}}, source)
            raise InputError(f"{source}: it names no analysis. Add one:\nanalyses:\n  mine: {{survey: data/mine.csv}}")
        self.settings = validate(StudySettings, {k: v for k, v in raw.items() if v is not None}, source)
        self.folder, self.source = folder, source

    def _locate(self, layers: Sequence[tuple[str, Any]], place: Place) -> str:
        """The last layer that holds the most of `place` is where the user wrote it."""

        def depth(layer: Any) -> int:
            for found, key in enumerate(place):
                if not isinstance(layer, dict) or key not in layer:
                    return found
                layer = layer[key]
            return len(place)

        return dotted((max(reversed(layers), key=lambda layer: depth(layer[1]))[0], *place))

    def _fit(self, name: str, layers: Sequence[tuple[str, Any]]) -> Fit:
        written: dict[str, Any] = {}
        for place, layer in layers:
            if not isinstance(layer, dict):
                raise InputError(f"{self.source}: {place}: this must be a mapping, such as {{survey: data/mine.csv}}.")
            written = override(written, layer)
        place, own = layers[-1]
        settings = validate(Analysis, written, self.source, partial(self._locate, layers))
        try:
            model = find_model(settings.model, self.folder)
        except ValueError as error:
            raise InputError(f"{self.source}: {self._locate(layers, ('model',))}: {error}") from None
        usable = {*load_model(model).parameters, *general_parameters(settings)}
        # Contacts and bands each rule out one way of giving transmission.
        usable -= {"natural_foi" if settings.mixing.contacts else "R0"} if settings.mixing else set()
        inherited = set(settings.parameters) - usable - set(own.get("parameters") or ())
        # A name that no model has is a misspelling, which `resolve` refuses.
        dropped = sorted(inherited & self._all_parameters()) if inherited else []
        if dropped:
            written["parameters"] = {k: v for k, v in written["parameters"].items() if k not in dropped}
        written.pop("compare", None)
        settings = validate(Analysis, written, self.source)
        setting = resolve(settings, self.folder, f"{self.source}: {place}.")
        if not any(isinstance(value, Prior) for value in setting.parameters.values()):
            raise InputError(
                f"{self.source}: {place}: every parameter is fixed. Give one a prior, or use `serofit solve`."
            )
        files = [
            settings.population.life_table,
            settings.population.pyramid,
            settings.mixing and settings.mixing.contacts,
        ]
        checksums = {"model": checksum(model)} | {
            file: checksum(self.folder / file) for file in files if isinstance(file, str)
        }
        notices = tuple(f"The inherited parameter {key} has no use in this fit, and was dropped." for key in dropped)
        return Fit(name, settings, written, notices, checksums)

    def _all_parameters(self) -> set[str]:
        names = set(GENERAL)
        for path in known_models(self.folder).values():
            with suppress(InputError):
                names |= set(load_model(path).parameters)
        return names

    def fits(self, name: str, analysis: Any) -> dict[str, Fit]:
        layers = [("defaults", self.settings.defaults), (f"analyses.{name}", analysis)]
        if name in (MAIN, "observed"):
            raise InputError(f"{self.source}: analyses.{name}: this name is reserved. Rename the analysis.")
        fits = {MAIN: self._fit(MAIN, layers)}
        compare = override(override({}, self.settings.defaults), analysis).get("compare", {})
        for other, folder in distinct_folders(list(compare), (MAIN, *ANALYSIS_FILES)).items():
            place, changes = f"analyses.{name}.compare.{other}", compare[other]
            if other in (MAIN, "observed"):
                raise InputError(f"{self.source}: {place}: this name is reserved. Rename the fit.")
            if isinstance(changes, dict) and (fixed := {"survey", "baseline", "compare"} & set(changes)):
                raise InputError(
                    f"{self.source}: {place}.{min(fixed)}: compared fits share their data and do not nest. "
                    "Remove this key, or make another analysis."
                )
            fits[folder] = self._fit(other, [*layers, (place, changes)])
        return fits

    def strata(self, name: str, surveys: dict[str, SurveySettings]) -> Iterator[tuple[str, Any]]:
        """For each value of `by`: the settings and readings of its surveys, or why there are none."""
        from serofit.study.downloads import fetch
        from serofit.surveys.reading import read_strata

        if not surveys["survey"].by:
            raise InputError(f"{self.source}: analyses.{name}.baseline.by: the survey has no `by`. Add it there too.")
        split = {part: survey for part, survey in surveys.items() if survey.by}
        for survey in split.values():
            fetch(survey, self.folder)
        read = {part: read_strata(survey, self.folder) for part, survey in split.items()}
        for value in read["survey"]:
            readings = {
                part: each.get(
                    value, InputError(f"{split[part].file}: no row has {split[part].by} '{value}'. Add them.")
                )
                for part, each in read.items()
            }
            if errors := [str(reading) for reading in readings.values() if isinstance(reading, InputError)]:
                yield f"{name}-{value}", "\n".join(errors)
                continue
            own = {
                part: survey.model_copy(update={"by": None, "where": survey.where | {survey.by: [value]}})
                for part, survey in split.items()
            }
            yield f"{name}-{value}", (surveys | own, readings)

    def study(self) -> Study:
        entries: dict[str, tuple[Any, ...]] = {}
        refused, problems = {}, []
        for name, analysis in self.settings.analyses.items():
            try:
                fits = self.fits(name, analysis)
                main = fits[MAIN].settings
                surveys = {"survey": main.survey} | ({"baseline": main.baseline} if main.baseline else {})
                split = any(survey.by for survey in surveys.values())
                members: Any = self.strata(name, surveys) if split else [(name, (surveys, {}))]
                for member, found in members:
                    if member in entries or member in refused:
                        raise InputError(f"{self.source}: two analyses are both called '{member}'. Rename one.")
                    if isinstance(found, str):
                        refused[member] = found
                    else:
                        entries[member] = (found[0], fits, found[1])
            except InputError as error:
                problems.append(str(error))
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        shared = self.folder, self.settings.seed, self.settings.sampler, self.settings.calibration
        folders = distinct_folders(list(entries), RESULT_FILES)
        return Study(self.folder, {f: Plan(name, f, *shared, *entries[name]) for name, f in folders.items()}, refused)


def plan_study(raw: Any, folder: Path, source: str) -> Study:
    """`source` names the configuration in messages."""
    return _Planner(raw, folder, source).study()


def load_study(folder: Path) -> Study:
    path = config_file(folder)
    return plan_study(read_yaml(path), folder, str(path))
