"""Applies a gain to each of red, green and blue."""

from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.jit import inline, lean_kernel
from filters.engine.lines import Line, enlarged_at, read, write
from filters.engine.sampling import enlarged
from filters.engine.twins import whole_twin_of
from filters.engine.vectors import SIDE, greater, lesser
from filters.frame import Frame
from filters.light.tone import BLOWN, CEILING

Three = tuple[Line, ...]
Matrix = tuple[tuple[float, ...], ...]
Numbers = tuple[Matrix, tuple[float, ...], Matrix, float, float]
"""The matrix to RGB, the gains, the matrix from RGB, white, and the ceiling."""


def balanced(frame: Frame, gains: Array, ceiling: float) -> Frame:
    """Nothing is raised past the `ceiling`, which is a share of white."""
    small, peak = resize(frame.luma, frame.shapes[1]), float(frame.peak)
    to_rgb, from_rgb = (
        tuple(map(tuple, x.tolist())) for x in (frame.color.to_rgb, frame.color.from_rgb)
    )
    numbers = to_rgb, tuple(gains.tolist()), from_rgb, peak, ceiling * peak
    change, chroma, luma = empty((1, *small.shape)), empty((2, *small.shape)), empty(frame.shape)
    _balance(small.shape, (small, *frame.chroma), numbers, change, chroma)
    _add(frame.shape, frame.luma, change, frame.subsampling, ceiling * peak, luma)
    return frame.with_planes(luma, *chroma)


@inline
def _times(matrix: Matrix, a: Line, b: Line, c: Line) -> Three:
    first, second, third = matrix
    return (
        first[0] * a + first[1] * b + first[2] * c,
        second[0] * a + second[1] * b + second[2] * c,
        third[0] * a + third[1] * b + third[2] * c,
    )


@inline
def _limited(before: Line, after: Line, ceiling: float) -> Line:
    return lesser(after, greater(before, ceiling))


@inline
def _channel(before: Line, after: Line, strongest: Line, peak: float, ceiling: float) -> Line:
    """A channel that was clipped has already lost the cast, and would take on its opposite."""
    blown = lesser(greater((before / peak - CEILING) * (1 / (BLOWN - CEILING)), 0), 1)
    return _limited(before, after + blown * (lesser(strongest, before) - after), ceiling)


@inline
def _balanced(luma: Line, cb: Line, cr: Line, numbers: Numbers) -> Three:
    """The change of luma, and the new chroma."""
    to_rgb, gains, from_rgb, peak, ceiling = numbers
    red, green, blue = _times(to_rgb, luma, cb, cr)
    r, g, b = red * gains[0], green * gains[1], blue * gains[2]
    top = greater(greater(r, g), b)
    r, g = _channel(red, r, top, peak, ceiling), _channel(green, g, top, peak, ceiling)
    new, cb, cr = _times(from_rgb, r, g, _channel(blue, b, top, peak, ceiling))
    return new - luma, cb, cr


def _balance_plainly(planes: Three, numbers: Numbers, change: Array, chroma: Array) -> None:
    change[0], chroma[0], chroma[1] = _balanced(planes[0], planes[1], planes[2], numbers)


@whole_twin_of(_balance_plainly)
@lean_kernel
def _balance(
    start: int, stop: int, planes: Three, numbers: Numbers, change: Array, chroma: Array
) -> None:
    luma, cb, cr = planes
    for y in range(start, stop):
        for x in range(0, change.shape[2], SIDE):
            lines = _balanced(read(luma, 0, y, x), read(cb, 0, y, x), read(cr, 0, y, x), numbers)
            write(change, 0, y, x, lines[0])
            write(chroma, 0, y, x, lines[1])
            write(chroma, 1, y, x, lines[2])


def _add_plainly(
    luma: Array, change: Array, cell: tuple[int, int], ceiling: float, out: Array
) -> None:
    out[:] = _limited(luma, luma + enlarged(change, luma.shape)[0], ceiling)


@whole_twin_of(_add_plainly)
@lean_kernel
def _add(
    start: int,
    stop: int,
    luma: Array,
    change: Array,
    cell: tuple[int, int],
    ceiling: float,
    out: Array,
) -> None:
    for y in range(start, stop):
        for x in range(0, out.shape[1], SIDE):
            before = read(luma, 0, y, x)
            after = before + enlarged_at(change, 0, y, x, *cell)
            write(out, 0, y, x, _limited(before, after, ceiling))
