"""What the Snakemake rules call, so that they hold no logic."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from serofit.config.validation import read_yaml, text_keys
from serofit.errors import InputError, SerofitError, suggest
from serofit.files import checksum, digest, write_text
from serofit.study import batches, stages, workers
from serofit.study.launch import config_file
from serofit.study.plan import MAIN, Plan, Study, code_version, plan_study

_READING = ("tables/*", "surveys/*", "study/stages.py", "files.py")
_FITTING = (
    "config/*",
    "models/*",
    "population/*",
    "native/*",
    "kernels/*",
    "solvers/*",
    "epidemiology/*",
    "inference/*",
)
CODE = {
    "read": _READING,
    "fit": _FITTING,
    "steady_states": ("findings/*", "dynamics/*"),
    "project": ("findings/summary.py", "dynamics/*"),
    "report": ("report/**/*",),
    "calibrate": (*_FITTING, "findings/*", "report/**/*"),
}


def _merged(base: Any, changes: Any) -> Any:
    """As Snakemake merges several configurations."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _configured(workflow: Any, config: dict[str, Any], folder: Path) -> Study:
    """Files are read here, not by `configfile:`, which would merge a user's study into the example."""
    overrides = text_keys(dict(workflow.config_settings.config))
    files = [Path(file) for file in workflow.overwrite_configfiles]
    if not workflow.modifier.is_main_snakefile() and config:
        return plan_study(text_keys(config), folder, "the module's config")
    raw: Any = None
    for file in files:
        raw = _merged(raw, read_yaml(file))
    # What names no analyses of its own adjusts the study's.
    if not any(isinstance(given, dict) and "analyses" in given for given in (raw, overrides)):
        own = config_file(folder)
        raw, files = _merged(read_yaml(own), raw or {}), [own, *files]
    return plan_study(_merged(raw, overrides) if overrides else raw, folder, " and ".join(map(os.path.relpath, files)))


