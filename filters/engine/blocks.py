"""A square block of float32 that kernels can hold as one value, in vector registers.

Numba vectorises simple loops, but not work on small blocks. Inside a kernel a `Block` takes
`+ - *` with blocks and numbers, and the functions below. Each row is one LLVM vector, which
LLVM lowers to whatever SIMD the processor has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

SIDE = 16

Block = Any
Rows = list[Any]

_HALF = SIDE // 2
_INDEX = ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), SIDE)


class _Lines(types.Type):
    """A block, or one row of it."""

    def __init__(self, count: int) -> None:
        super().__init__(f"Lines({count})")
        self.count = count


_BLOCK, _LINE = _Lines(SIDE), _Lines(1)


@register_model(_Lines)
class _LinesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lines) -> None:
        super().__init__(manager, kind, ir.ArrayType(_ROW, kind.count))


def _like(*kinds: Any) -> Any:
    """The type of what some arguments make together, if any is a block or a row."""
    return next((kind for kind in (_BLOCK, _LINE) if kind in kinds), None)


class _Emitter:
    """Writes the instructions for one call of a block function."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.arguments = list(zip(values, signature.args))

    def number(self, position: int, kind: Any) -> Any:
        return self.context.cast(self.builder, *self.arguments[position], kind)

    def rows(self, position: int) -> Rows:
        """An argument as rows; a number fills one."""
        value, kind = self.arguments[position]
        if isinstance(kind, _Lines):
            return [self.builder.extract_value(value, row) for row in range(kind.count)]
        return [self.spread(self.number(position, types.float32))]

    def pairs(self) -> Iterator[tuple[Any, Any]]:
        """Of the rows of two arguments. A lone row goes with every row of a block."""
        first, second = self.rows(0), self.rows(1)
        return islice(zip(cycle(first), cycle(second)), max(len(first), len(second)))

    def spread(self, number: Any) -> Any:
        row = self.builder.insert_element(_ROW(ir.Undefined), number, _INDEX(0))
        return self.shuffle(row, row, [0] * SIDE)

    def shuffle(self, first: Any, second: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(lanes))

    def address(self, down: int, right: int = 0, row: Any = _ROW) -> Any:
        """Of a row near the corner that the first arguments (plane, y, x) name."""
        builder, (value, kind) = self.builder, self.arguments[0]
        plane = self.context.make_array(kind)(self.context, builder, value)
        width = cgutils.unpack_tuple(builder, plane.shape)[1]
        y, x = (self.number(position, types.intp) for position in (1, 2))
        pointer = builder.gep(plane.data, [builder.add(builder.mul(y, width), x)])
        for step in [width] * down + [width.type(right)]:  # Rows share these sums.
            pointer = builder.gep(pointer, [step])
        return builder.bitcast(pointer, row.as_pointer())

    def load(self, down: int, right: int = 0, row: Any = _ROW) -> Any:
        return self.builder.load(self.address(down, right, row), align=4)

    def prefetch(self, down: int, right: int) -> None:
        address = self.address(down, right, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        hint = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        self.builder.call(hint, [address, _INDEX(0), _INDEX(2), _INDEX(1)])

    def arithmetic(self, name: str, first: Any, second: Any) -> Any:
        return getattr(self.builder, name)(first, second, flags=("fast",))

    def dot(self, weights: Rows, rows: Rows) -> Any:
        total = self.arithmetic("fmul", weights[0], rows[0])
        for weight, row in zip(weights[1:], rows[1:]):
            total = self.arithmetic("fadd", total, self.arithmetic("fmul", weight, row))
        return total

    def interpolate(self, side: int) -> Rows:
        taps = [self.shuffle(*self.rows(at) * 2, [0] * side) for at in range(3, 11)]
        across = [
            self.dot(taps[4:], [self.load(row, tap, taps[0].type) for tap in range(4)])
            for row in range(side + 3)
        ]
        return [self.dot(taps[:4], across[row : row + 4]) for row in range(side)]

    def total(self, rows: Rows, side: int) -> Any:
        """The sum of `rows`, with each run of `side` lanes filled with its sum."""
        step = side // 2
        while len(rows) > 1:
            rows = [self.arithmetic("fadd", *pair) for pair in zip(rows[::2], rows[1::2])]
        row = rows[0]
        while step:
            swapped = self.shuffle(row, row, [lane ^ step for lane in range(SIDE)])
            row, step = self.arithmetic("fadd", row, swapped), step // 2
        return row


def _block_function(result: Any) -> Callable[[Callable[[_Emitter], Any]], Any]:
    """Make a function for kernels out of one that emits its instructions."""

    def define(emit: Callable[[_Emitter], Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (packed,), (kinds,) = values, signature.args
            unpacked = cgutils.unpack_tuple(builder, packed)
            value = emit(_Emitter(context, builder, types.none(*kinds), unpacked))
            if isinstance(signature.return_type, _Lines):
                return cgutils.pack_array(builder, value)
            return context.get_dummy_value() if result == types.none else value

        def declare(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        return intrinsic(declare)

    return define


@_block_function(_BLOCK)
def load(code: _Emitter) -> Rows:
    """load(plane, y, x): the block with that top left corner."""
    return [code.load(row) for row in range(SIDE)]


@_block_function(_LINE)
def row(code: _Emitter) -> Rows:
    """row(plane, y, x): the first row of that block."""
    return [code.load(0)]


@_block_function(_BLOCK)
def column(code: _Emitter) -> Rows:
    """column(plane, y, x): that row stood on end, and repeated across a block."""
    places = (code.address(0, right, ir.FloatType()) for right in range(SIDE))
    return [code.spread(code.builder.load(place)) for place in places]


@_block_function(types.none)
def store(code: _Emitter) -> None:
    """store(plane, y, x, block)"""
    for index, row in enumerate(code.rows(3)):
        code.builder.store(row, code.address(index), align=4)


@_block_function(types.none)
def prefetch(code: _Emitter) -> None:
    """prefetch(plane, y, x): start loading half a block's worth of memory, from there on."""
    for line in range(SIDE // 2):
        code.prefetch(0, line * SIDE)


@_block_function(types.none)
def prefetch_strip(code: _Emitter) -> None:
    """prefetch_strip(plane, y, x): called for each x of a row of blocks, loads that at y."""
    x = code.number(2, types.intp)
    code.arguments[2] = code.builder.mul(x, x.type(SIDE)), types.intp
    for line in range(SIDE):
        code.prefetch(0, line * SIDE)


@_block_function(types.none)
def store_small(code: _Emitter) -> None:
    """store_small(plane, y, x, block): only its top left quarter."""
    for index, row in enumerate(code.rows(3)[:_HALF]):
        half = code.shuffle(row, row, list(range(_HALF)))
        code.builder.store(half, code.address(index, 0, half.type), align=4)


@_block_function(_BLOCK)
def interpolate(code: _Emitter) -> Rows:
    """interpolate(plane, y, x, *down, *across): four taps each way, from (y, x) onwards."""
    return code.interpolate(SIDE)


@_block_function(_BLOCK)
def interpolate_small(code: _Emitter) -> Rows:
    """The same for the top left quarter alone, which is repeated to fill the block."""
    return [code.shuffle(row, row, list(range(SIDE))) for row in code.interpolate(_HALF)] * 2


@_block_function(types.float32)
def total(code: _Emitter) -> Any:
    """The sum of all elements."""
    return code.builder.extract_element(code.total(code.rows(0), SIDE), _INDEX(0))


@_block_function(_LINE)
def rows_total(code: _Emitter) -> Rows:
    """The sum of a block's rows."""
    return [code.total(code.rows(0), 1)]


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def declare(_: Any) -> Any:
        return lambda first, second: _like(first, second)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = _Emitter(context, builder, signature, values)
        return cgutils.pack_array(
            builder, [code.arithmetic(instruction, *pair) for pair in code.pairs()]
        )

    for kinds in (_Lines, _Lines), (_Lines, types.Number), (types.Number, _Lines):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
