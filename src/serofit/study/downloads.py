"""Surveys that are downloaded, and kept only if their checksum is right."""

from pathlib import Path

from serofit.errors import InputError
from serofit.files import atomic, checksum
from serofit.surveys.settings import SurveySettings


def fetch(survey: SurveySettings, study: Path) -> None:
    """Download the file if it has a `url` and is not there, and check it if it has a `sha256`."""
    path = study / survey.file
    if survey.url and not path.exists():
        if not survey.sha256:
            raise InputError(f"{survey.file}: a survey with a `url` needs a `sha256`, so that it cannot change unseen.")
        import pooch

        pooch.get_logger().setLevel("WARNING")
        try:
            with atomic(path) as temporary:
                pooch.retrieve(survey.url, f"sha256:{survey.sha256}", fname=temporary.name, path=temporary.parent)
        except OSError as error:
            raise InputError(
                f"{survey.file}: could not download {survey.url} ({type(error).__name__}). "
                "Check the connection, or put the file there yourself."
            ) from None
        except ValueError:
            raise InputError(
                f"{survey.file}: {survey.url} is no address, or its file has another checksum than `sha256`, "
                "so nothing was kept. Check both."
            ) from None
    elif survey.sha256 and path.is_file() and checksum(path) != survey.sha256.lower():
        raise InputError(
            f"{survey.file}: its checksum is not the `sha256` given. Restore the file, or change that key."
        )
