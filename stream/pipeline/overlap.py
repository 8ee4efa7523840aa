"""Lets each part of a chain work on a different frame."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from filters.chain import Chain
from filters.engine import cores
from filters.frame import Frame

_PARTS = 3
_BOTTLENECK = 0.9


class Overlap:
    """Every filter has serial stretches that leave a core idle, and this fills them. Each still
    sees its frames in order, so the result is the same. It adds delay, unless it is drained.

    The chain may be edited only after `drain`.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._parts = [ThreadPoolExecutor(1, "livelens-part") for _ in range(_PARTS)]
        self._begun: deque[tuple[Frame, Future[Frame]]] = deque()
        self._enabled: list[bool] = []

    def push(self, frame: Frame) -> Iterator[tuple[Frame, Frame]]:
        """Begin `frame`, and yield whichever earlier frame is due, with its result."""
        stages = self._stages(frame, [result for _, result in self._begun])
        result = Future[Frame]()
        result.set_result(frame)

        def step(before: Future[Frame], least: int) -> Frame:
            cores.share(least)
            return next(stages, (0, before.result()))[1]

        count = len(self._chain)
        parts = [index * _PARTS // count for index in range(count)]
        costs = np.bincount(
            np.array(parts, int), [each.cost * each.enabled for each in self._chain]
        )
        for part in parts:
            # Sharing out rows costs time too, so only a part that holds up the rest does it.
            holds_up = costs[part] * cores.THREADS >= _BOTTLENECK * costs.sum()
            least = cores.SPARINGLY if holds_up else cores.NEVER
            result = self._parts[part].submit(step, result, least if self._begun else cores.GLADLY)
        self._begun.append((frame, result))
        return self.drain(min(count, _PARTS))

    def _stages(self, frame: Frame, earlier: list[Future[Frame]]) -> Iterator[tuple[int, Frame]]:
        """A filter that fails is switched off, which moves those after it to other parts. The
        `earlier` frames must then be through first."""
        enabled = [each.enabled for each in self._chain]
        if enabled != self._enabled:
            wait(earlier)
        self._enabled = enabled
        earlier.clear()  # Or each frame would keep all before it alive.
        yield from self._chain.stages(frame)

    def drain(self, leave: int = 0) -> Iterator[tuple[Frame, Frame]]:
        while len(self._begun) > leave:
            frame, result = self._begun.popleft()
            yield frame, result.result()

    def close(self) -> None:
        for part in self._parts:
            part.shutdown()
