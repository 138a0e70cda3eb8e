"""Each case runs real processes on the smallest routine, and calls the machine code that they get."""

import os
import subprocess
import sys

import pytest

JOB = """
import ctypes, logging, sys
from serofit.native.cache import Routine, addresses, prepare

logging.basicConfig(level=logging.INFO)
prepare()
print("ready", flush=True)
sys.stdin.read()
[address] = addresses(Routine("serofit.inference.identity"))
whole, pointer = ctypes.c_int64, ctypes.c_void_p
position, out = (ctypes.c_double * 2)(1.5, -2), (ctypes.c_double * 2)()
ctypes.CFUNCTYPE(whole, whole, whole, pointer, pointer, whole)(address)(2, 2, position, out, 0)
print(list(out))
"""


def run_together(*caches):
    """Returns what each job logged. They reach for the cache at the same moment."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    jobs = [
        subprocess.Popen([sys.executable, "-c", JOB], env=os.environ | {"SEROFIT_CACHE": str(c)}, text=True, **pipes)
        for c in caches
    ]
    for job in jobs:
        assert job.stdout.readline() == "ready\n", job.stderr.read()
    for job in jobs:
        job.stdin.close()
    logs = []
    for job in jobs:
        with job:
            logs.append(job.stderr.read())
            assert job.stdout.read() == "[1.5, -2.0]\n", logs[-1]
    return logs


@pytest.fixture(scope="module")
def first_use(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    logs = run_together(*[cache] * 4)
    [file] = cache.glob("*/*.o")
    return logs, file.relative_to(cache), file.read_bytes()


def test_jobs_that_start_together_compile_once(first_use):
    assert sum("compiling" in log for log in first_use[0]) == 1


def test_a_damaged_file_is_replaced(first_use, tmp_path):
    _, name, whole = first_use
    damaged = {"empty": b"", "cut": whole[:-100], "altered": whole[:-1] + bytes([whole[-1] ^ 1]), "noise": b"\xff\n"}
    for kind, content in damaged.items():
        (tmp_path / kind / name).parent.mkdir(parents=True)
        (tmp_path / kind / name).write_bytes(content)
    assert all("compiling" in log for log in run_together(*(tmp_path / kind for kind in damaged)))
    assert run_together(tmp_path / "cut") == [""]


def test_an_unwritable_cache_costs_only_a_compilation(tmp_path):
    # Not even root can make a folder beneath a file.
    (tmp_path / "file").touch()
    [log] = run_together(tmp_path / "file/cache")
    assert "set SEROFIT_CACHE to a writable folder" in log
