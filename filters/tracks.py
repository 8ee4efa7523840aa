"""A filter's copies for the channels and Z planes of a stack, each with a history of its own."""

import io
import os
import pickle
import tempfile
from collections import deque
from contextlib import suppress
from typing import IO, Any

import numpy as np
import platformdirs

from filters.base import Filter
from filters.frame import Frame

RESIDENT_BYTES = 2**25
"""Of one frame for each track. The histories of further tracks wait on disk."""
_PLAIN = (np.ndarray, np.generic, np.dtype, list, tuple, dict, deque, float, int, str, bytes, type)


class Tracks:
    def __init__(self, original: Filter) -> None:
        self._original = original
        self._twins: dict[int, Filter] = {}
        self._parked: dict[int, tuple[int, int, list[Any]]] = {}
        """Where each history is in the file, the room that it has, and what stayed in memory."""
        self._visitor: int | None = None
        self._file: IO[bytes] | None = None

    def __call__(self, frame: Frame) -> Filter:
        """The filter for this frame's track."""
        if not frame.track:
            return self._original
        twin = self._twins.get(frame.track) or self._twins.setdefault(
            frame.track, self._original.copy()
        )
        if frame.track * frame.luma.nbytes > RESIDENT_BYTES and frame.track != self._visitor:
            if self._visitor is not None:
                with suppress(OSError):  # With no room on disk, it stays in memory.
                    self._park(self._visitor)
            if not vars(twin):
                self._fetch(frame.track)
            self._visitor = frame.track
        twin.values = self._original.values
        return twin

    def _park(self, track: int) -> None:
        twin, kept, data = self._twins[track], list[Any](), io.BytesIO()

        class Parker(pickle.Pickler):
            def persistent_id(self, thing: Any) -> int | None:
                if thing is None or (_is_made_of_arrays(thing) and thing is not twin.values):
                    return None
                kept.append(thing)
                return len(kept) - 1

        Parker(data, 5).dump(vars(twin))
        self._file = file = self._file or scratch_file()
        place, room, _ = self._parked.get(track, (0, 0, []))
        if data.tell() > room:
            place, room = file.seek(0, os.SEEK_END), data.tell()
        file.seek(place)
        file.write(data.getbuffer())
        file.flush()
        self._parked[track] = place, room, kept
        vars(twin).clear()

    def _fetch(self, track: int) -> None:
        place, _, kept = self._parked[track]

        class Fetcher(pickle.Unpickler):
            def persistent_load(self, index: int) -> Any:
                return kept[index]

        assert self._file
        self._file.seek(place)
        vars(self._twins[track]).update(Fetcher(self._file).load())

    def clear(self) -> None:
        if self._file:
            self._file.close()
        self._twins, self._parked, self._visitor, self._file = {}, {}, None, None

    def __del__(self) -> None:
        self.clear()


def _is_made_of_arrays(thing: object) -> bool:
    ours = type(thing).__module__.startswith("filters.") and not isinstance(thing, Filter)
    return ours or isinstance(thing, (*_PLAIN, pickle.PickleBuffer))


def scratch_file() -> IO[bytes]:
    """In the cache where possible, as the usual temporary folder may itself be in memory."""
    with suppress(OSError):
        folder = os.environ.get("LIVELENS_CACHE") or platformdirs.user_cache_dir(
            "livelens", ensure_exists=True
        )
        return tempfile.TemporaryFile(dir=folder)
    return tempfile.TemporaryFile()
