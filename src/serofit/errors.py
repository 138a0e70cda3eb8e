"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class SerofitError(Exception):
    """Something that serofit can explain. Commands print it without a traceback."""


class InputError(SerofitError, ValueError):
    """Bad input. The message names the file, the place and the remedy."""


class SolverError(SerofitError, RuntimeError):
    """A solve or a fit that did not converge, and so has no result."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = {name.lower(): name for name in known}
    nearest = get_close_matches(str(word).lower(), names, n=1)
    if nearest:
        return f"Did you mean '{names[nearest[0]]}'?"
    return f"Choose from: {', '.join(names.values())}." if names else "Remove it."
