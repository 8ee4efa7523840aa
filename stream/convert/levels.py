"""The levels of black and of white, where the user has set none."""

import threading
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from filters.frame import Frame, Whole
from filters.scene import is_dim, is_measured, shown_range
from stream.convert.look import Span
from stream.convert.visible import DimRange, range_of_all

Key = tuple[int, int]
"""The side, which is 0 before the filters and 1 after them, and the channel."""
_SLACK = 0.15


def file_levels(frame: Frame, quick: bool) -> Span:
    """One range for the frame's whole file, or for a `quick` sample of it. Data that fills most of
    its scale is shown as it is."""
    if not (is_measured(frame) or is_dim(frame)):
        return 0, frame.peak
    low, high = range_of_all([frame, *(frame.volume.bounds(quick) if frame.volume else ())])
    fills = high - low >= frame.peak / 2 and low >= 0 and high <= frame.peak
    return (0, frame.peak) if fills or high == low else (low, high)


class Levels:
    """For pictures that are kept: one range from the first to the last. Any thread may ask."""

    def __init__(self) -> None:
        self._spans: dict[Key, Span] = {}
        self.stretches = False
        """Whether it has chosen a range from the data."""

    def __call__(self, key: Key, frame: Frame) -> Span:
        if key not in self._spans:
            self._spans[key] = file_levels(frame, quick=False)
            self.stretches |= self._spans[key] != (0, frame.peak)
        return self._spans[key]


class FollowingLevels(Levels):
    """For pictures that are watched. A file of measured data gets one range too, once a survey has
    been run by `later`. Until then, and for all other sources, the levels follow the picture."""

    def __init__(self, later: Callable[[Callable[[], None]], object] = lambda job: job()) -> None:
        super().__init__()
        self._later, self._lock = later, threading.Lock()
        self._followers: dict[object, DimRange] = defaultdict(lambda: DimRange(follows=True))
        self._followed: dict[Key, tuple[Frame, Span | None]] = {}
        self._volumes: dict[Key, Whole] = {}

    def __call__(self, key: Key, frame: Frame) -> Span:
        with self._lock:
            return self._of_file(key, frame) or self._follow(key, frame) or (0, frame.peak)

    def _follow(self, key: Key, frame: Frame) -> Span | None:
        """A frame counts once, however many show it."""
        if key not in self._followed or self._followed[key][0] is not frame:
            self._followed[key] = frame, self._followers[key, frame.measured](frame)
        return self._followed[key][1]

    def _of_file(self, key: Key, frame: Frame) -> Span | None:
        if not (frame.volume and is_measured(frame)):
            return None
        if frame.volume is not self._volumes.get(key):
            self._volumes[key] = frame.volume
            self._later(partial(self._survey, key, frame))
        if key not in self._spans:
            return None
        low, high = self._spans[key]
        dark, bright = map(float, shown_range(frame))
        slack = _SLACK * (high - low)  # A frame that the survey has missed may outgrow it.
        return dark if dark < low - slack else low, bright if bright > high + slack else high

    def _survey(self, key: Key, frame: Frame) -> None:
        if frame.volume is self._volumes[key]:  # Or the filters have changed again meanwhile.
            self._spans[key] = file_levels(frame, quick=True)
