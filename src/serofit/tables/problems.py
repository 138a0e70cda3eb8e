"""Collecting what is wrong with a table, so that the user hears all of it at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from serofit.errors import InputError

type Floats = NDArray[np.float64]
type Mask = NDArray[np.bool_]
type Indices = NDArray[np.intp]

MOST_OF_A_KIND = 15


@dataclass(frozen=True)
class Fault:
    """One kind of fault: the rows that have it, and what to say about one of them."""

    rows: Mask
    describe: Callable[[int], str]


def describe_faults(faults: Iterable[Fault], row_numbers: Indices, rows: Indices) -> list[str]:
    """The faults among `rows`, in the order of the file."""
    found = []
    for fault in faults:
        faulty = rows[fault.rows[rows]]
        for place, row in enumerate(faulty[:MOST_OF_A_KIND], 1):
            more = len(faulty) - place if place == MOST_OF_A_KIND else 0
            ending = f" The same goes for {more:,} more rows." if more else ""
            found.append((row, f"row {row_numbers[row]}: {fault.describe(int(row))}{ending}"))
    return [text for _, text in sorted(found, key=lambda item: item[0])]


def refusal(name: str, problems: list[str]) -> InputError:
    if len(problems) == 1:
        return InputError(f"{name}: {problems[0]}")
    items = "".join("\n- " + problem.replace("\n", "\n  ") for problem in problems)
    return InputError(f"{name}: {len(problems)} problems.{items}")
