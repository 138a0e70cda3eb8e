"""nutpie calls a routine to turn each position into stored values. We store the position itself."""

from typing import Any

from serofit.native.compiler import routine
from serofit.native.structs import Floats


def copy(count: int, stored: int, position: Floats, out: Floats, unused: int) -> int:
    for index in range(count):
        out[index] = position[index]
    return 0


def build() -> Any:
    return routine(copy)
