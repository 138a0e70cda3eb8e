"""Start Snakemake on a study folder."""

import os
import threading
from collections.abc import Sequence
from pathlib import Path

from serofit.errors import InputError
from serofit.files import bundled
from serofit.study.workers import replace_unwritable_home

CONFIG = Path("config/config.yaml")


def config_file(folder: Path) -> Path:
    """The study's configuration, which must exist."""
    path = folder / CONFIG
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Make a study with `serofit init DIR`, or name its folder.")
    return path


def _has(options: Sequence[str], *flags: str) -> bool:
    return any(option.split("=")[0] == flag or option[:2] == flag for option in options for flag in flags)


def _with_slurm_profile(options: Sequence[str]) -> list[str]:
    """`--profile slurm` adds the shipped profile, beneath the user's own: those hold the account and partition."""
    from snakemake.cli import get_profile_dir

    words = [word for option in options for word in (option.split("=", 1) if option[:10] == "--profile=" else [option])]
    named = [index for index, word in enumerate(words[:-1]) if word == "--profile"]
    slurm = next((index for index in named if words[index + 1] == "slurm"), None)
    if slurm is None:
        return words
    if not get_profile_dir("slurm"):
        del words[slurm : slurm + 2]
    profiles = ["--profile", str(bundled("workflow") / "profiles" / "slurm")]
    # Snakemake ignores this variable as soon as a profile is named.
    if os.environ.get("SNAKEMAKE_PROFILE", "none") not in ("", "none"):
        profiles += ["--profile", os.environ["SNAKEMAKE_PROFILE"]]
    return [*words[: named[0]], *profiles, *words[named[0] :]]


def run_workflow(folder: Path, options: Sequence[str] = ()) -> int:
    """Returns the exit status: 2 after bad input."""
    if not _has(options, "--configfile", "--configfiles"):
        config_file(folder)
    replace_unwritable_home(folder)
    workflow, options = bundled("workflow"), _with_slurm_profile(options)
    if not _has(options, "--cores", "-c", "--jobs", "-j", "--profile") and "SNAKEMAKE_PROFILE" not in os.environ:
        options += ["--cores", "all"]
    if not _has(options, "--workflow-profile"):
        options += ["--workflow-profile", str(workflow / "profiles" / "default")]
    options += ["--snakefile", str(workflow / "Snakefile"), "--directory", str(folder.resolve())]

    from snakemake.cli import main

    from serofit.study.jobs import Jobs

    here, threads = Path.cwd(), set(threading.enumerate())
    try:
        main(options)
    except SystemExit as stop:
        return 2 if stop.code and Jobs.latest and Jobs.latest.bad_input else int(stop.code or 0)
    finally:
        os.chdir(here)
        # Snakemake's scheduler leaves timers behind, for which Python would wait a second before it exits.
        for thread in set(threading.enumerate()) - threads:
            if isinstance(thread, threading.Timer):
                thread.cancel()
    return 0
