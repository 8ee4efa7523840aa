"""The profile along a line."""

import math
from collections.abc import Sequence

import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from stream.convert.marks import true_length
from stream.description import Description
from stream.measuring.counts import Box, Pair, calibrated, counts_in, named
from stream.measuring.table import Table

Line = tuple[int, int, int, int]
"""The x and y of the first pixel, and of the last."""


def profile(line: Line, pairs: Sequence[Pair], description: Description) -> Table:
    """At steps of about a pixel. Between pixels, their values are interpolated."""
    (left, right), (top, bottom) = sorted(line[::2]), sorted(line[1::2])
    steps = round(math.hypot(right - left, bottom - top)) + 1
    xs, ys = np.linspace(line[:2], line[2:], steps).T

    def along(frame: Frame) -> Array:
        values = counts_in(frame, Box(left, top, right - left + 1, bottom - top + 1))

        def row(y: Array) -> Array:
            low, high = (values[y - top, end(xs).astype(int) - left] for end in (np.floor, np.ceil))
            return low + (high.astype(float) - low) * (xs % 1)[:, None]

        with np.errstate(invalid="ignore"):
            upper, lower = (row(end(ys).astype(int)) for end in (np.floor, np.ceil))
            return (upper + (lower - upper) * (ys % 1)[:, None]).T

    inputs = dict(each for pair in pairs for each in named(pair.name, along(pair.before)))
    outputs = dict(each for pair in pairs for each in named(pair.name, along(pair.after)))
    length, unit = true_length(right - left, bottom - top, pairs[0].after, description)
    places = {"x (px)": xs, "y (px)": ys, f"distance ({unit})": np.linspace(0, length, steps)}
    return Table(places, inputs, outputs, calibrated(inputs, description))
