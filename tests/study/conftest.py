import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def command():
    """Run `serofit` or `snakemake` as a user would."""

    def run(program, *arguments, cwd=None, status=0, env=None):
        line = [str(Path(sys.executable).with_name(program)), *map(str, arguments)]
        done = subprocess.run(line, cwd=cwd, env=env, capture_output=True, text=True, check=False)
        said = done.stdout + done.stderr
        assert done.returncode == status, said
        assert "Traceback" not in said, said
        return done

    return run
