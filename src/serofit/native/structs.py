"""Data that Python hands to compiled code.

A struct is a table of 64-bit words: numbers, and the addresses of arrays and other structs. Compiled code reads
its fields by name (see `pointers.py`). Since models and surveys arrive this way, one compilation serves them all.
"""

from functools import cache
from typing import Annotated, Any, get_origin, get_type_hints

import numpy as np

Dual = Annotated[Any, "dual"]
Ints = Annotated[Any, "ints"]
Floats = Annotated[Any, "floats"]
Duals = Annotated[Any, "duals"]

LANES = 3
"""How many derivatives a dual number carries. With its value they fill one 256-bit register."""


@cache
def fields(struct: Any) -> dict[str, Any]:
    return get_type_hints(struct, include_extras=True)


class Struct:
    """Subclasses annotate their fields. The instance keeps alive everything that its words point to."""

    def __init__(self, **values: Any) -> None:
        struct: Any = type(self)
        kinds = fields(struct)
        self.words = np.zeros(len(kinds), dtype=np.int64)
        self._owned: list[Any] = []
        for position, (name, kind) in enumerate(kinds.items()):
            if name in values:
                setattr(self, name, values[name])
                self.words[position] = self._word(kind, values.pop(name))
        if values:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(values)}")

    def _word(self, kind: Any, value: Any) -> int:
        if kind is int:
            return int(value)
        if kind is float:
            return int(np.float64(value).view(np.int64))
        if isinstance(value, Struct):
            return value.address
        if get_origin(kind) is list:
            value = [item.address for item in value]
        array = np.ascontiguousarray(value, dtype=np.float64 if kind == Floats else np.int64)
        self._owned.append(array)
        return array.ctypes.data

    @property
    def address(self) -> int:
        return self.words.ctypes.data
