"""Finds the frames that span a file's range of values."""

from collections.abc import Iterable

import numpy as np

from filters.frame import Frame
from filters.scene import full_range, occupied_range


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of so many indices, evenly from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).astype(int).tolist()


def extreme_frames(frames: Iterable[Frame]) -> list[Frame]:
    """The darkest and the brightest, both with lone pixels and without them."""
    records: dict[int, tuple[float, Frame]] = {}
    for frame in frames:
        reaches = np.ravel([occupied_range(frame), full_range(frame)] * np.array([-1, 1]))
        for kind, reach in enumerate(reaches):
            if kind not in records or reach > records[kind][0]:
                records[kind] = reach, frame
    return list(dict.fromkeys(frame for _, frame in records.values()))
