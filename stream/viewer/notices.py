"""What the window tells the user in passing."""

import logging
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stream.messages import NAMES_AN_OPTION, redact
from stream.model import Model
from stream.storage.names import listed
from stream.viewer.tasks import Tasks

_OPTIONAL_REMEDY = re.compile(
    r"(; see|, and|, or pass|, or leave out) --[a-z-]+$|; to keep them, use --chain .*$"
)
_IN_THE_WINDOW = {
    "'livelens cameras --modes'": "the Camera panel",
    "a smaller --size": "a smaller mode",
    "leave out --interval": "switch the time-lapse off",
}


class Notice(NamedTuple):
    text: str
    warning: bool
    until: float
    path: Path | None = None
    is_caption: bool = False
    """Whether it is shown in full screen too, as warnings are."""


def printable(text: object) -> str:
    """One line with no password in it, whatever a name holds."""
    return "".join(each if each.isprintable() else " " for each in redact(str(text)))


def in_window_words(message: str) -> str:
    """Without the remedies that only a command has, wherever the window has its own."""
    for typed, clicked in _IN_THE_WINDOW.items():
        message = message.replace(typed, clicked)
    return _OPTIONAL_REMEDY.sub("", message)


class Notices(Model):
    """Any thread may `say` something. Its `handler` shows every warning that is logged."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self.current: list[Notice] = []
        """The recent warnings, and the latest of the rest."""
        self.last_file: Path | None = None
        self.handler = logging.Handler(logging.WARNING)
        self.handler.emit = self._warn  # type: ignore[method-assign]

    def _warn(self, record: logging.LogRecord) -> None:
        if not NAMES_AN_OPTION.keys() & vars(record):
            self.say(in_window_words(record.getMessage()), warning=True)

    def say(self, text: str, warning: bool = False, path: Path | None = None) -> None:
        seconds = 10 if warning or path else 3 + len(text) / 30
        self._tasks.post(
            self._add, Notice(printable(text), warning, time.monotonic() + seconds, path)
        )

    def caption(self, text: str) -> None:
        self._add(Notice(printable(text), False, time.monotonic() + 3, is_caption=True))

    def _add(self, new: Notice) -> None:
        kept = [x for x in self.current if x.text != new.text and (x.warning or new.warning)]
        self.current = [*kept, new][-3:]

    def saved(self, paths: Sequence[Path] | None) -> None:
        if paths:
            self.last_file = paths[0].absolute()
            self.say(f"Saved {listed(paths)}", path=self.last_file)

    def clear(self) -> None:
        self.current = []

    def expire(self) -> None:
        self.current = [each for each in self.current if each.until > time.monotonic()]
