"""Blocks that may reach past a plane's edges. Reading mirrors the plane; writing is cut off."""

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, Block
from filters.engine.buffers import Array
from filters.engine.jit import inline, lean_kernel, mirror

RIMMED = SIDE + 3


def new_scratch() -> Array:
    """Room for a block and the rim that interpolation needs."""
    return np.empty((RIMMED, RIMMED), np.float32)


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


@inline
def put(plane: Array, y: int, x: int, block: Block, scratch: Array) -> None:
    if 0 <= y <= plane.shape[0] - SIDE and 0 <= x <= plane.shape[1] - SIDE:
        return blocks.store(plane, y, x, block)
    blocks.store(scratch, 0, 0, block)
    _copy_back(plane, y, x, scratch)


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


@lean_kernel
def _copy_back(plane: Array, top: int, left: int, scratch: Array) -> None:
    height, width = plane.shape
    for y in range(max(top, 0), min(top + SIDE, height)):
        if 0 <= left <= width - SIDE:
            blocks.store(plane, y, left, blocks.row(scratch, y - top, 0))
        else:
            for x in range(max(left, 0), min(left + SIDE, width)):
                plane[y, x] = scratch[y - top, x - left]
