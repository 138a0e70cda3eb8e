"""Imported once by the process from which workers are forked, so that none of them waits for the libraries."""

import gc

# Collections find nothing during imports, and after a fork they would only copy the pages that they touch.
gc.disable()

import h5netcdf  # noqa: E402, F401

import serofit.findings.checks  # noqa: E402
import serofit.findings.details  # noqa: E402
import serofit.report.page  # noqa: E402
import serofit.study.stages  # noqa: E402
import serofit.surveys.reading  # noqa: E402, F401
from serofit.native.cache import prepare  # noqa: E402

prepare()
gc.freeze()
gc.enable()
