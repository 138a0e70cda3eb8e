import pytest

from serofit.errors import InputError
from serofit.surveys.reading import read_survey
from serofit.surveys.settings import SurveySettings


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, or with None the file that the test has written."""

    def read(content, file="survey.csv", **settings):
        if content is not None:
            (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_survey(SurveySettings(file=file, **settings), tmp_path)

    return read


@pytest.fixture
def rows(read):
    return lambda content, **settings: list(read(content, **settings).survey.rows())


@pytest.fixture
def refused(read):
    def refused(content, **settings):
        with pytest.raises(InputError) as error:
            read(content, **settings)
        assert str(error.value).startswith(settings.get("file", "survey.csv"))
        return str(error.value)

    return refused
