import pytest

from serofit.errors import InputError
from serofit.surveys.reading import read_strata
from serofit.surveys.settings import SurveySettings

POOLED = [(1, 5, 70, 22), (5, 10, 95, 60)]


def two(column, one, other, tested=(30, 45)):
    first = f"{column},age,n,pos\n{one},1-4,40,12\n{one},5-9,50,35\n"
    return f"{first}{other},1-4,{tested[0]},10\n{other},5-9,{tested[1]},25\n"


@pytest.fixture
def strata(tmp_path):
    def strata(text, **settings):
        (tmp_path / "all.csv").write_text(text, encoding="utf-8")
        return read_strata(SurveySettings(file="all.csv", **settings), tmp_path)

    return strata


@pytest.mark.parametrize("column", [("sex", "F", "M"), ("gender", 1, 2), ("district", "A", "B"), ("arm", 1, 2)])
def test_different_people_are_pooled_with_a_notice(read, column):
    reading = read(two(*column))
    assert list(reading.survey.rows()) == POOLED
    assert f"pooled across '{column[0]}'" in reading.notices[0]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (two("year", 2018, 2019), "{year: 2018}"),
        (two("when", "2001-2002", "2003-2004"), '{when: "2001-2002"}'),
        (two("assay", "A", "B"), "{assay: A}"),
        (two("what", "measles", "rubella"), "{what: measles}"),
        (two("panel", "A", "B", tested=(40, 50)), "{panel: A}"),
        (two("sex", "F", "All"), "{sex: All}"),
        (two("district", "A", "B", tested=(40, 50)), "{district: A}"),
        (two("sex", "F", "M") + ",1-4,70,22\n,5-9,95,60", '{sex: ""}'),
        (
            two("area", "North", "South")
            + "North,10+,9,9\nSouth,10+,8,8\nChile,1-4,70,22\nChile,5-9,95,60\nChile,10+,17,17",
            "{area: Chile}",
        ),
    ],
)
def test_the_same_people_or_another_time_are_not_pooled(refused, text, remedy):
    assert refused(text).endswith(f"where: {remedy}")


def test_a_table_pasted_twice_is_refused(refused):
    assert "same people" in refused("age,n,pos\n" + "1-4,40,12\n5-9,50,35\n" * 2)


def test_people_divided_twice_over_are_refused(refused):
    tested = {"F": (10, 11, 12), "M": (20, 23, 21), "town": (25, 30, 24), "country": (5, 4, 9)}
    lines = (f"{group},{age},{n},1" for group, counts in tested.items() for age, n in enumerate(counts))
    assert "same people" in refused("group,age,n,pos\n" + "\n".join(lines))


def test_quotas_are_not_taken_for_the_same_people(rows):
    assert rows("sex,age,n,pos\nF,1,50,5\nF,2,50,9\nM,1,50,6\nM,2,50,8") == [(1, 2, 100, 11), (2, 3, 100, 17)]


def test_a_list_under_where_pools_on_request(rows):
    assert rows(two("year", 2018, 2019), where={"year": [2018, 2019]}) == POOLED


def test_a_line_list_with_several_markers_for_each_person_is_refused(refused):
    assert "{marker: measles}" in refused(
        "id,age,marker,result\n1,3,measles,1\n1,3,mumps,0\n2,9,measles,1\n2,9,mumps,1"
    )


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        (("2018.0", "2019.0"), 2018),
        (("01", "02"), 1),
        (("Yes", "No"), True),
        (("Pará", "Acre"), "para"),
        (("NA", "ZA"), "NA"),
    ],
)
def test_where_matches_what_yaml_makes_of_a_value(rows, cells, wanted):
    assert rows(two("g", *cells), where={"G": wanted}) == [(1, 5, 40, 12), (5, 10, 50, 35)]


def test_where_lists_the_values(refused):
    assert "'F', 'M'" in refused(two("sex", "F", "M"), where={"sex": "female"})


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("site,age,n,pos\nA,1-4,40,12\n,5-9,50,35\nB,1-4,30,10\n,5-9,45,25", "site"),
        ("age,n,pos\nA,,\n1-4,40,12\n5-9,50,35\nB,,\n1-4,30,10\n5-9,45,25", "section"),
    ],
)
def test_a_label_written_once_holds_for_its_block(rows, text, column):
    assert rows(text) == POOLED
    assert rows(text, where={column: "B"}) == [(1, 5, 30, 10), (5, 10, 45, 25)]


def test_each_stratum_has_its_own_style_of_bands(rows):
    text = "site,age,n,pos\nA,0-4,40,12\nA,5-9,50,35\nB,0-4,30,10\nB,4-8,45,25"
    assert [row[:2] for row in rows(text)] == [(0, 4), (0, 5), (4, 8), (5, 10)]


def test_totals_are_checked_and_left_out(read):
    text = two("sex", "F", "M") + "F,Total,90,47\nM,All ages,75,35\nTotal,,165,82\n"
    reading = read(text)
    assert list(reading.survey.rows()) == POOLED
    assert reading.left_out == {"rows of totals": 3}
    assert len(reading.notices) == 1
    assert "47 positive of 99, but its rows add up to 47 of 90" in read(text.replace("90,47", "99,47")).notices[1]


def test_one_bad_district_does_not_stop_or_change_the_rest(strata):
    good = two("district", "2018.0", "B") + "B,10+,5,5\n"
    before = strata("district,age,n,pos\nC,1984,5,6\n" + good.partition("\n")[2], by="district")
    after = strata(good, by="district")
    assert list(before) == ["C", "2018", "B"]
    assert isinstance(before["C"], InputError)
    assert "'district' is 'C'" in str(before["C"])
    for name, reading in after.items():
        assert reading.survey.to_csv() == before[name].survey.to_csv()
        assert reading.to_dict() | {"checksum": ""} == before[name].to_dict() | {"checksum": ""}


def test_rows_without_a_district_are_counted(strata):
    readings = strata("district,age,result\nND,1,1\n,2,0\nnd,3,1\nB,3,0", by="district")
    assert {name: each.survey.tested.sum() for name, each in readings.items()} == {"ND": 2, "B": 1}
    assert readings["B"].left_out == {"rows of the file without a value in 'district'": 1}


def test_a_fault_of_the_whole_file_is_raised(strata):
    with pytest.raises(InputError, match="Did you mean 'district'"):
        strata(two("district", "A", "B"), by="distrct")


def test_hundreds_of_districts(strata):
    text = "district,age,n,pos\n" + "".join(f"D{d},{age},{d + 5},{age}\n" for age in range(5) for d in range(500))
    readings = strata(text, by="district")
    assert [each.survey.tested.sum() for each in readings.values()] == [5 * (d + 5) for d in range(500)]
