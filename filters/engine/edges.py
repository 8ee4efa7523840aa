"""Blocks that may reach past a plane's edges. There the plane is mirrored."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block
from filters.engine.buffers import Array
from filters.engine.jit import inline, lean_kernel, mirror

RIMMED = SIDE + 2


@intrinsic
def new_scratch(_: Any) -> Any:
    """For a lean kernel: room on its stack for a block and a rim of one sample."""
    kind = types.Array(types.float32, 2, "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, ir.FloatType(), RIMMED**2)
        whole = cgutils.intp_t
        shape, strides = [whole(RIMMED)] * 2, [whole(4 * RIMMED), whole(4)]
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=4, meminfo=None
        )
        return array._getvalue()

    return kind(), generate


@inline
def within(plane: Array, y: int, x: int, side: int, scratch: Array) -> tuple[Array, int, int]:
    """Where to read the square at (y, x): in `plane`, or in a mirrored copy."""
    if 0 <= y <= plane.shape[0] - side and 0 <= x <= plane.shape[1] - side:
        return plane, y, x
    _copy_mirrored(plane, y, x, scratch)
    return scratch, 0, 0


@inline
def fetch(plane: Array, y: int, x: int, scratch: Array) -> Block:
    source, top, left = within(plane, y, x, SIDE, scratch)
    return blocks.load(source, top, left)


@lean_kernel
def _copy_mirrored(plane: Array, top: int, left: int, scratch: Array) -> None:
    height, width = plane.shape
    if 0 <= left <= width - RIMMED:
        for y in range(RIMMED):
            line = mirror(top + y, height)
            for x in (0, RIMMED - SIDE):
                blocks.store(scratch, y, x, blocks.row(plane, line, left + x))
    elif 0 <= top <= height - RIMMED:
        for x in range(RIMMED):
            column = np.uintp(mirror(left + x, width))
            for y in range(RIMMED):
                scratch[y, x] = plane[np.uintp(top + y), column]
    else:
        for y in range(RIMMED):
            for x in range(RIMMED):
                scratch[y, x] = plane[mirror(top + y, height), mirror(left + x, width)]
