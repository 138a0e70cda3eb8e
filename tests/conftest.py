from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The real surveys and populations, which belong to their authors and are not in this repository."""
    folder = ROOT.parent / "shared"
    if not (folder / "surveys").is_dir():
        pytest.skip("the real data is not at ../shared")
    return folder
