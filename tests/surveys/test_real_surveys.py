"""Other people's files, exactly as they saved them."""

import json

import pandas as pd
import pytest

from serofit.errors import InputError
from serofit.surveys.reading import read_strata, read_survey
from serofit.surveys.settings import SurveySettings


def test_every_file_as_saved(shared):
    folder = shared / "surveys" / "as_saved"
    for entry in json.loads((folder / "expected.json").read_text(encoding="utf-8")):
        settings = SurveySettings(file=entry["file"], **entry["settings"])
        if "refused" in entry:
            with pytest.raises(InputError, match=entry["refused"]):
                read_survey(settings, folder)
            continue
        survey = read_survey(settings, folder).survey
        found = {
            "tested": survey.tested.sum(),
            "positive": survey.positive.sum(),
            "first": [survey.age_lower[0], survey.age_upper[0]],
            "last": [survey.age_lower[-1], survey.age_upper[-1]],
        }
        assert entry == entry | {key: value for key, value in found.items() if key in entry}


def test_whole_ages_are_completed_years(shared):
    survey = read_survey(SurveySettings(file="hav_bg_1964.csv"), shared / "surveys").survey
    assert next(survey.rows()) == (1, 2, 16, 3)


@pytest.mark.parametrize("file", ["nhanes_hepatitis_a.csv", "nhanes_hepatitis_b.csv", "nhanes_mmrv.csv"])
def test_nhanes_is_read_one_survey_and_marker_at_a_time(shared, file):
    with pytest.raises(InputError, match="'survey' holds several surveys"):
        read_survey(SurveySettings(file=file), shared / "surveys")
    for marker, rows in pd.read_csv(shared / "surveys" / file).groupby("marker"):
        settings = SurveySettings(file=file, where={"marker": marker}, by="survey", top_age_open=True)
        readings = read_strata(settings, shared / "surveys")
        for cycle, own in rows.groupby("survey"):
            survey = readings[cycle].survey
            assert survey.positive.tolist() == own.positive.tolist()
            assert survey.tested.tolist() == (own.positive + own.negative).tolist()
            assert survey.age_upper[-1] == max(85, own.age.max() + 10)
