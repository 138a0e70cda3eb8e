"""The same survey, saved by different programs."""

import csv
import datetime
import gzip
import io
import json
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

from serofit.errors import InputError
from serofit.surveys.reading import read_frame, read_survey
from serofit.surveys.settings import SurveySettings
from serofit.tables import formats, workbooks
from serofit.tables.text import read_text

EXPECTED = [(1, 5, 1200, 12), (5, 10, 50, 35)]
CELLS = [["age", "tested", "positive"], ["1-4", 1200, 12], ["5-9", 50, 35]]
FRAME = pd.DataFrame(CELLS[1:], columns=CELLS[0]).astype({"age": object})


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        'age,tested,positive\r\n1-4,"1,200",12\r\n5-9,50,35\r\n',
        "age;tested;positive\r1-4;1.200;12\r5-9;50;35\r",
        "age\ttested\tpositive\n1-4\t1\u202f200\t12\n5-9\t50\t35",
        "sep=;\nage;tested;positive\n1-4;1'200;12,0\n5-9;50;35,0",
        "age,tested,positive\n1-4,1200.000,12.000\n5-9,50.000,35.000",
        "| age | tested | positive |\n|---|---|---|\n| 1-4 | 1200 | 12 |\n| 5-9 | 50 | 35 |",
        '"age" "tested" "positive"\n"1" "1-4" 1200 12\n"2" "5-9" 50 35',
        "Age group   No. tested   Positive\n1 to 4      1200         12\n5 to 9      50           35",
        '"age,tested,positive"\n"1-4,1200,12"\n"5-9,50,35"',
        '"","age","tested","positive"\n"1","1-4",1200,12\n"2","5-9",50,35',
        "Table 2. Positive sera, by age\n,,\nage,tested,positive\n1-4,1200,12¹\n\n5-9,50,35*\n* One was retested\n"
        "Source: Smith et al., 2010, page 4, table 2",
        "age,tested,positive\n1-4,1200,12\n5-9,50,35\n\nCI, confidence interval\na Two sera, see text",
        "# exported\nage,tested,positive\n1-4,1200,12\nage,tested,positive\n5-9,50,35\n2 rows",
        "Age,Tested,Positive,\n,,n,%\n1-4,1200,12,1.0\n5-9,50,35,70.0",
        "age,tested,positive\n(years),(n),(n)\n1-4,1200,12\n5-9,50,35",
        'age,tested,positive,note\n1-4,1200,12,"two\nlines"\n5-9,50,35,',
    ],
)
def test_text_files(rows, text):
    assert rows(text) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"])
def test_encodings(tmp_path, encoding):
    text = "Región;Âge\nNariño;1 à 4\nSão Tomé;5\n"
    (tmp_path / "file").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text(tmp_path / "file") == text


def test_text_that_was_decoded_wrongly_once(rows):
    assert rows("âge,tested,positive\n1–4,1200,12\n5–9,50,35".encode().decode("cp1252")) == EXPECTED


@pytest.mark.parametrize(
    ("file", "write"),
    [
        ("s.xlsx", lambda path: FRAME.to_excel(path, startrow=3, startcol=2)),
        ("s.ods", lambda path: FRAME.to_excel(path, index=False)),
        ("s.rda", lambda path: rdata.write_rda(path, {"survey": FRAME, "seed": 1})),
        ("s.rds", lambda path: rdata.write_rds(path, FRAME)),
        ("s.dta", lambda path: FRAME.to_stata(path, write_index=False)),
        ("s.sav", lambda path: pyreadstat.write_sav(FRAME, path)),
        ("s.csv.gz", lambda path: FRAME.to_csv(path)),
        ("s.zip", lambda path: FRAME.to_csv(path)),
        ("text.xls", lambda path: FRAME.to_csv(path, sep="\t")),
    ],
)
def test_formats(rows, refused, tmp_path, file, write):
    write(tmp_path / file)
    assert rows(None, file=file) == EXPECTED
    if file != "text.xls":
        refused((tmp_path / file).read_bytes()[:60], file=file)


def test_value_labels_replace_codes(rows, tmp_path):
    people = pd.DataFrame({"age": [3.0, 3.0, 99.0], "result": [1, 2, 1]})
    labels = {"result": {1: "Positive", 2: "Negative"}, "age": {99: "Unknown"}}
    pyreadstat.write_sav(people, tmp_path / "s.sav", variable_value_labels=labels)
    assert rows(None, file="s.sav") == [(3, 4, 2, 1)]


