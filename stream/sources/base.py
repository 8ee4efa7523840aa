"""What every source provides."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

from filters.frame import Frame
from stream.messages import Provenance, log

DEFAULT_RATE = 25.0


@dataclass(frozen=True)
class Stack:
    """How a TIFF's planes are arranged: its axes but for Y, X and samples, slowest first."""

    axes: str
    shape: tuple[int, ...]
    ome: bool = False
    interval: float | None = None
    """Seconds between time points."""
    spacing: float | None = None
    """Micrometres between Z planes."""

    @property
    def time_axis(self) -> int | None:
        """Time, or else one of the two kinds of axis that nobody has named."""
        return next((self.axes.index(name) for name in "TIQ" if name in self.axes), None)

    @property
    def tracks(self) -> int:
        """How many planes each time point has."""
        return 1 if self.time_axis is None else math.prod(self.shape) // self.shape[self.time_axis]


class Source:
    """Frames in order. Iterate over it, and close it."""

    name = "frames"
    live = False
    """Whether frames come at their own pace, so that a slow reader must lose some."""
    seekable = False
    rate = DEFAULT_RATE
    """The nominal frames per second. Timing comes from the frames themselves."""
    count: int | None = None
    duration: float | None = None
    files: tuple[Path, ...] = ()
    stack: Stack | None = None
    provenance: Provenance | None = None
    status = ""
    """What is wrong with a live source right now, if anything."""
    damage = ""
    """What could not be read, if anything."""

    def __init__(self) -> None:
        self.interrupted = threading.Event()
        """Set from another thread to make `frames` end soon."""
        self.details: dict[str, Any] = {}
        self.extras: dict[str, int] = {}
        """How many of each thing it holds beside the picture, such as audio tracks."""

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        """From time `start` on, which matters only if the source is seekable."""
        raise NotImplementedError

    def preview(self, count: int, start: float = 0.0) -> list[Frame]:
        """The first frames. Unless the source is live, `frames` will still give them all."""
        stream = self.frames(start)
        first = list(islice(stream, count))
        if not (self.live or self.seekable):
            self.frames = lambda start=0.0: chain(first, stream)  # type: ignore[method-assign]
        return first

    def close(self) -> None:
        """Release the file or device."""

    def note_damage(self, what: str) -> None:
        if not self.damage:
            self.damage = what
            log.warning("%s is damaged (%s); using what can be read", self.name, what)

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
