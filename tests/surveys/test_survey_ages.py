import numpy as np
import pytest


def table(ages, header="age"):
    return f"{header};n;pos\n" + "".join(f"{age};{10 + row};5\n" for row, age in enumerate(ages.split("|")))


@pytest.mark.parametrize(
    ("ages", "edges"),
    [
        ("1-4|5-9", [1, 5, 10]),
        ("0-5|5-10", [0, 5, 10]),
        ("60+|<1|10 to 59|1–4 y|5 - 9 years", [0, 1, 5, 10, 60, 85]),
        ("[0,1)|[1,5)|[5,Inf)", [0, 1, 5, 85]),
        ("[0,5]|(5,10]|(10,Inf]", [0, 5, 10, 85]),
        ("[1,4]|[5,9]", [1, 5, 10]),
        ("0-1|1-4|5-9", [0, 1, 5, 10]),
        ("0|1|2-4|5-", [0, 1, 2, 5, 85]),
        ("0-5 months|6-11 months|12-23 mo|2-4", [0, 0.5, 1, 2, 5]),
        ("0-6m|6-12m|1-4y", [0, 0.5, 1, 5]),
        ("6 months - 4 years|5-<10", [0.5, 5, 10]),
        ("0,5-0,9|1-4,9|5-9,9", [0.5, 1, 5, 10]),
        ("41-50|51-60|>60", [41, 51, 61, 85]),
        ("40-49|50-59|>60", [40, 50, 60, 85]),
        ("≤4|5-79|≥80", [0, 5, 80, 90]),
        ("under 5|5-64|65 and over", [0, 5, 65, 85]),
        ("menor de 1 año|de 1 a 59|60 y más", [0, 1, 60, 85]),
        ("moins de 5 ans|5 à 59 ans|60 ans et plus", [0, 5, 60, 85]),
        ("<5|5-59|60 anos ou mais", [0, 5, 60, 85]),
        ('\'1-4|="5-9"|10_14*', [1, 5, 10, 15]),
        ("5-9", [5, 10]),
        ("0|1|5|10|20+", [0, 1, 5, 10, 20, 85]),
    ],
)
def test_bands(read, ages, edges):
    survey = read(table(ages)).survey
    assert survey.age_lower.tolist() == edges[:-1]
    assert survey.age_upper.tolist() == edges[1:]


@pytest.mark.parametrize(
    ("header", "ages", "settings", "expected"),
    [
        ("age", "1|5", {}, [(1, 2), (5, 6)]),
        ("age", "1|5", {"age_convention": "exact"}, [(1, 1), (5, 5)]),
        ("age", "1.5|5.5", {"age_convention": "completed"}, [(1, 2), (5, 6)]),
        ("age", "0.25|0.5|0.75|5", {}, [(0.25, 0.25), (0.5, 0.5), (0.75, 0.75), (5, 6)]),
        ("age", "2.5|3|4.1", {}, [(2.5, 2.5), (3, 3), (4.1, 4.1)]),
        ("midpoint", "3|8", {}, [(3, 3), (8, 8)]),
        ("age_from", "0|5|20", {"max_age": 70}, [(0, 5), (5, 20), (20, 70)]),
        ("age", "1|80", {"top_age_open": True}, [(1, 2), (80, 90)]),
        ("Age (months)", "6|18", {}, [(0.5, 7 / 12), (1.5, 19 / 12)]),
        ("age", "0-11|12-59", {"age_unit": "months"}, [(0, 1), (1, 5)]),
        ("age", "1461", {"age_unit": "days", "age_convention": "exact"}, [(4, 4)]),
        ("age", "(0,4]|(4,9]", {"age_convention": "completed"}, [(1, 5), (5, 10)]),
        ("age_min;age_max", "0;5|5;10|10;", {}, [(0, 5), (5, 10), (10, 85)]),
        ("age_min;age_max", ";4|5;9", {}, [(0, 5), (5, 10)]),
        ("age_class;age_mid", "1;2.5|2;7.5", {}, [(2.5, 2.5), (7.5, 7.5)]),
        ("Age1;Age2", "1;1|2;4|5;Inf", {}, [(1, 2), (2, 5), (5, 85)]),
        ("age;age_unit", "6;months|6;years", {}, [(0.5, 7 / 12), (6, 7)]),
        ("age_years;age_months", "0;6|2;30", {}, [(0.5, 7 / 12), (2.5, 31 / 12)]),
    ],
)
def test_conventions(rows, header, ages, settings, expected):
    np.testing.assert_allclose([row[:2] for row in rows(table(ages, header), **settings)], expected)


def test_our_own_table_is_read_as_written(read):
    text = "age_lower,age_upper,tested,positive\n0,10,9,2\n1,1,10,3\n1,4,10,3\n5,9,20,4\n"
    assert read(text).survey.to_csv() == text


def test_the_whole_file_decides_whether_ages_are_exact(read):
    reading = read("site,age,result\nA,2.5,1\nA,3.1,0\nA,7.7,1\nB,5,1", where={"site": "B"})
    assert list(reading.survey.rows()) == [(5, 5, 1, 1)]


def test_a_mixed_column_gets_a_notice(read):
    assert "age_convention" in read(table("0.5|1|2")).notices[0]


def test_a_row_without_counts_still_ends_the_band_before_it(rows):
    assert rows("age_lower,n,pos\n0,10,1\n5,,\n10,10,8") == [(0, 5, 10, 1), (10, 85, 10, 8)]
