import pytest

COUNTS = "age,tested,positive\n1-4,40,12\n"


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        (COUNTS + "5-9,50,51", {}, ["row 3", "51 positive", "50 tested"]),
        (COUNTS + "5-9,50,-1", {}, ["row 3", "'-1'", "negative"]),
        (COUNTS + "5-9,50,12.5", {}, ["row 3", "'12.5'", "whole"]),
        (COUNTS + "5-9,5000,1.234", {}, ["row 3", "'1.234'", "whole"]),
        (COUNTS + "5-9,50,<5", {}, ["row 3", "'<5'", "not a number"]),
        (COUNTS + "5-9,50,-", {}, ["row 3", "none or unknown"]),
        (COUNTS + "5-9,1,250,700", {}, ["row 3", "4 cells"]),
        (COUNTS + '"5-9,50,35\n10-14,5,5\n15-19",5,5', {}, ["line 3", "quotation"]),
        (COUNTS + "-99,50,35", {}, ["row 3", "'-99'"]),
        (COUNTS + "1984,50,35", {}, ["row 3", "'1984'"]),
        (COUNTS + "9-5,50,35", {}, ["row 3", "ends before"]),
        (COUNTS + "adults,50,35", {}, ["row 3", "'adults'"]),
        (COUNTS + "5-9,50,35\n1-9,90,47", {}, ["overlaps", "'1-9'"]),
        (COUNTS + "5+,50,35", {"max_age": 4}, ["max_age"]),
        *(
            (COUNTS + f"{date},50,35", {}, ["row 3", date, "Excel"])
            for date in ("05-Sep", "Oct-14", "5/9/2024", "45540")
        ),
        ("age,prevalence\n1,0.3\n2,0.5", {}, ["number tested", "'prevalence'"]),
        ("age,positive\n1,12\n2,35", {}, ["number tested"]),
        ("age,n,prevalence\n1,10,0.3\n2,20,0.55\n3,20,0.65\n4,30,45", {}, ["row 5", "'45'"]),
        ("age,n,percent\n1,1000,0.3\n2,1000,0.5", {}, ["no value above 1"]),
        ("age,tested,positive\n", {}, ["no rows"]),
        ("age,tested,positive\n1,5,10,2\n2,5,10,3", {}, ["row 2", "4 cells"]),
        ("age,n,prevalence per 1000\n1,1000,20\n2,2000,45", {}, ["not a proportion"]),
        ("age,result\n1,pos\n2,-\n3,pos\n4,pos", {}, ["row 3", "'-'"]),
        ("", {}, ["no rows"]),
        ("age,result\n1,\n,pos", {}, ["no rows"]),
        ("1,40,12\n2,50,35", {}, ["header"]),
        (
            "age,measles_igg,rubella_igg\n1,1,0\n2,0,0",
            {},
            ["'rubella_igg'", "survey:\n  columns: {result: measles_igg}"],
        ),
        ("age,n,pos_a,pos_b\n1,10,4,5", {}, ["'pos_a', 'pos_b'"]),
        ("age,seropositive,n\n1,0,28\n1,1,12\n2,0,15\n2,1,35", {}, ["columns: {result: seropositive, tested: n}"]),
        ("age,result\n1,1\n2,2\n3,2", {}, ["cutoff", "codes"]),
        ("age,result\n1,1\n2,0\n3,0\n4,9", {}, ["row 5", "'9'"]),
        ("age,titre\n1,<20\n2,40\n3,5", {"cutoff": 10}, ["row 2", "'<20'", "either side"]),
        ("age,titre\n1,-99\n2,40\n3,5", {"cutoff": 10}, ["row 2", "'-99'"]),
        ("age\ttitre\n1\t1,250\n2\t40\n3\t5", {"cutoff": 10}, ["row 2", "thousands"]),
        ("age_years,age_months,result\n3,5,1\n7,11,0", {}, ["could each be the age"]),
        (COUNTS, {"columns": {"positive": "postive"}}, ["Did you mean 'positive'?"]),
        (COUNTS, {"where": {"site": "A"}}, ["no column 'site'"]),
        (COUNTS, {"sheet": "A"}, ["no sheets"]),
    ],
)
def test_refused(refused, text, settings, words):
    message = refused(text, **settings)
    assert [word for word in words if word not in message] == [], message


def test_all_problems_are_reported_at_once_with_the_rows_of_the_file(refused):
    message = refused("A title\n\nage,n,pos\n-99,10,5\n2,10,11\n\n3,10.5,1\n")
    assert [line[:8] for line in message.splitlines()[1:]] == ["- row 4:", "- row 5:", "- row 7:"]


def test_a_fault_of_every_row_is_not_listed_for_ever(refused):
    message = refused("age,result\n" + "1984,pos\n" * 500)
    assert message.count("\n") == 15
    assert "485 more rows" in message


def test_a_missing_file(refused):
    assert "no such file" in refused(None)
