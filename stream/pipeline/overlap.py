"""Lets each part of a chain work on a different frame."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import NamedTuple

from filters.chain import Chain
from filters.engine import cores
from filters.frame import Frame

_PARTS = 4
_BOTTLENECK = 0.9


Stage = tuple[int, Frame]
"""A picture, after so many filters."""


class Filtered(NamedTuple):
    before: Frame
    after: Frame
    stages: Sequence[Stage] = ()


class Overlap:
    """Every filter has serial stretches that leave a core idle, and this fills them. Each still
    sees its frames in order, so the result is the same. It adds delay, unless it is drained.

    The chain may be edited only after `drain`.
    """

    def __init__(self, chain: Chain, keeps_stages: bool = False) -> None:
        self._chain, self._keeps_stages = chain, keeps_stages
        self._parts = [ThreadPoolExecutor(1, "livelens-part") for _ in range(_PARTS)]
        self._begun: deque[tuple[Frame, Future[Frame], list[Stage]]] = deque()
        self._costs = [0.0] * _PARTS
        """Seconds for each frame, lately."""
        self._enabled: list[bool] = []

    def push(self, frame: Frame) -> Iterator[Filtered]:
        """Begin `frame`, and yield whichever earlier frame is due, with its result."""
        steps = self._steps(frame, [result for _, result, _ in self._begun])
        stages: list[Stage] = []
        result = Future[Frame]()
        result.set_result(frame)

        def take(before: Future[Frame], part: int, count: int, least: int) -> Frame:
            cores.share(least)
            picture, began = before.result(), time.perf_counter()
            for stage in filter(None, islice(steps, count)):
                picture = stage[1]
                if self._keeps_stages:
                    stages.append(stage)
            self._costs[part] += 0.1 * (time.perf_counter() - began - self._costs[part])
            return picture

        total = self._chain.most_steps
        counts = Counter(index * _PARTS // total for index in range(total))
        for part, count in counts.items():
            # Sharing out rows costs time too, so only a part that holds up the rest does it.
            holds_up = self._costs[part] * cores.THREADS >= _BOTTLENECK * sum(self._costs)
            least = cores.SPARINGLY if holds_up else cores.NEVER
            least = least if self._begun else cores.GLADLY
            result = self._parts[part].submit(take, result, part, count, least)
        self._begun.append((frame, result, stages))
        return self.drain(len(counts))

    def _steps(self, frame: Frame, earlier: list[Future[Frame]]) -> Iterator[Stage | None]:
        """A filter that fails is switched off, which moves those after it to other parts. The
        `earlier` frames must then be through first."""
        enabled = [each.enabled for each in self._chain]
        if enabled != self._enabled:
            wait(earlier)
        self._enabled = enabled
        earlier.clear()  # Or each frame would keep all before it alive.
        yield from self._chain.steps(frame)

    def drain(self, leave: int = 0) -> Iterator[Filtered]:
        while len(self._begun) > leave:
            frame, result, stages = self._begun.popleft()
            yield Filtered(frame, result.result(), stages)

    def close(self) -> None:
        for part in self._parts:
            part.shutdown()
