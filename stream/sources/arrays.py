"""Frames from Python."""

from collections.abc import Iterable, Iterator, Sized
from dataclasses import replace

import numpy as np

from filters.engine.buffers import Array
from filters.frame import ArrayReader, Frame
from stream.description import Description
from stream.sources.base import DEFAULT_RATE, Source


class ArraySource(Source):
    def __init__(self, items: Iterable[Array | Frame], rate: float | None = None) -> None:
        super().__init__()
        self._items, self.rate = items, rate or DEFAULT_RATE
        self.description = Description(timed=rate is not None)
        if isinstance(items, Sized):
            self.count, self.duration = len(items), len(items) / self.rate

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        read = ArrayReader()
        for index, item in enumerate(self._items):
            if isinstance(item, Frame) and item.taken is None and (item.time or not index):
                item = replace(item, taken=item.time)
            yield item if isinstance(item, Frame) else read(np.asarray(item), index / self.rate)
