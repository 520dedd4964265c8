"""The one exception that users are meant to see, and help in wording it."""

import difflib
import logging
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class NashboError(ValueError):
    """Something that the user can put right. The message names the cause and the remedy."""


def warn(message: str) -> None:
    """Say what the user may want to know. Whatever could make a number wrong is an error."""
    logging.getLogger("nashbo").warning(f"Warning: {message}")


def suggest(word: object, valid: Iterable[str]) -> str:
    """Return a sentence with the valid word nearest to a misspelt word, or with all valid words."""
    by_lower_case = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(str(word).lower()[:100], by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), 40)}."


def quote(value: object) -> str:
    """Return the repr of a user's value, shortened for a message."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 80
    return shortener.repr(value)


@contextmanager
def faults_in(place: object, remedy: str = "") -> Iterator[None]:
    """Put the place before an error's message, and any remedy after it."""
    try:
        yield
    except NashboError as error:
        message = f"{place}: {error}. {remedy}" if remedy else f"{place}: {error}"
        raise NashboError(message) from None


def listing(names: Iterable[str], most: int = 24) -> str:
    """Return the names joined by commas, without the middle if there are more than `most`."""
    names = list(names)
    return ", ".join(names if len(names) <= most else [*names[: most // 2], "...", names[-1]])
