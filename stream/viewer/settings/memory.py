"""What the window remembers from one run to the next."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from filters.errors import LivelensError
from stream.messages import redact_address
from stream.model import Model
from stream.storage.names import RECORDINGS, free_name, with_ending
from stream.storage.owner import write_whole

Setup = dict[str, Any]
_MOST_RECENT, _MOST_FILES = 8, 500
CAMERA_PREFIXES = "camera:", "mm:"
_TEXT = r'("(?:\\.|[^"\\])*")'
_COMMENT = re.compile(_TEXT + r"|(?://|#)[^\n]*|/\*.*?\*/", re.DOTALL)
_LAST_COMMA = re.compile(_TEXT + r"|,(?=\s*[]}])")


class Memory(Model):
    """Whatever is missing or damaged takes its default."""

    def __init__(self) -> None:
        super().__init__()
        self._path = Path(platformdirs.user_config_dir("livelens")) / "window.json"
        stored, self.warning = self._read()

        def held(key: str, default: Any) -> Any:
            value = stored.get(key)
            value = float(value) if type(value) is int and type(default) is float else value
            sound = not isinstance(value, list) or all(isinstance(each, str) for each in value)
            return value if sound and type(value) is type(default) else default

        self.recent: list[str] = held("recent", [])[:_MOST_RECENT]
        self.presets: list[str] = held("presets", [])
        """The files that were saved or loaded."""
        self.panels: set[str] = set(held("panels", ["filters"]))
        self.layout: list[str] = held("layout", [])
        """The toolkit's own description of where things are."""
        self.camera: str = held("camera", "")
        """The key of the one that was used last, which may be an address."""
        self.folder = Path(held("folder", "") or usual_folder())
        self._unchosen = None if held("folder", "") else self.folder
        self.raw: bool = held("raw", False)
        self.interval: float = held("interval", 0.0)
        """Of a time-lapse, in seconds; 0 for an ordinary recording."""
        self.offered_models: bool = held("offered_models", False)
        self.sends_at_start: bool = held("sends_at_start", False)
        self.sends_from_tray: bool = held("sends_from_tray", False)
        self._setups = _setups_in(stored)
        self._changed: dict[str, Setup] = {}

    def _read(self) -> tuple[dict[str, Any], str]:
        """The settings, and what the user should know about them."""
        try:
            data = self._path.read_bytes()
        except OSError:
            return {}, ""
        with suppress(ValueError, TypeError, RecursionError):
            return dict(_parsed(data)), ""
        copy = free_name(with_ending(self._path, ".damaged"))
        with suppress(OSError):
            self._path.rename(copy)
            return {}, f"The window's settings cannot be read, and are kept in {copy}."
        return {}, ""

    @property
    def setups(self) -> dict[str, Setup]:
        """How each source was left, by its key."""
        return self._setups | self._changed

    def note_setup(self, key: str, setup: Setup) -> None:
        self._changed = self._changed | {key: setup}

    def note_source(self, what: object) -> None:
        """An address that may hold a password is never stored."""
        if isinstance(what, str | os.PathLike):
            text = str(what)
            if os.path.lexists(text):
                text = str(Path(text).absolute())
            elif not (text.startswith("mm:") or ("://" in text and redact_address(text) == text)):
                return
            self.recent = list(dict.fromkeys([text, *self.recent]))[:_MOST_RECENT]

    def note_preset(self, path: Path) -> None:
        self.presets = list(dict.fromkeys([str(path.absolute()), *self.presets]))

    def save(self) -> bool:
        """Whether it could. What another window has meanwhile stored of other sources stays."""
        changed, (on_disk, _) = self._changed, self._read()
        others = {key: each for key, each in _setups_in(on_disk).items() if key not in changed}
        old = [key for key in others if not key.startswith(CAMERA_PREFIXES)][:-_MOST_FILES]
        names = "recent", "presets", "layout", "camera", "raw", "interval", "offered_models"
        habits = "sends_at_start", "sends_from_tray"
        stored = {name: getattr(self, name) for name in (*names, *habits)} | {
            "panels": sorted(self.panels),
            "folder": "" if self.folder == self._unchosen else str(self.folder),
            "setups": {key: each for key, each in others.items() if key not in old} | changed,
        }
        with suppress(LivelensError):
            return bool(write_whole(self._path, json.dumps(stored).encode(), overwrite=True))
        return False


def usual_folder() -> Path:
    if RECORDINGS.is_dir():
        return RECORDINGS
    own = platformdirs.user_pictures_path(), platformdirs.user_videos_path()
    return next(filter(Path.is_dir, own), own[0]) / "livelens"


def _parsed(data: bytes) -> Any:
    """JSON as people edit it: with comments and last commas, and in Windows' own encoding."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252")
    return json.loads(_LAST_COMMA.sub(r"\1", _COMMENT.sub(r"\1", text)))


def _setups_in(stored: dict[str, Any]) -> dict[str, Setup]:
    held = stored.get("setups")
    items = held.items() if isinstance(held, dict) else ()
    return {key: each for key, each in items if isinstance(each, dict)}