def test_a_data_frame():
    reading = read_frame(FRAME.set_index("age"), SurveySettings(file="frame"))
    assert list(reading.survey.rows()) == EXPECTED
    assert json.loads(json.dumps(reading.to_dict()))["columns"] == {name: name for name in CELLS[0]}


def test_sheets(rows, refused):
    assert rows(workbook(about=[["Made by"], ["us"]], data=CELLS)) == EXPECTED
    both = workbook(**{"2018": CELLS[:2], "2019": CELLS})
    assert refused(both).endswith("sheet: 2018")
    assert rows(both, sheet=2019) == EXPECTED
    assert "no sheet '2020'" in refused(both, sheet=2020)


def test_a_merged_label_holds_for_all_its_rows(rows):
    cells = [[], [None, "site", *CELLS[0]], [None, "A", *CELLS[1]], [None, None, *CELLS[2]], [None, "B", "1-4", 9, 9]]
    assert rows(workbook(lambda sheet: sheet.merge_cells("B3:B4"), data=cells), where={"site": "A"}) == EXPECTED


def test_bands_that_excel_turned_into_dates(refused):
    message = refused(workbook(data=[[], [], *CELLS[:2], [datetime.datetime(2024, 5, 9), 50, 35]]))
    assert "row 5: '2024-05-09' in column 'age' is a date" in message


def test_one_far_cell_is_refused_before_the_grid_is_built(refused):
    assert "too large" in refused(workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "x"), data=CELLS))


def test_repeated_cells_are_refused_before_the_grid_is_built(refused):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<table:table ><table:table-row table:number-rows-repeated="1000000">'
            '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>',
        )
    assert "too large" in refused(buffer.getvalue())


def test_a_small_file_that_unpacks_to_a_large_one(refused, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 5000)
    monkeypatch.setattr(workbooks, "MAX_BYTES", 5000)
    assert "once unpacked" in refused(gzip.compress(b"age,result\n" + b"1,1\n" * 5000))
    assert "once unpacked" in refused(workbook(data=CELLS * 100))


def test_a_long_line_list_keeps_every_row(read):
    text = "id,age,result\n" + "".join(f"{n},{n % 50},{n % 2}\n" for n in range(150_000)) + "Source: simulated"
    reading = read(text)
    assert reading.survey.tested.tolist() == [3000] * 50
    assert reading.survey.positive.tolist() == [0, 3000] * 25


def test_a_folder_is_no_text(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


@st.composite
def surveys(draw):
    edges = sorted(draw(st.sets(st.integers(0, 80), min_size=3, max_size=9)))
    tested = [draw(st.integers(2, 4000)) for _ in edges[1:]]
    return [(a, b, n, draw(st.integers(2, n))) for a, b, n in zip(edges, edges[1:], tested, strict=False)]


@given(survey=surveys(), data=st.data())
def test_any_survey_in_any_style_is_read_back(tmp_path_factory, survey, data):
    def choose(*options):
        return data.draw(st.sampled_from(options))

    separator, decimal, thousands = choose((",", ".", ","), (";", ",", "."), ("\t", ".", ""), (";", ",", "\u00a0"))
    names = choose(
        ("Age group", "No. tested", "Seropositive", "Seronegative", "Seroprevalence (%)"),
        ("edad", "muestras", "positivos", "negativos", "prevalencia %"),
        ("IDADE", "TESTADOS", "REAGENTES", "NÃO REAGENTES", "% POSITIVOS"),
        ("Âge", "Effectif", "Positifs", "Négatifs", "Séroprévalence (%)"),
    )
    band = choose("{a}-{last}", "{a}–{b}", "{a} to {last} years", "[{a},{b})", "{a} - <{b}")
    layout = choose((1, 2), (1, 3), (2, 3), (1, 4), (1, 2, 3, 4))
    order = data.draw(st.permutations((0, *layout)))
    lines = []
    for a, b, n, k in data.draw(st.permutations(survey)):
        counts = (f"{count:,}".replace(",", thousands) for count in (n, k, n - k))
        lines.append([band.format(a=a, b=b, last=b - 1), *counts, f"{100 * k / n:.2f}".replace(".", decimal)])
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    writer.writerows(choose([], [["Table 1. Results by age"], []]))
    writer.writerows([line[place] for place in order] for line in [names, *lines])
    writer.writerows(choose([], [[], ["Source: simulated"]]))
    path = tmp_path_factory.mktemp("style") / "survey.csv"
    path.write_bytes(text.getvalue().encode(choose("utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman")))
    assert list(read_survey(SurveySettings(file=path.name), path.parent).survey.rows()) == survey
