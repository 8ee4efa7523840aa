"""Moves the past to where things are now, block by block, with Catmull-Rom splines."""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, inline, kernel
from filters.engine.lines import Line, read, write
from filters.engine.sweeping import inner
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE
from filters.temporal.denoise.motion import squares

WIDEST = 2 * SIDE


class Moves(NamedTuple):
    vectors: Array
    side: int
    """Of a block, in this plane. The vectors are those of a plane in which it is 16."""
    whole: bool = False
    """Whether to round them to whole samples."""


class Room(NamedTuple):
    """What a thread works out for each block of one row."""

    offsets: Array
    """In whole samples, down and across, and whether there is a fraction besides."""
    taps: Array
    """Four weights down and four across, from one sample before those offsets."""
    strips: Array
    """One row of the block and its rim, interpolated downwards."""


@inline
def spline(share: Scalar) -> tuple[Scalar, Scalar, Scalar, Scalar]:
    """The weights of four samples, for a place that is a `share` past the second."""
    rest = 1 - share
    first, last = -share * rest * rest / 2, -share * share * rest / 2
    return first, rest - 2 * first + last, share - 2 * last + first, last


def warp(stack: Array, moves: Moves) -> Array:
    """`stack` with each block fetched from where its vector points. Edges are repeated."""
    out = empty(stack.shape)
    _warp((out.shape[1], out[:, 0].size), stack, moves, out)
    return out


def warp_plainly(stack: Array, moves: Moves, out: Array) -> None:
    vectors, side, whole = moves
    rows, columns = np.nonzero(vectors.any(axis=2))
    places = vectors[rows, columns] * np.float32(side / SIDE)
    places = np.rint(places) if whole else places
    corners = side * np.column_stack([rows, columns]) + np.floor(places).astype(int) - 1
    steps = np.array([np.eye(side, side + 3, tap, np.float32) for tap in range(4)])
    down, across = np.tensordot(np.transpose(spline(places % 1)), steps, 1)
    moved = np.empty((len(vectors), side, vectors.shape[1], side), np.float32)
    inside = moved.reshape(len(moved) * side, -1)[: out.shape[1], : out.shape[2]]
    for plane, result in zip(stack, out):
        inside[:] = plane
        if rows.size:
            moved[rows, :, columns] = down @ squares(plane, corners, side + 3, "edge") @ across.mT
        result[:] = inside


@whole_twin_of(warp_plainly)
@kernel
def _warp(start: int, stop: int, stack: Array, moves: Moves, out: Array) -> None:
    room = new_room(moves)
    for y in range(start, stop):
        warp_row(stack, y, y == start, moves, moves.side, room, out)


@kernel
def new_room(moves: Moves) -> Room:
    count = moves.vectors.shape[1]
    strips = np.empty((count, WIDEST + SIDE), np.float32)
    return Room(np.empty((count, 3), np.intp), np.empty((count, 8), np.float32), strips)


@inline
def warp_row(
    stack: Array, y: int, first: bool, moves: Moves, side: int, room: Room, out: Array
) -> None:
    """`out` may have just one row. `side` is that of `moves`, as a constant if possible."""
    if first or y % side == 0:
        _plan(moves, y // side, room)
    width, row = out.shape[2], min(y, out.shape[1] - 1)
    for n in range(len(stack)):
        for block in range(len(room.taps)):
            down, across, fraction = _offsets(block, room)
            x = block * side + across
            if fraction and 0 < x < width - side - SIDE:
                _downwards(inner(x), stack, n, y + down, block, side, room)
            elif fraction:
                _downwards(x, stack, n, y + down, block, side, room)
        # Where blocks are narrower than a line, each overwrites what the last wrote too much.
        for block in range(len(room.taps)):
            down, across, fraction = _offsets(block, room)
            for step in range(0, side, SIDE):
                x = block * side + step
                if fraction:
                    line = _across(inner(step), block, room)
                else:
                    line = read(stack, n, y + down, x + across)
                write(out, n, row, x, line)


@inline
def _offsets(block: int, room: Room) -> tuple[int, int, int]:
    return room.offsets[block, 0], room.offsets[block, 1], room.offsets[block, 2]


@inline
def _plan(moves: Moves, row: int, room: Room) -> None:
    for block in range(len(room.taps)):
        room.offsets[block, 2] = 0
        for axis in range(2):
            place = moves.vectors[row, block, axis] * np.float32(moves.side / SIDE)
            offset = np.rint(place) if moves.whole else np.floor(place)
            share = 0 if moves.whole else place - offset
            room.offsets[block, axis] = offset
            room.offsets[block, 2] |= share != 0
            for index, tap in enumerate(spline(share)):
                room.taps[block, 4 * axis + index] = tap


@inline
def _downwards(x: int, stack: Array, n: int, y: int, block: int, side: int, room: Room) -> None:
    taps = room.taps
    for step in range(0, side + 3, SIDE):
        place = x + step - 1
        line = taps[block, 0] * read(stack, n, y - 1, place)
        line = line + taps[block, 1] * read(stack, n, y, place)
        line = line + taps[block, 2] * read(stack, n, y + 1, place)
        line = line + taps[block, 3] * read(stack, n, y + 2, place)
        write(room.strips, 0, block, inner(step), line)


@inline
def _across(x: int, block: int, room: Room) -> Line:
    taps, strips = room.taps, room.strips
    line = taps[block, 4] * read(strips, 0, block, x)
    line = line + taps[block, 5] * read(strips, 0, block, x + 1)
    line = line + taps[block, 6] * read(strips, 0, block, x + 2)
    return line + taps[block, 7] * read(strips, 0, block, x + 3)
