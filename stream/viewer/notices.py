"""What the window tells the user in passing."""

import logging
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stream.messages import message_of, redact
from stream.model import Model
from stream.storage.names import listed
from stream.viewer.tasks import Tasks


class Notice(NamedTuple):
    text: str
    warning: bool
    until: float
    path: Path | None = None


def printable(text: object) -> str:
    """One line with no password in it, whatever a name holds."""
    return "".join(each if each.isprintable() else " " for each in redact(str(text)))


class Notices(Model):
    """Any thread may `say` something. Its `handler` shows every warning that is logged."""

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self.current: list[Notice] = []
        """The recent warnings, and the latest of the rest."""
        self.caption: Notice | None = None
        """For those who cannot see the controls."""
        self.last_file: Path | None = None
        self.handler = logging.Handler(logging.WARNING)
        self.handler.emit = self._warn  # type: ignore[method-assign]

    def _warn(self, record: logging.LogRecord) -> None:
        self.say(message_of(record).plain, warning=True)

    def say(self, text: str, warning: bool = False, path: Path | None = None) -> None:
        seconds = 10 if warning or path else 3 + len(text) / 30
        self._tasks.post(
            self._add, Notice(printable(text), warning, time.monotonic() + seconds, path)
        )

    def tell_audience(self, text: str) -> None:
        self.caption = Notice(printable(text), False, time.monotonic() + 3)

    def _add(self, new: Notice) -> None:
        kept = [x for x in self.current if x.text != new.text and (x.warning or new.warning)]
        self.current = [*kept, new][-3:]

    def saved(self, paths: Sequence[Path] | None) -> None:
        if paths:
            self.last_file = paths[0].absolute()
            self.say(f"Saved {listed(paths)}", path=self.last_file)

    def clear(self) -> None:
        self.current, self.caption = [], None

    def expire(self) -> None:
        self.current = [each for each in self.current if each.until > time.monotonic()]
        if self.caption and self.caption.until < time.monotonic():
            self.caption = None
