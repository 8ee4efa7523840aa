"""What a run does to keep up with a camera."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from filters.base import Filter
from filters.chain import Chain
from filters.errors import Message
from filters.frame import Frame
from stream.libav import explained
from stream.messages import log
from stream.pipeline.governor import Governor
from stream.pipeline.outputs import Output
from stream.pipeline.workers import Feed

_LONGEST_CATCH_UP, _LONGEST_TRIAL = 3, 0.2
"""In seconds."""
_TRIALS = 5


class Manner(NamedTuple):
    """How a run behaves. By default it goes through a file as fast as it can, and exactly."""

    real_time: bool = False
    """A file plays at its own speed."""
    responsive: bool = False
    """Someone tunes it, so a short delay counts for more than many frames a second."""
    hurried: bool = False
    """No frame may take much longer than the others."""
    forgiving: bool = False
    """A filter that fails is switched off."""
    reports_drops: bool = True


@contextmanager
def forgiving(chain: Chain, hurried: bool, failed: Callable[[Filter], object]) -> Iterator[None]:
    """Meanwhile a filter that fails is switched off, and the others go on."""

    def report(culprit: Filter, error: Exception) -> None:
        if culprit.hides:
            return warn_of_card(explained(error))
        failed(culprit)
        log.warning("%s failed and is switched off: %s", culprit.name, explained(error))

    warn_of_card = lru_cache(1)(partial(log.warning, "a card is shown, because %s"))
    own = chain.on_error
    chain.on_error, chain.hurried = own or report, hurried
    try:
        yield
    finally:
        chain.on_error, chain.hurried, chain.economy = own, False, 0


class Pace:
    """Tells the governor how each frame went, and the feed how many frames may wait."""

    def __init__(self, chain: Chain, feed: Feed, least_backlog: int) -> None:
        self.governor, self._feed, self._least_backlog = Governor(chain), feed, least_backlog

    def begin(self, stopping: Callable[[], bool]) -> None:
        """Spend what a first frame costs on a trial, and reach the present, before any frame
        counts."""
        feed = self._feed
        while not (stopping() or feed.exhausted):
            if trial := feed.next():
                self.governor.begin(_rehearse(self.governor.chain, trial), feed.interval)
                break
        deadline = time.monotonic() + _LONGEST_CATCH_UP
        while feed.is_stale and not stopping() and time.monotonic() < deadline:
            feed.next()
        self._make_room()
        feed.begin()

    @property
    def is_behind(self) -> bool:
        return len(self._feed.queue) > 0

    @contextmanager
    def frame(self, outputs: Iterable[Output]) -> Iterator[None]:
        """Around the work on one frame."""
        began = time.perf_counter()
        yield
        spent, feed = time.perf_counter() - began, self._feed
        unwritten = max((each.backlog for each in outputs), default=0)
        recording = any(each.recording is not None for each in outputs)
        self.governor(spent, feed.interval, len(feed.queue), unwritten, recording)
        self._make_room()

    def _make_room(self) -> None:
        self._feed.allow(max(self._least_backlog, self.governor.backlog), self.governor.reserve)


def _rehearse(chain: Chain, trial: Frame) -> float:
    """Make the plans and buffers that this size needs, on a copy of the chain. Returns the
    seconds that a frame then takes: the least, as the first few also load kernels and search."""
    seconds: list[float] = []
    with suppress(Exception):  # The real run will report it.
        copy = chain.copy()
        copy.hurried = True
        copy(trial)
        while len(seconds) < _TRIALS and sum(seconds) < _LONGEST_TRIAL:
            trial = replace(trial.map_planes(lambda plane: np.roll(plane, 1, axis=0)), gap=False)
            began = time.perf_counter()
            copy(trial)
            seconds.append(time.perf_counter() - began)
    return min(seconds, default=0.0)


def costliest(chain: Chain, rate: float) -> Filter | None:
    """None if the filters are not to blame for a slow run."""
    running = [each for each in chain if each.enabled]
    is_heavy = sum(each.cost for each in running) * rate >= 0.7
    return max(running, key=lambda each: each.cost) if is_heavy else None


def slow_advice(chain: Chain, rate: float) -> Message:
    if (costly := costliest(chain, rate)) is None:
        return Message("the computer is too busy", "try a smaller size")
    hint = "begin --chain with scale=0.5" + (f", or use {costly.cheaper}" if costly.cheaper else "")
    return Message(f"{costly.name} takes {costly.cost * 1000:.0f} ms", "try a smaller size", hint)
