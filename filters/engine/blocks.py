"""Square blocks of 16 by 16 samples, as values in kernels. Nothing here checks bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from filters.engine.vectors import BLOCK, INDEX, LINE, ROW, SIDE, Emitter, Rows, vector_function

Block = Any


def _address(code: Emitter, down: int, right: int = 0, row: Any = ROW) -> Any:
    """Of a row near the corner that the first arguments (plane, y, x) name."""
    builder, (value, kind) = code.builder, code.arguments[0]
    plane = code.context.make_array(kind)(code.context, builder, value)
    width = cgutils.unpack_tuple(builder, plane.shape)[1]
    y, x = (code.number(position, types.intp) for position in (1, 2))
    pointer = builder.gep(plane.data, [builder.add(builder.mul(y, width), x)])
    for step in [width] * down + [width.type(right)]:  # Rows share these sums.
        pointer = builder.gep(pointer, [step])
    return builder.bitcast(pointer, row.as_pointer())


def _load(code: Emitter, down: int, right: int = 0, row: Any = ROW) -> Any:
    return code.builder.load(_address(code, down, right, row), align=4)


@vector_function(BLOCK)
def load(code: Emitter) -> Rows:
    """load(plane, y, x): the block with that top left corner."""
    return [_load(code, row) for row in range(SIDE)]


@vector_function(LINE)
def row(code: Emitter) -> Rows:
    """row(plane, y, x): the first row of that block."""
    return [_load(code, 0)]


@vector_function(BLOCK)
def column(code: Emitter) -> Rows:
    """column(plane, y, x): that row stood on end, and repeated across a block."""
    places = (_address(code, 0, right, ir.FloatType()) for right in range(SIDE))
    return [code.spread(code.builder.load(place)) for place in places]


@vector_function(types.none)
def store(code: Emitter) -> None:
    """store(plane, y, x, block)"""
    for index, row in enumerate(code.rows(3)):
        code.builder.store(row, _address(code, index), align=4)


@vector_function(types.none)
def prefetch(code: Emitter) -> None:
    """prefetch(plane, y, x): start loading half a block's worth of memory, from there on."""
    for line in range(SIDE // 2):
        code.prefetch(_address(code, 0, line * SIDE))


@vector_function(types.none)
def prefetch_strip(code: Emitter) -> None:
    """prefetch_strip(plane, y, x): called for each x of a row of blocks, loads that at y."""
    x = code.number(2, types.intp)
    code.arguments[2] = code.builder.mul(x, x.type(SIDE)), types.intp
    for line in range(SIDE):
        code.prefetch(_address(code, 0, line * SIDE))


@vector_function(types.float32)
def total(code: Emitter) -> Any:
    """The sum of all elements."""
    return code.builder.extract_element(code.total(code.rows(0), SIDE), INDEX(0))


@vector_function(LINE)
def rows_total(code: Emitter) -> Rows:
    """The sum of a block's rows."""
    return [code.total(code.rows(0), 1)]
