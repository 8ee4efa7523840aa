"""Frames from Python."""

from collections.abc import Iterable, Iterator, Sized

import numpy as np

from filters.engine.buffers import Array
from filters.frame import ArrayReader, Frame
from stream.sources.base import DEFAULT_RATE, Source


class ArraySource(Source):
    def __init__(self, items: Iterable[Array | Frame], rate: float | None = None) -> None:
        super().__init__()
        self._items, self.rate = items, rate or DEFAULT_RATE
        if isinstance(items, Sized):
            self.count, self.duration = len(items), len(items) / self.rate

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        read = ArrayReader()
        for index, item in enumerate(self._items):
            # Copied, as a generator may fill the same buffer again while this frame is queued.
            yield item if isinstance(item, Frame) else read(np.array(item), index / self.rate)
