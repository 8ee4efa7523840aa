"""What the window tells the user in passing."""

import logging
import re
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from stream.messages import NAMES_AN_OPTION, redact
from stream.storage.names import listed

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


class Notices(logging.Handler):
    """As a handler, it shows every warning that is logged."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._recent: deque[Notice] = deque(maxlen=3)
        self.last_file: Path | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if not NAMES_AN_OPTION.keys() & vars(record):
            self.say(in_window_words(record.getMessage()), warning=True)

    def say(self, text: str, warning: bool = False, path: Path | None = None) -> None:
        seconds = 10 if warning or path else 3 + len(text) / 30
        self._recent.append(Notice(printable(text), warning, time.monotonic() + seconds, path))

    def caption(self, text: str) -> None:
        self._recent.append(Notice(printable(text), False, time.monotonic() + 3, is_caption=True))

    def saved(self, paths: Sequence[Path] | None) -> None:
        if paths:
            self.last_file = paths[0].absolute()
            self.say(f"Saved {listed(paths)}", path=self.last_file)

    def clear(self) -> None:
        self._recent.clear()

    @property
    def current(self) -> list[Notice]:
        """Every recent warning, and the latest of the rest."""
        fresh = [each for each in list(self._recent) if each.until > time.monotonic()]
        plain = [each for each in fresh if not each.warning]
        return list({each.text: each for each in fresh if each not in plain[:-1]}.values())
