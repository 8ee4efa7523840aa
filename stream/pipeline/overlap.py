"""Lets each part of a chain work on a different frame."""

import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import NamedTuple

from filters.chain import Chain
from filters.engine import cores
from filters.frame import Frame
from stream.convert.composition import Stages

_PARTS = 4
_BOTTLENECK = 0.9


class Filtered(NamedTuple):
    before: Frame
    after: Frame
    stages: Stages = ()
    """Only if they were kept."""


class Overlap:
    """Every filter has serial stretches that leave a core idle, and this fills them. Each still
    sees its frames in order, so the result is the same. It adds delay, unless it is drained.

    The chain may be edited only after `drain`.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._parts = [ThreadPoolExecutor(1, "livelens-part") for _ in range(_PARTS)]
        self._begun: deque[tuple[Frame, Future[Frame]]] = deque()
        self._costs = [0.0] * _PARTS
        """Seconds for each frame, lately."""
        self._enabled: list[bool] = []

    def push(self, frame: Frame) -> Iterator[Filtered]:
        """Begin `frame`, and yield whichever earlier frame is due, with its result."""
        steps = self._steps(frame, [result for _, result in self._begun])
        result = Future[Frame]()
        result.set_result(frame)

        def take(before: Future[Frame], part: int, count: int, least: int) -> Frame:
            cores.share(least)
            picture, began = before.result(), time.perf_counter()
            for step in islice(steps, count):
                picture = step[1] if step else picture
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
        self._begun.append((frame, result))
        return self.drain(len(counts))

    def _steps(
        self, frame: Frame, earlier: list[Future[Frame]]
    ) -> Iterator[tuple[int, Frame] | None]:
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
            frame, result = self._begun.popleft()
            yield Filtered(frame, result.result())

    def close(self) -> None:
        for part in self._parts:
            part.shutdown()
