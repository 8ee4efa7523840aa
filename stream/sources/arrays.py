"""Frames from Python."""

from collections.abc import Iterable, Iterator, Sized
from dataclasses import replace

import numpy as np

from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import ArrayReader, Frame
from stream.description import Description
from stream.source import DEFAULT_RATE, Source


class ArraySource(Source):
    def __init__(self, items: Iterable[Array | Frame], rate: float | None = None) -> None:
        super().__init__()
        lone = isinstance(items, np.ndarray) and (
            items.ndim < 3 or (items.ndim == 3 and items.shape[2] <= 4)
        )
        if lone or not isinstance(items, Iterable):
            raise UsageError("a source is a series of pictures", "pass one picture as [picture]")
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
