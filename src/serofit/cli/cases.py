"""`serofit solve`, `simulate` and `project`: fixed parameters, no data."""

import json
import sys
from pathlib import Path
from typing import Any

from serofit.config.validation import read_yaml
from serofit.epidemiology import cases
from serofit.epidemiology.system import Solver
from serofit.errors import InputError
from serofit.files import csv_text


def solve(file: Path, solver: Solver) -> None:
    given = read_yaml(file)
    if isinstance(given, list):
        solved: Any = [cases.solve(case, solver, f"{file}, case {number}") for number, case in enumerate(given, 1)]
    else:
        solved = cases.solve(given, solver, str(file))
    print(json.dumps(solved, indent=1))


def _one_case(file: Path) -> Any:
    given = read_yaml(file)
    if isinstance(given, list) and len(given) != 1:
        raise InputError(
            f"{file}: it holds {len(given)} cases, and this command takes one. Give that a file of its own."
        )
    return given[0] if isinstance(given, list) else given


def simulate(file: Path, tested: int, seed: int) -> None:
    sys.stdout.write(cases.simulate(_one_case(file), tested, seed, str(file)).to_csv())


def project(file: Path, years: int, ages: tuple[float, float]) -> None:
    from serofit.study.projection import project_case

    if file.is_dir():
        raise InputError(f"{file}: this is a folder. `serofit run` projects a study; this command takes a case file.")
    table = project_case(_one_case(file), years, ages, str(file))
    sys.stdout.write(csv_text(list(table), zip(*table.values(), strict=True)))
