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
    check_size(image.sizes["X"], image.sizes.get("Y", 1), str(request.path))
    outer = {axis: size for axis, size in image.sizes.items() if axis not in "YXS"}
    steps = {
        axis: abs(at[1] - at[0])
        for axis, at in image.coords.items()
        if len(at) > 1 and at.dtype.kind == "f"
    }
    axes = "".join(axis if axis in "TZC" else "R" if axis == "M" else "E" for axis in outer)
    stack = Stack(
        axes, tuple(outer.values()), False, positive(steps.get("T")), positive(steps.get("Z"), 1e6)
    )

    def plane(index: int) -> Array:
        place = np.unravel_index(index, stack.shape) if outer else ()
        return image.frame(**dict(zip(outer, map(int, place))))

    return Series(
        plane, stack, pixel=pixel_of(steps.get("X"), steps.get("Y"), 1e6), left_out=left_out
    )
