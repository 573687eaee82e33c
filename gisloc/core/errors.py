"""The errors that users see, and the phrases that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class GislocError(Exception):
    """A fault that the user can mend. Its message is all that the command line prints."""

    exit_status = 2


class InputError(GislocError, ValueError):
    """A file, setting or argument is wrong. The message names the place, the value and the remedy."""


class InfeasibleError(GislocError):
    """No plan can meet the model's requirements. The message says why, and what would work."""

    exit_status = 3


class NoPlanError(GislocError):
    """The method found no plan, though one may exist."""

    exit_status = 3


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put a file, table or plan in front of any message raised within."""
    try:
        yield
    except GislocError as error:
        raise type(error)(f"{place}: {error}") from None


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest known word, or else lists the choices."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {listing(choices, 40)}." if choices else "There are none to choose from."
