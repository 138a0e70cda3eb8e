"""The examples of the manual are read as it says."""

import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "your-data.md").read_text(encoding="utf-8")


def examples(heading):
    found = re.findall(r"```csv\n(.*?)```", PAGE.split(f"## {heading}\n")[1].split("\n## ")[0], re.DOTALL)
    assert found
    return found


def test_tables_of_counts(rows):
    for text in examples("Tables of counts"):
        assert rows(text) == [(1, 5, 40, 12), (5, 10, 50, 35)]


def test_one_row_a_person(rows):
    for text in examples("One row a person"):
        assert rows(text, cutoff=10) == [(3, 4, 2, 1), (20, 21, 1, 1)]
