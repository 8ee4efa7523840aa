"""What the window remembers from one run to the next."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from filters.errors import LivelensError
from stream.messages import redact_address
from stream.storage.owner import write_whole

_MOST_RECENT = 8


class Memory:
    """Whatever is missing or damaged takes its default."""

    def __init__(self) -> None:
        self._path = Path(platformdirs.user_config_dir("livelens")) / "window.json"
        stored: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError, RecursionError):
            stored = dict(json.loads(self._path.read_bytes()))

        def words(key: str, default: list[str]) -> list[str]:
            held = stored.get(key)
            sound = isinstance(held, list) and all(isinstance(each, str) for each in held)
            return list(stored[key]) if sound else default

        self.recent = words("recent", [])[:_MOST_RECENT]
        self.panels = set(words("panels", ["filters", "camera"]))
        self.layout = words("layout", [])
        """The toolkit's own description of where things are."""

    def note_source(self, what: object) -> None:
        """An address that may hold a password is never stored."""
        if isinstance(what, str | os.PathLike):
            text = str(what)
            if os.path.lexists(text):
                text = str(Path(text).absolute())
            elif not (text.startswith("mm:") or ("://" in text and redact_address(text) == text)):
                return
            self.recent = list(dict.fromkeys([text, *self.recent]))[:_MOST_RECENT]

    def save(self) -> None:
        stored = {"recent": self.recent, "panels": sorted(self.panels), "layout": self.layout}
        with suppress(LivelensError):
            write_whole(self._path, json.dumps(stored).encode(), overwrite=True)
