"""Start Snakemake on a study folder."""

import os
from collections.abc import Sequence
from pathlib import Path

from serofit.errors import InputError
from serofit.files import bundled

CONFIG = Path("config/config.yaml")


def _has(options: Sequence[str], *flags: str) -> bool:
    return any(option.split("=")[0] == flag or option[:2] == flag for option in options for flag in flags)


def run_workflow(folder: Path, options: Sequence[str] = ()) -> int:
    """Returns the exit status: 2 after bad input. `--profile slurm` means the profile that serofit ships."""
    if not (folder / CONFIG).is_file() and not _has(options, "--configfile", "--configfiles"):
        raise InputError(
            f"{folder / CONFIG}: there is no such file. Make a study with `serofit init DIR`, or name its folder."
        )
    workflow, options = bundled("workflow"), list(options)
    for index, option in enumerate(options[1:], 1):
        if options[index - 1] == "--profile" and option == "slurm" and not Path(option).exists():
            options[index] = str(workflow / "profiles" / "slurm")
    if not _has(options, "--cores", "-c", "--jobs", "-j", "--profile") and "SNAKEMAKE_PROFILE" not in os.environ:
        options += ["--cores", "all"]
    if not _has(options, "--workflow-profile"):
        options += ["--workflow-profile", str(workflow / "profiles" / "default")]
    options += ["--snakefile", str(workflow / "Snakefile"), "--directory", str(folder.resolve())]

    from snakemake.cli import main

    from serofit.study.jobs import Jobs

    here = Path.cwd()
    try:
        main(options)
    except SystemExit as stop:
        return 2 if stop.code and Jobs.latest and Jobs.latest.bad_input else int(stop.code or 0)
    finally:
        os.chdir(here)
    return 0
