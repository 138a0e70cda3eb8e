"""One survey in many layouts, and the columns that could be taken for one another."""

import pytest

TWO_BANDS = [(1, 5, 40, 12), (5, 10, 50, 35)]
THREE_PEOPLE = [(3, 4, 2, 1), (20, 21, 1, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "age,tested,positive\n1-4,40,12\n5-9,50,35",
        "AgeGroup,nPos,nTested\n5-9,35,50\n1-4,12,40",
        "agemin,agemax,npos,ntot\n1,4,12,40\n5,9,35,50",
        "survey_year,n_sample,n_seropositive,age_min,age_max\n2012,40,12,1,4\n2012,50,35,5,9",
        "survey,total,counts,age_min,age_max,tsur,test\nA,40,12,1,4,2012,ELISA\nA,50,35,5,9,2012,ELISA",
        "Grupo de edad;Nº de muestras;Positivos\n1 a 4 años;40;12\n5 a 9 años;50;35",
        "Faixa etária;Examinados;Soropositivos;%\n1 a 4;40;12;30,0\n5 a 9;50;35;70,0",
        "Tranche d'âge;Effectif;Séropositifs\n1 à 4 ans;40;12\n5 à 9 ans;50;35",
        "age,No. tested,No. negative\n1-4,40,28\n5-9,50,15",
        "age,IgG+,IgG-\n1-4,12,28\n5-9,35,15",
        "age,reactive,non-reactive\n1-4,12,28\n5-9,35,15",
        "age,n,seroprevalence\n1-4,40,0.3\n5-9,50,0.7",
        "age,n,seropositive\n1-4,40,0.3\n5-9,50,0.7",
        "age,n,seronegative\n1-4,40,0.7\n5-9,50,0.3",
        "age,n,% positive\n1-4,40,30\n5-9,50,70",
        "age,n,% positive\n1-4,40,0.3\n5-9,50,0.7",
        "age,n,positive\n1-4,40,30%\n5-9,50,70.0 %",
        "age,n,Seroprevalence % (95% CI)\n1-4,40,30.0 (16.6–46.5)\n5-9,50,70.0 (55.4–82.1)",
        "age,N,Positive n (%)\n1-4,40,12 (30.0)\n5-9,50,35 (70.0)",
        "age,tested,n (%)\n1-4,40,12 (30.0%)\n5-9,50,35 (70.0%)",
        "age,tested,Positive % (n)\n1-4,40,30.0 (12)\n5-9,50,70.0 (35)",
        "age,Total n (%),Positive n (%)\n1-4,40 (44.4),12 (25.5)\n5-9,50 (55.6),35 (74.5)",
        "age,n/N\n1-4,12/40\n5-9,35/50",
        "age,Positive/tested (%)\n1-4,12/40 (30.0)\n5-9,35/50 (70.0)",
        "age,n,N\n1-4,12,40\n5-9,35,50",
        "age,n,total,%\n1-4,12,40,30\n5-9,35,50,70",
        "age,n,x\n1-4,40,12\n5-9,50,35",
        "age,population,enrolled,tested,positive\n1-4,9000,44,40,12\n5-9,8000,51,50,35",
        "age,n,pos,seronegative,lower,upper\n1-4,40,12,0.7,0.17,0.47\n5-9,50,35,0.3,0.55,0.82",
        "age,n,pos,lower,upper\n1-4,40,12,17,47\n5-9,50,35,55,82",
        "lower,upper,n,pos\n1,4,40,12\n5,9,50,35",
        "age,age_group,n,pos\n3,1-4,40,12\n7.5,5-9,50,35",
        "age,n_male,pos_male,n_female,pos_female,n,pos\n1-4,15,5,25,7,40,12\n5-9,20,15,30,20,50,35",
        "age,result,count\n1-4,pos,12\n1-4,neg,28\n5-9,pos,35\n5-9,neg,15",
        "age,serostatus,n\n1-4,1,12\n1-4,0,28\n5-9,1,35\n5-9,0,15",
        "Age,1-4,5-9\nTested,40,50\nPositive,12,35",
        ",tested,positive\n1-4,40,12\n5-9,50,35",
    ],
)
def test_counts(rows, text):
    assert rows(text) == TWO_BANDS


