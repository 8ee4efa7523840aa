"""Fits a reference picture to the frames that it is used on."""

import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.errors import LivelensError
from filters.frame import FLOAT, Frame


def reference_planes(owner: Filter, name: str, frame: Frame) -> list[Array] | None:
    """The picture in parameter `name`, in the layout and counts of `frame`.

    Float pictures, such as averaged calibration frames, are taken to be in those counts already.
    """
    picture = owner.picture(name)
    if picture is None:
        return None
    if picture.shape != frame.shape:
        sizes = ["{1}x{0}".format(*each.shape) for each in (picture, frame)]
        raise LivelensError(
            f"{owner.name}: {name} is {sizes[0]} but the picture is {sizes[1]}",
            "take it again at that size",
        )
    scale = np.float32(1 if picture.depth == FLOAT else frame.peak / picture.peak)
    # Files store a 12-bit camera's counts in 16 bits.
    same_counts = 8 < frame.depth < picture.depth == 16 and picture.luma.max() <= frame.peak
    if same_counts or (frame.depth == FLOAT and frame.peak > 1):
        scale = np.float32(1)
    own = list(picture.planes) if picture.chroma else [picture.luma, *[0 * picture.luma] * 2]
    if picture.chroma and picture.color.matrix != frame.color.matrix:
        full = [resize(plane, frame.shape) for plane in own]
        own = list(np.tensordot(frame.color.from_rgb @ picture.color.to_rgb, full, 1).astype("f4"))
    return [resize(plane, like.shape) * scale for plane, like in zip(own, frame.planes)]
