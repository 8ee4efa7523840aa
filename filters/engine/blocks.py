"""A square block of float32 that kernels can hold as one value, in vector registers.

Numba vectorises simple loops, but not a 2-D transform. Inside a kernel a `Block` takes
`+ - * /` with blocks and numbers, and the functions below. Each row is one LLVM vector, which
LLVM lowers to whatever SIMD the processor has. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from filters.engine import cosines

SIDE, CELL = 16, 4

Block = Any
Rows = list[Any]

_INDEX = ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), SIDE)
_WORDS, _INTEGERS = ir.VectorType(ir.IntType(16), SIDE), ir.VectorType(_INDEX, SIDE)
_BEFORE, _AFTER = [0, *range(SIDE - 1)], [*range(1, SIDE), SIDE - 1]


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


@dataclass(frozen=True)
class _Scaled:
    """A row times a constant that is not applied yet, so that each sum is one multiply-add."""

    code: "_Emitter"
    row: Any
    scale: float = 1.0

    def __mul__(self, factor: float) -> "_Scaled":
        return _Scaled(self.code, self.row, self.scale * factor)

    def __add__(self, other: "_Scaled") -> "_Scaled":
        code, ratio = self.code, _ROW([other.scale / self.scale] * SIDE)
        term = code.arithmetic("fmul", other.row, ratio)
        return _Scaled(code, code.arithmetic("fadd", self.row, term), self.scale)

    def __sub__(self, other: "_Scaled") -> "_Scaled":
        return self + other * -1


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
        return self.builder.shuffle_vector(first, second, _INTEGERS(lanes))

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

    def load(self, down: int, right: int = 0) -> Any:
        return self.builder.load(self.address(down, right), align=4)

    def load_words(self, down: int) -> Any:
        words = self.builder.load(self.address(down, 0, _WORDS), align=2)
        return self.builder.sitofp(self.builder.zext(words, _INTEGERS), _ROW)

    def store_words(self, rows: Rows) -> None:
        for down, row in enumerate(rows):
            words = self.builder.trunc(self.builder.fptosi(row, _INTEGERS), _WORDS)
            self.builder.store(words, self.address(down, 0, _WORDS), align=2)

    def prefetch(self, down: int, right: int) -> None:
        address = self.address(down, right, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        hint = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        self.builder.call(hint, [address, _INDEX(0), _INDEX(2), _INDEX(1)])

    def arithmetic(self, name: str, first: Any, second: Any) -> Any:
        # A true division runs beside the other work, and so costs less than a refined estimate.
        flags = ("contract",) if name == "fdiv" else ("fast",)
        return getattr(self.builder, name)(first, second, flags=flags)

    def dot(self, weights: Rows, rows: Rows) -> Any:
        total = self.arithmetic("fmul", weights[0], rows[0])
        for weight, row in zip(weights[1:], rows[1:]):
            total = self.arithmetic("fadd", total, self.arithmetic("fmul", weight, row))
        return total

    def transpose(self, rows: Rows, side: int) -> Rows:
        """Each square of `side` on its own."""
        rows, step = list(rows), 1
        while step < side:
            upper = [SIDE + lane - step if lane & step else lane for lane in range(SIDE)]
            lower = [SIDE + lane if lane & step else lane + step for lane in range(SIDE)]
            for top in (row for row in range(SIDE) if not row & step):
                pair = rows[top], rows[top + step]
                rows[top], rows[top + step] = self.shuffle(*pair, upper), self.shuffle(*pair, lower)
            step *= 2
        return rows

    def transform(self, side: int, inverse: bool) -> Rows:
        """The first argument's 2-D DCT, in squares of `side`, each transposed."""
        norms = cosines.norms(side)

        def down(rows: Rows) -> list[_Scaled]:
            done: list[_Scaled] = []
            for top in range(0, SIDE, side):
                terms = [_Scaled(self, row) for row in rows[top : top + side]]
                if inverse:
                    done += cosines.backward(list(map(operator.mul, terms, norms)))
                else:
                    done += map(operator.mul, cosines.forward(terms), norms)
            return done

        first = down(self.rows(0))
        second = down(self.transpose([each.row for each in first], side))
        return [
            self.arithmetic("fmul", each.row, _ROW([each.scale * lane.scale for lane in first]))
            for each in second
        ]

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

    def beside(self, row: Any) -> Any:
        left, right = (self.shuffle(row, row, lanes) for lanes in (_BEFORE, _AFTER))
        return self.arithmetic("fadd", self.arithmetic("fadd", left, right), row)

    def totals(self, side: int) -> Rows:
        """The first argument, with each square of `side` filled with its sum."""
        rows = self.rows(0)
        sums = [self.total(rows[top : top + side], side) for top in range(0, SIDE, side)]
        return [sums[row // side] for row in range(SIDE)]


def _block_function(result: Any = None) -> Callable[[Callable[[_Emitter], Any]], Any]:
    """Make a function for kernels out of one that emits its instructions.

    With no `result` type, it gives a block for blocks and a row for rows.
    """

    def define(emit: Callable[[_Emitter], Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (packed,), (kinds,) = values, signature.args
            unpacked = cgutils.unpack_tuple(builder, packed)
            value = emit(_Emitter(context, builder, types.none(*kinds), unpacked))
            if isinstance(signature.return_type, _Lines):
                return cgutils.pack_array(builder, value)
            return context.get_dummy_value() if result == types.none else value

        def declare(_: Any, *kinds: Any) -> Any:
            return (result or _like(*kinds))(types.StarArgTuple.from_types(kinds)), generate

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


@_block_function(_LINE)
def row_words(code: _Emitter) -> Rows:
    """row_words(plane, y, x): from a uint16 plane."""
    return [code.load_words(0)]


@_block_function(types.none)
def store_words(code: _Emitter) -> None:
    """store_words(plane, y, x, row): to a uint16 plane, rounding down."""
    code.store_words(code.rows(3))


@_block_function(_BLOCK)
def load_cells(code: _Emitter) -> Rows:
    """load_cells(plane, y, x): from a uint16 plane that holds one row for each row of cells."""
    rows = [code.load_words(down) for down in range(SIDE // CELL)]
    return [rows[down // CELL] for down in range(SIDE)]


@_block_function(types.none)
def store_cells(code: _Emitter) -> None:
    """store_cells(plane, y, x, block): the reverse."""
    code.store_words(code.rows(3)[::CELL])


@_block_function(types.none)
def overlap(code: _Emitter) -> None:
    """overlap(strip, y, x, block, below): add the top half at y, store the other at `below`."""
    rows = code.rows(3)
    for index, row in enumerate(rows[: SIDE // 2]):
        summed = code.arithmetic("fadd", code.load(index), row)
        code.builder.store(summed, code.address(index), align=4)
    code.arguments[1] = code.arguments[4]
    for index, row in enumerate(rows[SIDE // 2 :]):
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


@_block_function(_BLOCK)
def interpolate(code: _Emitter) -> Rows:
    """interpolate(plane, y, x, *down, *across): four taps each way, from (y, x) onwards."""
    taps = [code.rows(position)[0] for position in range(3, 11)]
    across = [
        code.dot(taps[4:], [code.load(row, tap) for tap in range(4)]) for row in range(SIDE + 3)
    ]
    return [code.dot(taps[:4], across[row : row + 4]) for row in range(SIDE)]


@_block_function(_BLOCK)
def dct(code: _Emitter) -> Rows:
    """The orthonormal 2-D DCT-II, transposed."""
    return code.transform(SIDE, inverse=False)


@_block_function(_BLOCK)
def idct(code: _Emitter) -> Rows:
    """The inverse of `dct`."""
    return code.transform(SIDE, inverse=True)


@_block_function(_BLOCK)
def quarter_dct(code: _Emitter) -> Rows:
    """`dct` of each quarter on its own."""
    return code.transform(SIDE // 2, inverse=False)


@_block_function(_BLOCK)
def quarter_idct(code: _Emitter) -> Rows:
    """The inverse of `quarter_dct`."""
    return code.transform(SIDE // 2, inverse=True)


@_block_function(_BLOCK)
def neighbourhood(code: _Emitter) -> Rows:
    """The sum over each element's 3x3 neighbours, edges repeated."""
    rows = [code.beside(row) for row in code.rows(0)]
    return [
        code.arithmetic("fadd", code.arithmetic("fadd", rows[above], rows[below]), own)
        for above, own, below in zip(_BEFORE, rows, _AFTER)
    ]


@_block_function(types.float32)
def total(code: _Emitter) -> Any:
    """The sum of all elements."""
    return code.builder.extract_element(code.total(code.rows(0), SIDE), _INDEX(0))


@_block_function(_LINE)
def rows_total(code: _Emitter) -> Rows:
    """The sum of a block's rows."""
    return [code.total(code.rows(0), 1)]


@_block_function(_BLOCK)
def quarter_totals(code: _Emitter) -> Rows:
    """Each quarter filled with its sum."""
    return code.totals(SIDE // 2)


@_block_function(_BLOCK)
def cell_totals(code: _Emitter) -> Rows:
    """Each square of side CELL filled with its sum."""
    return code.totals(CELL)


@_block_function(types.float32)
def corner(code: _Emitter) -> Any:
    """The first element: of a spectrum, SIDE times the mean."""
    return code.builder.extract_element(code.rows(0)[0], _INDEX(0))


@_block_function()
def with_corner(code: _Emitter) -> Rows:
    """with_corner(block, number)"""
    first, *rest = code.rows(0)
    return [code.builder.insert_element(first, code.number(1, types.float32), _INDEX(0)), *rest]


@_block_function()
def beside(code: _Emitter) -> Rows:
    """The sum of each element and those to its left and right, edges repeated."""
    return [code.beside(row) for row in code.rows(0)]


@_block_function()
def maximum(code: _Emitter) -> Rows:
    """The larger of two, element by element."""
    build = code.builder
    return [
        build.select(build.fcmp_ordered(">", first, second), first, second)
        for first, second in code.pairs()
    ]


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
_define_operator(operator.truediv, "fdiv")
