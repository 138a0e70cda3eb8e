"""Compile annotated functions with numba. Only a cold cache imports this, or any module of kernels."""

from collections.abc import Callable
from typing import Any, get_type_hints

import numba

from serofit.native.pointers import numba_type


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(numba_type, get_type_hints(function, include_extras=True).values())
    return result(*arguments)


def kernel[F: Callable[..., Any]](function: F) -> F:
    """Compile once, for the annotated types. Only other kernels can call the result."""
    options: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
    return numba.njit(_signature(function), **options)(function)


def routine(function: Callable[..., int]) -> Any:
    """Compile with the C calling convention, so that `cache.py` can store it and anyone can call its address."""
    return numba.cfunc(_signature(function), error_model="numpy")(function)
