import subprocess
import sys

import pytest

from serofit.cli.check import check
from serofit.errors import InputError


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("site,age,n,pos\n[red]A\x1b[2J,1-4,40,12\n[red]A\x1b[2J,5+,50,35\nB,1-4,30,9\nB,,5,5\n")
    return str(path)


def test_it_shows_what_it_understood(file, capsys):
    check(file, None, as_csv=False)
    shown = capsys.readouterr().out
    for text in ("positive = 'pos'", "56 positive of 120 tested", "people without an age: 5", "5 up to 85", "70%"):
        assert text in shown
    assert "'[red]A?[2J'" in shown
    assert "\x1b" not in shown


def test_csv_prints_only_the_table(file, capsys):
    check(file, '{"where": {"site": "B"}}', as_csv=True)
    assert capsys.readouterr().out == "age_lower,age_upper,tested,positive\n1,5,30,9\n"


def test_by_shows_each_stratum(file, capsys):
    check(file, '{"by": "site"}', as_csv=False)
    assert "9 positive of 30 tested" in capsys.readouterr().out


@pytest.mark.parametrize(("settings", "words"), [("{", "not JSON"), ("[1]", "keys"), ('{"cutof": 1}', "cutoff")])
def test_bad_settings(file, settings, words):
    with pytest.raises(InputError, match=words):
        check(file, settings, as_csv=False)


def test_a_text_file_needs_no_heavy_library(file):
    code = f"import sys; from serofit.cli.check import check; check({file!r}, None, True); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymc", "pandas", "scipy", "numba", "charset_normalizer"} & set(modules)
