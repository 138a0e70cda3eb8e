import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ("bash", "cat", "cksum", "dirname", "grep", "mkdir", "readlink", "rm")


def test_it_runs_through_links_from_any_folder_and_prints_nothing_of_its_own(tmp_path):
    if not (ROOT / ".venv/.stamp").exists():
        pytest.skip("./run has not built its environment")
    (tmp_path / "my bin").mkdir()
    (tmp_path / "absolute").symlink_to(ROOT / "run")
    (tmp_path / "my bin/relative").symlink_to("../absolute")
    script = "import os, sys; print(sys.prefix, os.getcwd(), sys.argv[1], sep='|'); sys.exit(7)"
    command = [tmp_path / "my bin/relative", "python", "-c", script, "two words"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (7, f"{ROOT / '.venv'}|{tmp_path.resolve()}|two words\n")


def test_with_neither_uv_nor_python_it_names_the_remedy(tmp_path):
    for name in ("run", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "bin").mkdir()
    for tool in TOOLS:
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    environment = {"PATH": str(tmp_path / "bin"), "HOME": str(tmp_path)}
    done = subprocess.run([tmp_path / "run", "true"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "Install uv" in done.stderr
