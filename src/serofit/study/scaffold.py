"""Make a study folder, without ever overwriting a file."""

from pathlib import Path
from typing import Any

from serofit.errors import InputError
from serofit.files import atomic, bundled
from serofit.models.library import find_model, load_model
from serofit.study.launch import CONFIG
from serofit.study.plan import plan_study
from serofit.study.stages import yaml_text

SNAKEFILE = '''\
"""Run this study with `snakemake --cores all`, or with `serofit run`."""

from serofit import SNAKEFILE


include: SNAKEFILE


rule study:
    input:
        rules.all.input,
    default_target: True
'''
LIFELONG = {"lifelong": {"parameters": {"waning_rate": 0}}}
EXAMPLE = "simulated_unvaccinated"


def _create(folder: Path, files: dict[Path, bytes]) -> None:
    """A file that is already there is fine only if it is the same."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a new folder.")
    optional = {
        Path("Snakefile"): SNAKEFILE.encode(),
        Path("profiles/default/config.yaml"): (bundled("workflow") / "profiles/default/config.yaml").read_bytes(),
    }
    clashes = [
        name for name, content in files.items() if (folder / name).exists() and (folder / name).read_bytes() != content
    ]
    if not (folder / CONFIG).exists():
        clashes += [name for name in (Path("results"), Path("logs"), Path("Snakefile")) if (folder / name).exists()]
    if clashes:
        raise InputError(
            f"{folder / clashes[0]}: this exists already, and serofit does not overwrite your files. Name a new "
            f"folder; or, if this is a study, edit it and run `serofit run {folder}`."
        )
    for name, content in (files | optional).items():
        if not (folder / name).exists():
            with atomic(folder / name) as temporary:
                temporary.write_bytes(content)


def init(folder: Path) -> None:
    if (folder / CONFIG).exists():
        raise InputError(
            f"{folder / CONFIG}: this is a study already. Name a new folder, or run `serofit run {folder}`."
        )
    files = {
        Path("data", name): (bundled("data") / name).read_bytes() for name in (f"{EXAMPLE}.csv", f"{EXAMPLE}.yaml")
    }
    _create(folder, {CONFIG: (bundled("workflow") / "template.yaml").read_bytes(), **files})


def study_for_table(folder: Path, name: str, content: bytes, settings: dict[str, Any]) -> None:
    """A study of one table, which is copied into it. `settings` holds `seed`, `sampler` and an analysis's keys."""
    analysis = dict(settings)
    study: dict[str, Any] = {key: analysis.pop(key) for key in ("seed", "sampler") if key in analysis}
    file = f"data/{name}"
    survey = {"file": file} | analysis.pop("survey", {}) | {"file": file}
    try:
        model = load_model(find_model(str(analysis.get("model", "seirs")), folder))
    except ValueError as error:
        raise InputError(f"model: {error}") from None
    wanes = "waning_rate" in model.parameters and analysis.get("parameters", {}).get("waning_rate") != 0
    analysis = {"survey": survey if len(survey) > 1 else file, "model": "seirs", "projection": False} | analysis
    analysis = analysis | ({"compare": LIFELONG} if wanes and "compare" not in analysis else {})
    stem = Path(name).stem
    study["analyses"] = {f"{stem}-survey" if stem in ("main", "observed") else stem: analysis}
    # A mistake is refused before anything is written, so that the mended call can use the same folder.
    if "by" not in survey:
        plan_study(study, folder, "settings")
    heading = "# Edit these settings and run `serofit run` in this folder. `serofit init` writes a commented example.\n"
    _create(folder, {CONFIG: (heading + yaml_text(study)).encode(), Path(file): content})
