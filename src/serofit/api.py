"""The commands, for a notebook. Heavy libraries are imported on first use."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from serofit.errors import InputError, SerofitError, suggest
from serofit.files import FORMAT_VERSION, bundled, read_json

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from serofit.surveys.survey import Survey

SNAKEFILE = str(bundled("workflow") / "Snakefile")
"""The workflow, for `include:` or `module`."""


def _frame(survey: "Survey") -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(vars(survey))


@dataclass(frozen=True)
class Results:
    """The results in a study folder. `analysis` may be left out where the study has only one."""

    folder: Path

    @property
    def summary(self) -> "pd.DataFrame":
        """`results/summary.csv`: a row for each analysis, fit, quantity and scenario."""
        return self._table(self.folder / "results" / "summary.csv")

    def posterior(self, analysis: str | None = None, fit: str = "main") -> "xr.DataTree":
        """The draws, for ArviZ."""
        import xarray as xr

        with xr.open_datatree(self._fit(analysis, fit) / "posterior.nc", engine="h5netcdf") as tree:
            return tree.load()

    def susceptible(self, analysis: str | None = None, fit: str = "main") -> "pd.DataFrame":
        """The susceptible fraction by scenario and age."""
        return self._table(self._fit(analysis, fit) / "susceptible.csv")

    def checks(self, analysis: str | None = None, fit: str = "main") -> dict[str, Any]:
        """`checks.json`: the `verdict` on the fit, and the `checks` behind it."""
        return read_json(self._fit(analysis, fit) / "checks.json")

    def report(self, analysis: str | None = None) -> Path:
        """The path of `report.html`."""
        return self._fit(analysis, "main").parent / "report.html"

    @staticmethod
    def _table(path: Path) -> "pd.DataFrame":
        import pandas as pd

        names = dict.fromkeys(("analysis", "fit", "quantity", "scenario"), str)
        return pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])

    def _fit(self, analysis: str | None, fit: str) -> Path:
        folders: dict[str, dict[str, Path]] = {}
        for path in sorted(self.folder.glob("results/*/*/details.json")):
            details = read_json(path)
            if details["provenance"]["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path.parent}: a newer serofit wrote these results. Upgrade serofit to open them.")
            folders.setdefault(details["analysis"], {})[details["fit"]] = path.parent
        name = next(iter(folders)) if analysis is None and len(folders) == 1 else str(analysis)
        if name not in folders:
            raise InputError(f"{self.folder}: name one of its analyses. {suggest(name, folders)}")
        if fit not in folders[name]:
            raise InputError(f"{self.folder}: {name} has no fit '{fit}'. {suggest(fit, folders[name])}")
        return folders[name][fit]


def load(folder: str | Path) -> Results:
    """Open a study that has been run."""
    if not Path(folder, "results", "summary.csv").is_file():
        raise InputError(f"{folder}: it has no results/summary.csv. Run the study first.")
    return Results(Path(folder).resolve())


def init(folder: str | Path) -> None:
    """Make a study folder with a commented configuration and an example."""
    from serofit.study import scaffold

    scaffold.init(Path(folder))


def run(folder: str | Path = ".", *, cores: int | None = None) -> Results:
    """Run a study's workflow, which does only what is out of date. Progress goes to standard error."""
    # Snakemake needs an event loop and a working directory of its own, which a notebook cannot give it.
    command = [sys.executable, "-m", "serofit", "run", str(Path(folder).resolve()), "--quiet", "all"]
    command += ["--cores", str(cores or "all")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        said = ""
        for line in process.stderr or ():
            sys.stderr.write(line)
            said += line
    if process.returncode:
        message = said[said.find("serofit: ") :].removeprefix("serofit: ") if "serofit: " in said else ""
        message = message or f"The workflow did not finish. `serofit run {folder}` shows every message."
        raise (InputError if process.returncode == 2 else SerofitError)(message.strip())
    return load(folder)


def fit(table: "str | Path | pd.DataFrame", out: str | Path, *, cores: int | None = None, **settings: Any) -> Results:
    """Fit one table, and write a study folder at `out`.

    `settings` are `seed`, `sampler`, and the keys of an analysis, with `survey` for how to read the table.
    Paths in them are relative to `out`.
    """
    from serofit.study.scaffold import study_for_table

    if "by" not in settings.get("survey", {}):
        check(table, **settings.get("survey", {}))
    if isinstance(table, str | Path):
        study_for_table(Path(out), Path(table).name, Path(table).read_bytes(), settings)
    else:
        content = table.to_csv(index=any(name is not None for name in table.index.names)).encode()
        study_for_table(Path(out), "survey.csv", content, settings)
    return run(out, cores=cores)


def check(table: "str | Path | pd.DataFrame", **settings: Any) -> "pd.DataFrame":
    """The table as serofit reads it, given the keys of `survey:`. Its `attrs` say how it was read."""
    from serofit.config.validation import validate
    from serofit.surveys.reading import read_frame, read_survey
    from serofit.surveys.settings import SurveySettings

    is_file = isinstance(table, str | Path)
    checked = validate(SurveySettings, settings | {"file": str(table) if is_file else "the table"}, "survey")
    if checked.by:
        raise InputError("survey: by: this reads one survey. Pick its rows with `where`.")
    reading = read_survey(checked, Path()) if isinstance(table, str | Path) else read_frame(table, checked)
    frame = _frame(reading.survey)
    frame.attrs = reading.to_dict()
    return frame


def solve(case: dict[str, Any], *, solver: Literal["volterra", "propagator"] = "volterra") -> dict[str, Any]:
    """The steady state for fixed parameters, as `serofit solve` prints it."""
    from serofit.epidemiology import cases

    if solver not in ("volterra", "propagator"):
        raise InputError(f"There is no solver '{solver}'. {suggest(solver, ['volterra', 'propagator'])}")
    return cases.solve(case, solver)


def simulate(case: dict[str, Any], *, tested: int = 100, seed: int = 1) -> "pd.DataFrame":
    """A simulated survey, with `tested` people at each of the case's ages."""
    from serofit.epidemiology import cases

    return _frame(cases.simulate(case, tested, seed))


def project(case: dict[str, Any], *, years: int = 50, ages: tuple[float, float] = (15, 45)) -> "pd.DataFrame":
    """The case's programme, year by year from the natural equilibrium."""
    import pandas as pd

    from serofit.study.projection import project_case

    return pd.DataFrame(project_case(case, years, ages))
