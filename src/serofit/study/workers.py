"""Run a stage with its log, in this process or in a warm worker.

A stage takes about a second and its libraries take several to import, so on one machine a process imports them once
and workers are forked from it.
"""

import logging
import multiprocessing
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib.machinery import ModuleSpec
from multiprocessing import forkserver
from pathlib import Path
from typing import Any

from serofit.errors import SerofitError
from serofit.tables.words import printable

TASKS_A_WORKER = 200
_idle: queue.LifoQueue[ProcessPoolExecutor] = queue.LifoQueue()


def limit_threads() -> None:
    """Jobs are the unit of parallelism. More threads in BLAS would only oversubscribe the machine."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"


def replace_unwritable_home(study: Path) -> None:
    """Snakemake and PyTensor fail without a cache folder. The study's is writable, and shared by a cluster's nodes."""
    if os.access(Path.home(), os.W_OK):
        return
    caches = study.resolve() / ".snakemake" / "cache"
    os.environ.setdefault("XDG_CACHE_HOME", str(caches))
    os.environ.setdefault("MPLCONFIGDIR", str(caches / "matplotlib"))
    if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
        os.environ["PYTENSOR_FLAGS"] = f'{flags},base_compiledir="{caches / "pytensor"}"'


def logged(label: str, log_file: Path, stage: Callable[..., None], *arguments: Any) -> None:
    """Messages go to the log and the terminal. Whatever goes wrong is raised as a `SerofitError`."""
    replace_unwritable_home(Path())
    log_file.parent.mkdir(parents=True, exist_ok=True)
    logger = logging.getLogger("serofit")
    to_file, to_terminal = logging.FileHandler(log_file, "w", encoding="utf-8"), logging.StreamHandler()
    to_file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    to_terminal.setFormatter(logging.Formatter("%(label)s: %(message)s", defaults={"label": printable(label)}))
    to_terminal.setLevel(logging.INFO)
    logger.handlers, logger.propagate = [to_file, to_terminal], False
    logger.setLevel(logging.DEBUG)
    try:
        logger.debug("started")
        stage(*arguments)
        logger.debug("finished")
    except SerofitError as error:
        logger.debug("%s", error)
        raise
    except Exception as error:
        logger.debug("%s", traceback.format_exc())
        raise SerofitError(f"Unexpected {type(error).__name__}: {error}. The details are in {log_file}.") from None
    finally:
        logger.handlers = []
        to_file.close()


def _serve() -> None:
    """A worker must not outlive the workflow, even one that was killed."""

    def wait_for_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait_for_parent, daemon=True).start()


def warm_up() -> None:
    """Start the imports in the background."""
    limit_threads()
    # Otherwise each worker would import Snakemake's own script again.
    sys.modules["__main__"].__spec__ = ModuleSpec("__main__", None)
    forkserver.set_forkserver_preload(["serofit.study.preload"])
    forkserver.ensure_running()


def in_worker(*job: Any) -> None:
    """Call `logged` in an idle worker. Each has an executor of its own, so that a crash fails one job alone."""
    try:
        worker = _idle.get_nowait()
    except queue.Empty:
        warm_up()
        context = multiprocessing.get_context("forkserver")
        worker = ProcessPoolExecutor(1, context, _serve, max_tasks_per_child=TASKS_A_WORKER)
    outcome = worker.submit(logged, *job)
    if isinstance(outcome.exception(), BrokenProcessPool):
        raise SerofitError("The job's process was killed, perhaps for lack of memory. Run the workflow again.")
    _idle.put(worker)
    outcome.result()
