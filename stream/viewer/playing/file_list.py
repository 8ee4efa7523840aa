"""Several clips or stacks: the user tunes the filters on one, and exports them all."""

import mimetypes
import os
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

from filters.errors import LivelensError
from stream.batch.plan import Outcome
from stream.model import Model
from stream.sources.formats import open_series
from stream.sources.formats.series import Request
from stream.sources.pictures import is_picture, natural_order


def separate_files(given: list[Path]) -> list[Path]:
    """Those of a folder, or of a choice of files, if each is a clip or a stack of its own.
    Stills, and the parts of one data set, are one source, and give none."""
    with suppress(OSError, LivelensError), ExitStack() as closing:
        paths = natural_order(given if len(given) > 1 else given[0].iterdir())
        clips, pictures = list(filter(_is_clip, paths)), list(filter(is_picture, paths))
        if len(clips) >= len(pictures):
            return natural_order(clips + pictures)
        first = open_series(Request(pictures[0], None, closing))
        if first and first.count > 1 and not set(pictures[1:]) & set(first.files):
            return natural_order(clips + pictures)
    return []


def files_in(what: object) -> list[Path]:
    """Of a source that a user has named, if it is a folder of separate files."""
    if not isinstance(what, str | os.PathLike) or what in ("", "demo") or str(what).isdecimal():
        return []
    return separate_files([Path(os.path.expanduser(what))])  # noqa: PTH111


def _is_clip(path: Path) -> bool:
    kind = mimetypes.guess_type(path)[0] or ""
    is_video = kind.startswith("video") or path.suffix.lower() in (".mkv", ".mts", ".y4m")
    return is_video and not (path.name.startswith(".") or is_picture(path))


class FileList(Model):
    def __init__(self) -> None:
        super().__init__()
        self.begin([])

    def begin(self, paths: list[Path]) -> None:
        self.paths = paths
        self.outcomes: dict[Path, Outcome] = {}
        """Of the last export of them all, so far."""

    def title(self, index: int) -> str:
        path = self.paths[index]
        outcome = self.outcomes.get(path)
        state = f": {outcome.state}" if outcome else ""
        return f"{index + 1} of {len(self.paths)}   {path.name}{state}"

    @property
    def summary(self) -> str:
        states = Counter(each.state for each in self.outcomes.values())
        return ", ".join(f"{count} {state}" for state, count in states.items())

    @property
    def is_in_trouble(self) -> bool:
        return any(each.state in ("failed", "damaged") for each in self.outcomes.values())
