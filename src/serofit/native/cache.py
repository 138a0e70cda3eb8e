"""Machine code kept between runs.

numba's and PyTensor's own caches miss edits to an imported kernel, cannot hold C wrappers, and are unsafe when many
jobs write at once. Here each routine is one file, named by everything it depends on and written atomically. The lock
only saves duplicate work, so a job that cannot get it goes ahead.
"""

import gc
import hashlib
import json
import logging
import os
import sys
import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from serofit.files import PACKAGE, atomic, checksum, digest

LOCK_PATIENCE = 120  # seconds; several times the longest compilation
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Routine:
    """The result of `builder(*arguments)` in `module`, which is imported only if it has to be compiled."""

    module: str
    builder: str = "build"
    arguments: tuple[Any, ...] = ()


_addresses: dict[Routine, int] = {}
_libraries: list[Any] = []
_loading = threading.RLock()


def folder() -> Path:
    return Path(os.environ.get("SEROFIT_CACHE") or user_cache_path("serofit"))


@cache
def _codegen() -> Any:
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    rtsys.initialize(cpu_target.target_context)
    return cpu_target.target_context.codegen()


@cache
def _fingerprint() -> str:
    layers = ("native", "kernels")
    sources = [path.read_text(encoding="utf-8") for layer in layers for path in sorted((PACKAGE / layer).glob("*.py"))]
    versions = [version(name) for name in ("numba", "llvmlite", "pymc", "pytensor")]
    # The processor is part of it because the nodes of a cluster differ.
    return digest([sources, versions, sys.version, _codegen().magic_tuple()])


def prepare() -> None:
    """Do the slow part of a first load now."""
    _fingerprint()


def _path(routine: Routine) -> Path:
    source = PACKAGE.parent.joinpath(*routine.module.split(".")).with_suffix(".py")
    return folder() / _fingerprint() / f"{digest([checksum(source), routine.builder, routine.arguments])}.o"


def _load(routine: Routine) -> bool:
    import llvmlite.binding as llvm

    try:
        header, _, code = _path(routine).read_bytes().partition(b"\n")
        symbol, expected = json.loads(header)
    except (OSError, ValueError):
        return False
    if hashlib.sha256(code).hexdigest() != expected:
        return False
    # An engine for each routine, so that equal symbol names from different compilations cannot meet.
    machine = llvm.Target.from_default_triple().create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _libraries.append(engine)
    _addresses[routine] = engine.get_function_address(symbol)
    return True


def _compile(routine: Routine) -> None:
    log.info("compiling %s; later runs reuse it", routine.module.rpartition(".")[2])
    # The compiler makes millions of objects that live to its end, which the collector would only keep walking.
    collecting = gc.isenabled()
    gc.disable()
    try:
        compiled = getattr(import_module(routine.module), routine.builder)(*routine.arguments)
    finally:
        if collecting:
            gc.enable()
    _libraries.append(compiled)
    _addresses[routine] = compiled.address
    library = compiled._library
    # Code that points into this process cannot outlive it.
    if library.has_dynamic_globals:
        return
    code = library._get_compiled_object()
    header = json.dumps([compiled.native_name, hashlib.sha256(code).hexdigest()])
    try:
        with atomic(_path(routine)) as temporary:
            temporary.write_bytes(header.encode() + b"\n" + code)
    except OSError as error:
        log.warning("cannot keep compiled code in %s (%s): set SEROFIT_CACHE to a writable folder", folder(), error)


def _provide(routine: Routine, patience: float) -> None:
    if routine in _addresses or _load(routine):
        return
    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            try:
                _path(routine).parent.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(_path(routine).with_suffix(".lock"), timeout=patience))
            except Timeout:
                if not patience:
                    return
        if not _load(routine):
            _compile(routine)


def addresses(*routines: Routine) -> list[int]:
    """Load or compile routines. Processes that start together share the work, each taking what no other has."""
    with _loading:
        for patience in (0, LOCK_PATIENCE):
            for routine in routines:
                _provide(routine, patience)
        return [_addresses[routine] for routine in routines]
