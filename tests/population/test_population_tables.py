"""Life tables and pyramids."""

import numpy as np
import pytest

from serofit.errors import InputError
from serofit.population.life_table import read_life_table
from serofit.population.pyramid import read_pyramid

AGES = np.array([0, 1, 5, 40, 70])
LABELS = ["<1", "1-4", "5-39", "40-69", "70+"]
RATES = np.array([0.03, 0.002, 0.003, 0.01, 0.1])
SURVIVAL = np.exp(-np.cumsum([0, *(RATES[:-1] * np.diff(AGES))]))
RISKS = np.append(1 - SURVIVAL[1:] / SURVIVAL[:-1], 1)


@pytest.fixture
def save(tmp_path):
    def save(text=None, **columns):
        if text is None:
            lines = [columns, *zip(*columns.values(), strict=True)]
            text = "\n".join(",".join(map(str, line)) for line in lines)
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv", "table.csv"

    return save


@pytest.mark.parametrize(
    "columns",
    [
        {"age": AGES, "mx": RATES},
        {"Age group": LABELS[::-1], "nMx": RATES[::-1]},
        {"age": AGES, "death rate": 1000 * RATES},
        {"age": AGES, "Deaths per 100000": 1e5 * RATES},
        {"age": AGES, "deaths": (1e4 * RATES).round(), "population": [10_000] * 5},
        {
            "x": AGES,
            "n": [1, 4, 35, 30, ""],
            "qx": RISKS,
            "lx": 1e5 * SURVIVAL,
            "Lx": range(5),
            "ex": [70, 0, 0, 0, 10],
        },
        {"sex": ["male"] * 5 + ["both"] * 5, "age": [*AGES, *AGES], "mx": [*(2 * RATES), *RATES]},
        {"age": AGES, "mx_male": 2 * RATES, "mx_female": RATES / 2, "mx_total": RATES},
    ],
)
def test_life_tables(save, columns):
    population = read_life_table(*save(**columns))
    assert population.edges.tolist() == [*AGES, np.inf]
    np.testing.assert_allclose(population.level, SURVIVAL)
    np.testing.assert_allclose(population.death_rate, RATES)


@pytest.mark.parametrize(
    "column", [{"lx": SURVIVAL}, {"Survivors": 1e5 * SURVIVAL}, {"qx": RISKS}, {"qx": 1e3 * RISKS}]
)
def test_an_unknown_last_rate_is_assumed_with_a_notice(save, column):
    population = read_life_table(*save(age=[0, 10, 20, 30, 40], **column))
    np.testing.assert_allclose(population.level, SURVIVAL)
    assert population.death_rate[-1] == population.death_rate[-2]
    assert "from age 40 was taken to be that just before" in population.notices[-1]


def test_survivors_that_reach_zero_end_life(save):
    population = read_life_table(*save(age=[0, 30, 60, 70, 80], lx=[100, 100, 100, 0, 0]))
    assert population.years_lived() == 70


def test_the_sexes_are_averaged_with_a_notice(save):
    population = read_life_table(*save(age=[0, 50], mx_male=[0.02, 0.02], mx_female=[0.01, 0.01]))
    assert population.density(50) == pytest.approx((np.exp(-1) + np.exp(-0.5)) / 2)
    assert population.years_lived() == pytest.approx(75, abs=0.3)
    assert "averaged" in " ".join(population.notices)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,lx\n0,100\n40,90\n80,95", "row 4: '95'.*only fall"),
        ("age,mx\n0,0.01\n40,-0.1", "row 3: '-0.1'.*negative"),
        ("age,mx\n0,0.01\n40,", "row 3.*not a number"),
        ("age,mx\n20,0.01\n40,0.1", "start at age 0"),
        ("age,mx\n0-4,0.01\n5-9,0.01\n15+,0.1", "gap between '5-9' and '15\\+'"),
        ("age,mx\n0,0.0001\n40,0.0001", "life expectancy"),
        ("age,mx\n0,0\n40,0", "nobody dies"),
        ("age,deaths,population\n0,500,10\n40,1,10", "row 2.*fewer than the deaths"),
        ("year,age,mx\n2000,0,0.01\n2000,40,0.1\n2001,0,0.02\n2001,40,0.2", "'year' has '2000', '2001'"),
        ("age,mx_2000,mx_2001\n0,0.01,0.02\n40,0.1,0.2", "could each be"),
        ("age,height\n0,50\n40,170", "survivors \\(lx\\)"),
    ],
)
def test_nonsense_life_tables(save, text, words):
    with pytest.raises(InputError, match=f"^table.csv: .*{words}"):
        read_life_table(*save(text))


def test_belgium(shared):
    population = read_life_table(shared / "populations" / "belgium_2006.csv", "belgium")
    assert population.death_rate[[0, -1]].tolist() == [489 / 118366, 996 / 2146]
    assert population.years_lived() == pytest.approx(79.3, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [
        "age,population\n0-4,5000\n5-59,27500\n60+,2500\nTotal,35000",
        "age,people\n0,5000\n5,27500\n60,2500",
        "age_lower,age_upper,n\n0,5,5000\n5,60,27500\n60,85,2500",
        "Edad;Hombres;Mujeres\n60 y más;1.000;1.500\n5 a 59;13.500;14.000\n0 a 4;2.500;2.500",
        "Age,M,F\n0-4,-2500,2500\n5-59,-13500,14000\n60+,-1000,1500",
        "age,male,female,total,percent\n0-4,1,1,5000,1\n5-59,1,1,27500,2\n60+,1,1,2500,3",
        "age,sex,count\n0-4,F,20\n0-4,M,30\n5-59,F,200\n5-59,M,75\n60+,F,20\n60+,M,5",
        "age,share\n0-4,10%\n5-59,55%\n60+,5%",
    ],
)
def test_pyramids(save, text):
    population = read_pyramid(*save(text))
    assert population.edges.tolist() == [0, 5, 60, 85]
    np.testing.assert_allclose(population.density([2, 30, 70, 90]), [1, 0.5, 0.1, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,population\n0-4,5\n10+,7", "gap"),
        ("age,population\n0-4,5\n5+,-7", "negative"),
        ("age,population\n0-4,0\n5+,0", "no people"),
        ("age,2010,2020\n0-4,5,6\n5+,7,8", "no column"),
        ("age,population\n0-4,5\n05-Sep,7", "Excel"),
    ],
)
def test_nonsense_pyramids(save, text, words):
    with pytest.raises(InputError, match=words):
        read_pyramid(*save(text))