class Jobs:
    latest: "Jobs | None" = None  # for the command that started the workflow

    def __init__(self, study: Study, workflow: Any) -> None:
        self.study, self.workflow = study, workflow
        self.embedded = not workflow.modifier.is_main_snakefile()
        self.bad_input = False
        self.rules = str(workflow.current_basedir)
        # Two modules in one workflow must not share a batch.
        self.batches = batches.assign(study.plans, re.sub(r"\W", "_", str(study.folder / "batch")))
        batches.configure(workflow, self.batches)

    @classmethod
    def for_workflow(cls, workflow: Any, config: dict[str, Any]) -> "Jobs":
        workers.limit_threads()
        prefix = getattr(workflow.modifier.path_modifier, "prefix", None)
        try:
            cls.latest = cls(_configured(workflow, config, Path(prefix or "")), workflow)
        except InputError as error:
            print(f"serofit: {error}", file=sys.stderr)
            sys.exit(2)
        return cls.latest

    def plan(self, wildcards: Any) -> Plan:
        if wildcards.analysis not in self.study.plans:
            raise WorkflowError(
                f"There is no analysis '{wildcards.analysis}'. {suggest(wildcards.analysis, self.study.plans)}"
            )
        return self.study.plans[wildcards.analysis]

    def pattern(self, *, with_baseline: bool) -> str:
        folders = (folder for folder, plan in self.study.plans.items() if ("baseline" in plan.surveys) == with_baseline)
        return "|".join(map(re.escape, folders)) or "(?!)"

    def tables(self, wildcards: Any) -> list[str]:
        """A download is pinned by its checksum, and a value of `by` by its own rows, so neither is an input.

        Nor is a missing file, which the reader explains better, unless a surrounding workflow may make it.
        """
        plan = self.plan(wildcards)
        files = [s.file for part, s in plan.surveys.items() if not s.url and part not in plan.readings]
        return [file for file in files if "{" not in file and (self.embedded or (plan.study / file).is_file())]

    def reading_fingerprint(self, wildcards: Any) -> str:
        """Snakemake takes a brace in an input's name for a wildcard, so such a file is followed by its checksum."""
        plan = self.plan(wildcards)
        paths = [plan.study / survey.file for part, survey in plan.surveys.items() if part not in plan.readings]
        return digest([plan.fingerprint, [checksum(path) for path in paths if "{" in str(path) and path.is_file()]])

    def fit_fingerprint(self, wildcards: Any) -> str:
        plan = self.plan(wildcards)
        return digest([plan.fits[wildcards.get("fit", MAIN)].fingerprint, plan.seed, plan.sampler.model_dump()])

    @staticmethod
    def code(stage: str) -> str:
        return code_version(*CODE[stage])

    def is_heavy(self, wildcards: Any) -> bool:
        plan = self.plan(wildcards)
        settings = plan.fits[wildcards.get("fit", MAIN)].settings
        return bool(settings.vaccination or settings.mixing or plan.sampler.solver == "volterra")

    def fit_threads(self, wildcards: Any) -> int:
        """A light fit samples in a fraction of a second, so more threads would only keep other jobs waiting."""
        return self.plan(wildcards).sampler.chains if self.is_heavy(wildcards) else 1

    def fit_minutes(self, wildcards: Any, attempt: int) -> int:
        plan = self.plan(wildcards)
        return batches.fit_minutes(plan, plan.fits[wildcards.get("fit", MAIN)]) * 2 ** (attempt - 1)

    def batch(self, wildcards: Any) -> str:
        return self.batches[self.plan(wildcards).folder]

    def _error_file(self, folder: str) -> Path:
        return self.study.folder / "logs" / folder / "error.txt"

    def _bad_input_mark(self, folder: str) -> Path:
        """How a job on another machine tells the exit status."""
        return self._error_file(folder).with_name(".bad_input")

    def start(self) -> None:
        for folder in self.study.plans:
            self._error_file(folder).unlink(missing_ok=True)
            self._bad_input_mark(folder).unlink(missing_ok=True)
        if not self.workflow.local_exec:
            batches.protect(self.workflow, self.rules)
            batches.explain_lost_batches(self.workflow)

    def _execute(self, folder: str | None, label: str, log: Any, *call: Any) -> None:
        # A job that Snakemake started as a process of its own gains nothing from a worker.
        execute = workers.logged if self.workflow.subprocess_exec else workers.in_worker
        try:
            execute(label, Path(log[0]), *call)
        except SerofitError as error:
            self.bad_input |= isinstance(error, InputError)
            if folder:
                write_text(self._error_file(folder), str(error))
                if isinstance(error, InputError):
                    self._bad_input_mark(folder).touch()
            raise WorkflowError(f"{label}: {error}") from None

    def run(self, stage: str, wildcards: Any, log: Any, *arguments: Any) -> None:
        plan = self.plan(wildcards)
        fit = plan.fits[wildcards.get("fit", MAIN)].name
        label = plan.name if fit == MAIN else f"{plan.name} ({fit})"
        self._execute(plan.folder, label, log, getattr(stages, stage), plan, *arguments)

    def collect(self, log: Any) -> None:
        analyses = {folder: list(plan.fits) for folder, plan in self.study.plans.items()}
        self._execute(None, "index", log, stages.collect, self.study.folder / "results", analyses, self.study.refused)

    def refuse_unread(self, log: Any) -> None:
        self.bad_input = True
        message = "\n".join(f"{name}: {reason}" for name, reason in self.study.refused.items())
        write_text(Path(log[0]), message + "\n")
        raise WorkflowError(message)

    def explain_failures(self) -> None:
        """Write the index of what did finish, and end with the reasons, which on a cluster are otherwise in logs."""
        plans, failures = self.study.plans, {}
        for folder, plan in plans.items():
            if self._error_file(folder).is_file():
                failures[plan.name] = self._error_file(folder).read_text(encoding="utf-8")
                self.bad_input |= self._bad_input_mark(folder).exists()
        reasons = self.study.refused | failures
        results = self.study.folder / "results"
        if failures or not (results / ".collected").exists():
            (results / ".collected").unlink(missing_ok=True)
            done = {f: list(plan.fits) for f, plan in plans.items() if plan.name not in failures and plan.is_reported}
            unfinished = {
                plan.name: "It did not finish. Run the workflow again." for f, plan in plans.items() if f not in done
            }
            stages.collect(results, done, unfinished | reasons)
        for name, reason in reasons.items():
            print(f"serofit: {name}: {reason}", file=sys.stderr)
