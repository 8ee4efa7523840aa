"""A frame's values as its source counts them."""

from typing import NamedTuple

import numpy as np

from filters.color import merge_rgb
from filters.engine.buffers import Array
from filters.frame import FLOAT, Frame
from filters.geometry.reshape import cropped


class Box(NamedTuple):
    x: int
    y: int
    width: int
    height: int


def counts_in(frame: Frame, box: Box) -> Array:
    """Height, width, and one value or red, green and blue."""
    x, y, width, height = box
    if frame.samples is not None:  # Signed and wide samples too, just as they are stored.
        values = np.atleast_3d(frame.samples[y : y + height, x : x + width])
        return values[..., : len(frame.planes)]
    down, across = y % frame.subsampling[0], x % frame.subsampling[1]
    part = cropped(frame, x - across, y - down, width + across, height + down)
    values = merge_rgb(part.planes, part.color) if part.chroma else part.luma[..., None]
    return (values if frame.depth == FLOAT else values.clip(0, frame.peak))[down:, across:]
