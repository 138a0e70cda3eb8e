"""From a serosurvey to posteriors on R0, Rv and the critical vaccination coverage.

The names in `__all__` are the public API, which `docs/python.md` describes. Submodules are internal.
"""

from serofit.api import SNAKEFILE, Results, check, fit, init, load, project, run, simulate, solve
from serofit.errors import InputError, SerofitError, SolverError

__all__ = [
    "SNAKEFILE",
    "InputError",
    "Results",
    "SerofitError",
    "SolverError",
    "check",
    "fit",
    "init",
    "load",
    "project",
    "run",
    "simulate",
    "solve",
]
