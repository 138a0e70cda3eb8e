import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = runpy.run_path(str(ROOT / "scripts" / "papers.py"))


@pytest.mark.parametrize("results", SCRIPT["PAPERS"].values())
def test_serofit_agrees_with_the_paper(results):
    for result in results():
        assert result.serofit == pytest.approx(result.paper, rel=result.tolerance), result.what


def test_the_page_is_what_the_script_writes():
    assert (ROOT / "docs" / "papers.md").read_text(encoding="utf-8") == SCRIPT["page"]()
