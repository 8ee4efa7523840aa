"""A frame's values as its source counts them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from filters.color import merge_rgb
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import FLOAT, Frame
from filters.geometry.reshape import cropped
from stream.description import Description
from stream.measuring.table import Columns, heading

_COLOURS = "red", "green", "blue"


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class Pair(NamedTuple):
    """One channel's input, aligned with its output."""

    name: str
    before: Frame
    after: Frame


def named(name: str, values: Sequence[Array] | Array) -> Iterator[tuple[str, Array]]:
    """One value, or red, green and blue, each with its name."""
    names = [name] if len(values) == 1 else [f"{name} {each}".strip() for each in _COLOURS]
    return zip(names, values)


def calibrated(inputs: Columns, description: Description) -> Columns:
    """Where the file gives a straight line from counts to a unit."""
    given = description.values
    if given.get("cf") != 0 or not given.get("vunit"):
        return {}
    zero, slope = float(given.get("c0", 0)), float(given.get("c1", 1))
    return {
        heading("calibrated input", name, str(given["vunit"])): zero + slope * values
        for name, values in inputs.items()
    }


def counts_in(frame: Frame, box: Box) -> Array:
    """Height, width, and one value or red, green and blue."""
    x, y, width, height = box
    if not (0 <= x < x + width <= frame.shape[1] and 0 <= y < y + height <= frame.shape[0]):
        size = "{1}x{0}".format(*frame.shape)
        raise UsageError(f"that lies outside the picture of {size}; choose a part of it")
    if frame.samples is not None:  # Signed and wide samples too, just as they are stored.
        values = np.atleast_3d(frame.samples[y : y + height, x : x + width])
        return values[..., : len(frame.planes)]
    down, across = y % frame.subsampling[0], x % frame.subsampling[1]
    part = cropped(frame, x - across, y - down, width + across, height + down)
    values = merge_rgb(part.planes, part.color) if part.chroma else part.luma[..., None]
    return (values if frame.depth == FLOAT else values.clip(0, frame.peak))[down:, across:]
