import numpy as np
import pytest

from serofit.surveys.survey import Survey

NODES = (np.arange(64) + 0.5) / 64


def seroprevalence(age, foi, vaccination_rate):
    """Lifelong immunity, with vaccination from age 1 to 2."""
    return -np.expm1(-foi * age - vaccination_rate * np.clip(age - 1, 0, 1))


def fit(survey, start):
    """The maximum likelihood estimates, and their standard errors."""
    width = (survey.age_upper - survey.age_lower)[:, None]
    ages = survey.age_lower[:, None] + width * (NODES if width.any() else NODES[:1])
    exposure = np.array([ages, np.clip(ages - 1, 0, 1)])
    estimate = np.array(start)
    for _ in range(5):  # Fisher scoring
        susceptible = 1 - seroprevalence(ages, *estimate)
        slope, share = (exposure * susceptible).mean(axis=2), 1 - susceptible.mean(axis=1)
        weighted = slope / np.maximum(share * (1 - share), 1e-300)
        covariance = np.linalg.inv((weighted * survey.tested) @ slope.T)
        estimate = estimate + covariance @ weighted @ (survey.positive - survey.tested * share)
    return estimate, np.sqrt(np.diag(covariance))


@pytest.mark.parametrize("truth", [(0.2, 0.0), (0.2, 3.0), (0.02, 2.3)])
@pytest.mark.parametrize("spread", ["young", "clustered"])
def test_grouping_a_million_people_moves_no_estimate(truth, spread):
    random = np.random.default_rng(1)
    if spread == "young":
        ages = random.gamma(1.2, 12, 10**6)
    else:
        ages = np.abs(random.choice([0.8, 1.2, 6, 31, 60], 10**6) + random.laplace(0, 0.6, 10**6))
    ages = (np.minimum(ages, 99) + 0.01).round(4)
    survey = Survey.pooled(ages, ages, np.ones(len(ages)), random.random(len(ages)) < seroprevalence(ages, *truth))
    grouped = survey.grouped()
    assert len(grouped) <= 200
    assert (grouped.tested.sum(), grouped.positive.sum()) == (10**6, survey.positive.sum())
    estimate, error = fit(survey, truth)
    assert (np.abs(fit(grouped, truth)[0] - estimate) < 0.1 * error).all()


def test_a_small_survey_is_left_alone():
    survey = Survey.pooled([2, 1, 2], [3, 1, 3], [5, 6, 7], [1, 2, 3])
    assert list(survey.rows()) == [(1, 1, 6, 2), (2, 3, 12, 4)]
    assert survey.grouped() is survey


@pytest.mark.parametrize("limit", [1, 10, 200])
def test_the_limit_holds_with_bands_among_exact_ages(limit):
    ages = np.linspace(0, 60, 900)
    survey = Survey.pooled([*ages, 60], [*ages, 85], [2] * 901, [1] * 901)
    grouped = survey.grouped(limit)
    assert len(grouped) <= limit
    assert grouped.tested.sum() == 1802
    assert grouped.age_lower.min() >= 0
    if limit == 200:
        assert list(grouped.rows())[-1] == (60, 85, 2, 1)


def test_csv_round_trip(tmp_path):
    survey = Survey.pooled([0.5, 5], [0.5, 10], [10, 20], [1, 15])
    (tmp_path / "survey.csv").write_text(survey.to_csv())
    assert survey.to_csv() == "age_lower,age_upper,tested,positive\n0.5,0.5,10,1\n5,10,20,15\n"
    assert list(Survey.from_csv(tmp_path / "survey.csv").rows()) == list(survey.rows())
