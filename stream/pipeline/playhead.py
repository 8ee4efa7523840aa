"""Decides which frame comes next, and when."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from filters.frame import Frame
from stream.pipeline.workers import POLL_SECONDS, Feed
from stream.source import Source
from stream.sources.selection import Selection

_MOST_LATE = 0.1
"""Seconds. A file that falls further behind plays on from there, and does not rush."""


@dataclass(frozen=True)
class Playback:
    """By default a source is gone through once."""

    paused: bool = False
    """A live source goes on all the same."""
    looping: bool = False
    waits_at_end: bool = False
    alter: Callable[[Frame], Frame] | None = None
    """What is done to each frame first."""


@dataclass(frozen=True, eq=False)
class Cue:
    """Where to play from."""

    start: float
    selection: Selection | None = None
    """The planes that are looked at, if it is a stack."""


class Playhead:
    """Only the chain's thread may change it."""

    def __init__(
        self,
        source: Source,
        span: tuple[float, float],
        real_time: bool,
        tap: Callable[[Frame], None],
    ) -> None:
        self._source, self._span, self._tap = source, span, tap
        self._real_time, self.playback = real_time, Playback()
        self.count = source.count
        """How many frames it will give from the very start, if that is known."""
        self.cue = Cue(span[0])
        self.feed: Feed | None = None
        self.position = span[0]
        self.ended = False
        self.sought: float | None = span[0]
        """The time that `move` is to go to. Of several seeks that pile up, only the last counts."""
        self._held: Frame | None = None
        self._clock: float | None = None
        self._steps = 0
        """Time points that may pass although it is paused."""

    def seek(self, cue: Cue) -> None:
        self.cue, self.sought = cue, cue.start

    def step(self) -> None:
        self._steps += 1

    def move(self, whole: bool) -> Feed:
        """Make the seek. Unless it is needed `whole`, only what is looked at is read. A source that
        hangs stays where it is."""
        start, self.sought = self.sought or 0.0, None
        if self.feed is None or self.feed.stop():
            part = None if whole else self.cue.selection
            frames = part.frames(start) if part else None
            self.count = len(part.picture_of) if part else self._source.count
            self.feed = Feed(self._source, (start, self._span[1]), self._tap, frames)
            self.position, self.ended = start, False
            self._held = self._clock = None
            self._steps = 1
        return self.feed

    @property
    def rests(self) -> bool:
        return self.ended or (self.playback.paused and not self._steps)

    @property
    def is_over(self) -> bool:
        return self.ended and not self.playback.waits_at_end

    def next(self) -> Frame | None:
        """The next frame, if one is due soon."""
        assert self.feed
        frame = self._held = self._held or self.feed.next()
        if frame is None and self.feed.exhausted:
            self._meet_end()
        if frame is None or not self._is_due(frame):
            return None
        self._held, self.position = None, frame.time
        return self.playback.alter(frame) if self.playback.alter else frame

    def _meet_end(self) -> None:
        if self.rests and not self._source.live:
            time.sleep(POLL_SECONDS)
        elif self.playback.looping and self._source.seekable and self.position > self._span[0]:
            self.sought = self._span[0]
        else:
            self.ended = True

    def _is_due(self, frame: Frame) -> bool:
        now = time.monotonic()
        if self._source.live or not self._real_time:
            self._steps = 0
            return True
        if frame.track and frame.time == self.position:  # The rest of a time point.
            return True
        if self.rests:
            self._clock = None
            time.sleep(POLL_SECONDS)
            return False
        if self._steps or self._clock is None:
            self._steps = max(self._steps - 1, 0)
            self._clock = now - frame.time
        early = self._clock + frame.time - now
        if early < -_MOST_LATE:
            self._clock -= early
        time.sleep(min(max(early, 0), POLL_SECONDS))
        return early <= POLL_SECONDS