@pytest.mark.parametrize(
    "text",
    [
        "age,seropositive\n3,1\n3,0\n20,1",
        "age,result\n3,Pos\n3,NEG\n20,positive\n9,equivocal\n9,\n,pos",
        "age,rdt\n3,R\n3,NR\n20,R\n9,IND",
        "edad,sexo,resultado\n3,F,Reactivo\n3,M,No reactivo\n20,F,Reactivo",
        "age,IgG\n3,+\n3,-\n20,+\n9,+/-",
        "age,result\n3,Detected\n3,ND\n20,Detected",
        "age,seropositive,n_siblings\n3,1,5\n3,0,3\n20,1,1",
        "age,immune\n3,TRUE\n3,FALSE\n20,TRUE",
        "age,positivo\n3,S\n3,N\n20,S",
        "age,result\n3,1.0\n3,0.0\n20,1.0",
        "age,whatever\n3,yes\n3,no\n20,yes",
        "No,age,positive\n1,3,1\n2,3,0\n3,20,1",
        "Sample No,age,positive\n512,3,1\n77,3,0\n103,20,1",
        "Number,age,result\n512,3,1\n77,3,0\n103,20,1\n104,5,\n9,6,",
        "age,age_group,mother_age,vaccinated,smoking_status,result\n3,0-39,30,1,0,1\n3,0-39,31,1,1,0\n20,0-39,50,0,0,1",
        "age,age_min,age_max,result\n3,0,39,1\n3,0,39,0\n20,0,39,1",
        "age,titre,seropositive\n3,1.2,1\n3,400,0\n20,7,1",
        "name,age,result\n#1,3,1\n*Ana Lima,3,0\nMaria de la Cruz Lopez,20,1",
    ],
)
def test_one_row_a_person(rows, text):
    assert rows(text) == THREE_PEOPLE


@pytest.mark.parametrize(
    "text",
    [
        "age,titre\n3,10\n3,<10\n20,>1280\n9,-",
        "age,titer\n3,1:40\n3,<1:10\n20,1/160",
        "age;IgG (UI/ml)\n3;10,5\n3;9,99\n20;1.250,5",
        'age,result\n3,"1,250"\n3,neg\n20,≥10',
        "age,had_measles,status,measles_igg\n3,0,0,55\n3,1,1,2\n20,0,1,31",
    ],
)
def test_titres(rows, text):
    assert rows(text, cutoff=10) == THREE_PEOPLE


def test_a_cutoff_applies_to_titres_that_happen_to_be_0_and_1(rows):
    assert rows("age,titre\n3,0\n3,1", cutoff=10) == [(3, 4, 2, 0)]


def test_numbers_tested_that_look_like_row_numbers(rows):
    assert [row[2] for row in rows("age,n,pos\n1,1,0\n2,2,1\n3,3,3")] == [1, 2, 3]


def test_what_is_left_out_is_counted(read):
    reading = read("age,result\n3,pos\n3,neg\n4,equivocal\n5,NA\n6,not done\nunknown,pos")
    assert reading.left_out == {
        "people without an age": 1,
        "people without a result": 2,
        "people with an equivocal result": 1,
    }


@pytest.mark.parametrize(("rule", "expected"), [("drop", (36, 12)), ("positive", (40, 16)), ("negative", (40, 12))])
@pytest.mark.parametrize(
    "text",
    [
        "age,tested,positive,equivocal\n1,40,12,4",
        "age,tested,positive,negative,equivocal\n1,36,12,24,4",
        "age,positive,negative,equivocal\n1,12,24,4",
        "age,tested,negative,equivocal\n1,40,24,4",
    ],
)
def test_equivocal_counts(rows, text, rule, expected):
    assert rows(text, equivocal=rule) == [(1, 2, *expected)]


@pytest.mark.parametrize(
    ("text", "settings", "first", "notice"),
    [
        ("age,n,pos,prevalence\n1,40,12,0.6\n2,50,35,0.7", {}, (1, 2, 40, 12), "disagrees with the counts"),
        ("age,result,titre\n1,pos,3\n2,neg,4\n3,pos,50", {"cutoff": 10}, (1, 2, 1, 1), "titres in 'titre' disagree"),
        ("age_min,age_max,midpoint,n,pos\n1,4,9,40,12", {}, (1, 5, 40, 12), "outside their bands"),
        ("age,n,prevalence\n1,10,0.333", {}, (1, 2, 10, 3), "may be weighted"),
        ("age,result\n1,pos\n2,\n3,pos", {}, (1, 2, 1, 1), "Nobody is negative"),
        ("age,n,pos\n3,40,12\n8,30,20\n13,9,9", {}, (3, 4, 40, 12), "years apart"),
        ("age_group,n,pos\n1,40,12\n2,30,20", {}, (1, 2, 40, 12), "codes for groups"),
        ("age,n,pos,neg\n1,40,12,20", {}, (1, 2, 32, 12), "fewer than were tested"),
    ],
)
def test_a_disagreement_is_a_notice(read, text, settings, first, notice):
    reading = read(text, **settings)
    assert next(reading.survey.rows()) == first
    assert notice in " ".join(reading.notices)


def test_an_ordinary_table_has_no_notices(read):
    assert read("age,n,pos,neg,%\n1-4,30,10,20,33.3\n5-9,7,7,0,100\nTotal,37,17,20,45.9").notices == ()


def test_columns_may_be_named_by_numbers(rows):
    assert (
        rows("a,2018,2019\n1-4,12,40\n5-9,35,50", columns={"age": "A", "positive": 2018, "tested": 2019}) == TWO_BANDS
    )
