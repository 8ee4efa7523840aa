"""What can go wrong that a user can act on."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple


class Message(NamedTuple):
    """An error, a warning or a note. It is kept in parts, since each place words it differently."""

    cause: str
    remedy: str = ""
    hint: str = ""
    """A further remedy, which is of use only where commands are typed."""

    @property
    def plain(self) -> str:
        """For the window and the page."""
        return f"{self.cause}; {self.remedy}" if self.remedy else self.cause

    def __str__(self) -> str:
        if not self.hint:
            return self.plain
        return self.plain + (", or " if self.remedy else "; ") + self.hint


class LivelensError(Exception):
    """Something could not be done. Its text is one line: the cause, then the remedy."""

    def __init__(self, cause: object = "", remedy: str = "", hint: str = "") -> None:
        self.message = Message(str(cause), remedy, hint)
        super().__init__(str(self.message))


class UsageError(LivelensError, ValueError):
    """The request itself is wrong: an unknown name or a bad value."""


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The remedy for an unknown `word`: its nearest known neighbour, or the choices."""
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f"did you mean '{nearest[0]}'?"
    return otherwise or f"choose from {', '.join(choices)}"
