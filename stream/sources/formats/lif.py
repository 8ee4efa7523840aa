"""Leica LIF, through the optional liffile. Each picture in the project is a series."""

import numpy as np

from filters.engine.buffers import Array
from filters.limits import check_size
from stream.description import Stack
from stream.sources.formats.series import Request, Series, pixel_of, positive


def read(request: Request) -> Series:
    file = request.closing.enter_context(
        request.library("liffile", "Leica LIF").LifFile(request.path)
    )
    index, left_out = request.choose(len(file.images))
    image = file.images[index]
    down, across = ["", *(axis for axis in image.frames.frame_dims if axis != "S")][-2:]
    shape = image.sizes.get(down, 1), image.sizes[across]
    check_size(shape[1], shape[0], str(request.path))
    outer = {axis: size for axis, size in image.sizes.items() if axis not in (down, across, "S")}
    steps = {
        axis: abs(at[1] - at[0])
        for axis, at in image.coords.items()
        if len(at) > 1 and at.dtype.kind == "f"
    }
    depth = "Y" if "Y" in outer and "Z" not in outer else "Z"  # XZ scans are stacked along Y.
    letters = {"T": "T", "C": "C", "M": "R", depth: "Z"}
    axes = "".join(letters.get(axis, "E") for axis in outer)
    spacing = positive(steps.get(depth), 1e6) if depth in outer else None
    stack = Stack(axes, tuple(outer.values()), False, positive(steps.get("T")), spacing)

    def plane(index: int) -> Array:
        place = np.unravel_index(index, stack.shape) if outer else ()
        samples = image.frame(**dict(zip(outer, map(int, place))))
        return samples if down else samples[None]

    pixel = pixel_of(steps.get(across), steps.get(down), 1e6) if down in "XYZ" else None
    return Series(plane, stack, pixel=pixel, left_out=left_out, shape=shape)
