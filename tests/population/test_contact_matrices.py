import numpy as np
import pandas as pd
import pytest
import rdata

from serofit.errors import InputError
from serofit.population.contacts import Contacts, read_contacts, reciprocal

MATRIX = [[2.5, 1, 0.5], [0.75, 6, 2], [0.1, 0.4, 3]]
BANDS = [0, 5, 20]
ROWS = ["2.5,1,0.5", "0.75,6,2", "0.1,0.4,3"]


def wide(header, labels=("", "", "")):
    return "\n".join([header, *(f"{label},{row}" if label else row for label, row in zip(labels, ROWS, strict=True))])


def long(header, line):
    labels = ["0-4", "5-19", "20+"]
    cells = [(labels[i], labels[j], MATRIX[i][j]) for j in range(3) for i in range(3)]
    return "\n".join([header, *(line.format(*cell, number=number) for number, cell in enumerate(cells, 1))])


@pytest.fixture
def read(tmp_path):
    def read(text, bands=None):
        (tmp_path / "contacts.csv").write_text(text, encoding="utf-8")
        return read_contacts(tmp_path / "contacts.csv", "contacts.csv", bands)

    return read


@pytest.mark.parametrize(
    ("text", "bands"),
    [
        (wide("participant_age,0-4,5-19,20+", ["0-4", "5-19", "20+"]), None),
        (wide('"","[0,5)","[5,20)","20+"', "123"), None),
        (wide('"[0,5)","[5,20)","[20,Inf)"'), BANDS),
        (wide("0-4,5-19,20+", ["0-4", "5-19", "20+"]), None),
        (wide("age,0,5,20", ["0", "5", "20"]), None),
        (wide("0,5,20"), None),
        (wide("X.0.5.,X.5.20.,X20."), None),
        (wide("", ["0 to 4", "5 to 19", "20+"]), None),
        (wide("Contacts a day\nage,0-4,5-19,20+", ["0-4", "5-19", "20+"]).replace(",", ";").replace(".", ","), None),
        ("age,20+,0-4,5-19,note\n5-19,2,0.75,6,school\n20+,3,0.1,0.4,\n0-4,0.5,2.5,1,", None),
        ("0-4,5-19,20+,age\n2.5,1,0.5,0-4\n0.75,6,2,5-19\n0.1,0.4,3,20+", None),
        (wide("X1,X2,X3"), BANDS),
        (wide(",V1,V2,V3", "123"), BANDS),
        (wide(",0,1,2", "012"), BANDS),
        (wide(""), BANDS),
        (wide("").replace(",", " "), BANDS),
        (long("age.group,contact.age.group,contacts", "{},{},{}"), None),
        (long(",contact_age,participant_age,value", "{number},{1},{0},{2}"), None),
        (long("iso3c,setting,age_contactor,age_cotactee,mean_number_of_contacts", "ABC,overall,{},{},{}"), None),
    ],
)
def test_saved_forms(read, text, bands):
    contacts = read(text, bands)
    assert contacts.bands.tolist() == BANDS
    assert contacts.matrix.tolist() == MATRIX


def test_a_workbook_and_an_r_file(tmp_path):
    frame = pd.DataFrame(MATRIX, columns=["0-4", "5-19", "20+"], index=["0-4", "5-19", "20+"])
    frame.to_excel(tmp_path / "m.xlsx", startrow=2, startcol=1)
    rdata.write_rds(tmp_path / "m.rds", np.array(MATRIX))
    for file in ("m.xlsx", "m.rds"):
        assert read_contacts(tmp_path / file, file, BANDS).matrix.tolist() == MATRIX


@pytest.mark.parametrize(
    ("text", "bands", "words"),
    [
        (wide("0-4,5-19,20+").replace("6", "-6"), None, "row 3: the cell in column '5-19' is '-6', which is negative"),
        (wide("0-4,5-19,20+").replace("6", ""), None, "row 3: the cell in column '5-19' is empty"),
        (wide("").replace("2.5", "NA"), BANDS, "row 2: the cell in column 1 is 'NA'"),
        (wide("1-4,5-19,20+"), None, "'1-4'. The bands must start at age 0"),
        (wide("0-4,10-19,20+"), None, "gap between '0-4' and '10-19'"),
        (wide("0-4,05-Sep,10+"), None, "'05-Sep' is a date"),
        (wide(",0-4,5-19,20+", ["0-4", "5-14", "15+"]), None, "column '20\\+' has no row"),
        (wide("0-4,5-19,20+").rpartition("\n")[0], None, "square"),
        (wide("X1,X2,X3"), None, "bands: \\[0, 5, 10\\]"),
        (wide("X1,X2,X3"), [0, 5], "3 bands"),
        (wide("X1,X2,X3"), [1, 5, 9], "start at 0"),
        (wide("0-4,5-19,20+"), [0, 5, 10], "not what 'bands' says"),
        (
            long("from,to,value", "{},{},{}").rpartition("\n")[0],
            None,
            "the cell for '20\\+' and column '20\\+' is empty",
        ),
        (long("place,from,to,value", "home,{0},{1},{2}\nwork,{0},{1},{2}"), None, "one value of 'place'"),
    ],
)
def test_refused(read, text, bands, words):
    with pytest.raises(InputError, match=words):
        read(text, bands)


def test_polymod(shared):
    for country, corner in (("belgium", 0.7432), ("great_britain", 0.95)):
        contacts = read_contacts(shared / "populations" / f"contacts_{country}.csv", country, None)
        assert contacts.bands.tolist() == list(range(0, 75, 5))
        assert contacts.matrix[0, 1] == corner


def test_reciprocal_drops_the_bands_in_which_nobody_lives():
    matrix, notices = reciprocal(Contacts(np.array(BANDS), np.array(MATRIX)), np.array([5.0, 10.0]))
    np.testing.assert_allclose(matrix, [[2.5, (5 * 1 + 10 * 0.75) / 10], [(10 * 0.75 + 5 * 1) / 20, 6]])
    assert notices == ()


def test_notices_about_reciprocity():
    people = np.array([5.0, 15.0, 55.0])
    exact = np.array([[9, 3, 2], [3, 8, 2], [2, 2, 4]]) * people / 100

    def notices(matrix):
        return " ".join(reciprocal(Contacts(np.array(BANDS), matrix), people)[1])

    assert notices(exact) == ""
    assert "transposed" in notices(exact.T)
    assert "far from reciprocal" in notices(np.triu(exact))
