"""The errors that a user can act on. Each message is one line: the cause, then the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class LivelensError(Exception):
    """Something could not be done."""


class UsageError(LivelensError, ValueError):
    """The request itself is wrong: an unknown name or a bad value."""


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown `word`: its nearest known neighbour, or the choices."""
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return otherwise or f"choose from {', '.join(choices)}"
