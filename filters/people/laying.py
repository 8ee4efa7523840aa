"""The two passes at full size: the share of a person in each pixel, and the picture made of it."""

from collections.abc import Sequence

import numpy as np

from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import enlarged, factors
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, greater, lesser
from filters.frame import Frame


def shares_in(luma: Array, maps: Array, earlier: Array) -> Array:
    """The coarse `maps` are a slope and an offset, which turn the luma into a share, and the rate
    at which that replaces the `earlier` one."""
    _share(luma.shape, luma, maps, earlier, out := empty(luma.shape))
    return out


def laid_over(frame: Frame, shares: Array, room: Sequence[Array]) -> Frame:
    """The planes of the room may be coarse."""
    planes = []
    for plane, behind in zip(frame.planes, room):
        shares = resize(shares, plane.shape)
        behind = resize(behind, tuple(map(min, behind.shape, plane.shape)))[None]
        _lay(plane.shape, plane, shares, behind, np.float32(frame.peak), out := empty(plane.shape))
        planes.append(out)
    return frame.with_planes(*planes, alpha=None)


@inline
def _renewed(earlier: Line, share: Line, rate: Line) -> Line:
    return earlier + rate * (lesser(greater(share, 0), 1) - earlier)


def _share_plainly(luma: Array, maps: Array, earlier: Array, out: Array) -> None:
    slope, offset, rate = enlarged(maps, luma.shape)
    out[:] = _renewed(earlier, slope * luma + offset, rate)


@whole_twin_of(_share_plainly)
@lean_kernel
def _share(start: int, stop: int, luma: Array, maps: Array, earlier: Array, out: Array) -> None:
    down, across = factors(maps.shape, out.shape)
    for y in range(start, stop):
        for x in range(0, out.shape[1], SIDE):
            share = enlarged_at(maps, 0, y, x, down, across) * read(luma, 0, y, x)
            share = share + enlarged_at(maps, 1, y, x, down, across)
            rate = enlarged_at(maps, 2, y, x, down, across)
            write(out, 0, y, x, _renewed(read(earlier, 0, y, x), share, rate))


def _lay_plainly(plane: Array, shares: Array, room: Array, peak: float, out: Array) -> None:
    behind = enlarged(room, plane.shape)[0] * peak
    out[:] = behind + shares * (plane - behind)


@whole_twin_of(_lay_plainly)
@lean_kernel
def _lay(
    start: int, stop: int, plane: Array, shares: Array, room: Array, peak: float, out: Array
) -> None:
    down, across = factors(room.shape, out.shape)
    for y in range(start, stop):
        for x in range(0, out.shape[1], SIDE):
            behind = enlarged_at(room, 0, y, x, down, across) * peak
            write(out, 0, y, x, behind + read(shares, 0, y, x) * (read(plane, 0, y, x) - behind))
