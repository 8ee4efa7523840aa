"""Values of 16 float32 lanes, or stacks of them, that kernels can hold in vector registers.

Numba vectorises only simple loops. Inside a kernel these values take `+ - * /`, `lesser`,
`greater` and `root`, with each other and with numbers. LLVM lowers them to whatever SIMD the
processor has. `blocks`, `lines` and `squares` read and write them.
"""

import operator
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

SIDE = 16

Rows = list[Any]

INDEX = ir.IntType(32)
ROW = ir.VectorType(ir.FloatType(), SIDE)


class Lines(types.Type):
    """A stack of lines."""

    def __init__(self, count: int) -> None:
        super().__init__(f"Lines({count})")
        self.count = count


BLOCK, LINE = Lines(SIDE), Lines(1)


@register_model(Lines)
class _LinesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lines) -> None:
        super().__init__(manager, kind, ir.ArrayType(ROW, kind.count))


def _like(*kinds: Any) -> Any:
    """The type of what some arguments make together, if any is a line or a stack."""
    stacks = [kind for kind in kinds if isinstance(kind, Lines)]
    return max(stacks, key=lambda kind: kind.count, default=None)


class Emitter:
    """Writes the instructions for one call of a vector function."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.arguments = list(zip(values, signature.args))

    def number(self, position: int, kind: Any) -> Any:
        return self.context.cast(self.builder, *self.arguments[position], kind)

    def rows(self, position: int) -> Rows:
        """An argument as rows; a number fills one."""
        value, kind = self.arguments[position]
        if isinstance(kind, Lines):
            return [self.builder.extract_value(value, row) for row in range(kind.count)]
        return [self.spread(self.number(position, types.float32))]

    def pairs(self) -> Iterator[tuple[Any, Any]]:
        """Of the rows of two arguments. A lone row goes with every row of a block."""
        first, second = self.rows(0), self.rows(1)
        return islice(zip(cycle(first), cycle(second)), max(len(first), len(second)))

    def spread(self, number: Any, lanes: int = SIDE) -> Any:
        row = ir.VectorType(number.type, lanes)(ir.Undefined)
        row = self.builder.insert_element(row, number, INDEX(0))
        return self.shuffle(row, row, [0] * lanes)

    def call(self, name: str, result: Any, arguments: list[Any]) -> Any:
        kind = ir.FunctionType(result, [each.type for each in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, arguments)

    def prefetch(self, pointer: Any) -> None:
        address = self.builder.bitcast(pointer, ir.IntType(8).as_pointer())
        self.call("llvm.prefetch.p0", ir.VoidType(), [address, INDEX(0), INDEX(2), INDEX(1)])

    def shuffle(self, first: Any, second: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, ir.VectorType(INDEX, len(lanes))(lanes))

    def arithmetic(self, name: str, first: Any, second: Any) -> Any:
        if name in "<>":
            chosen = self.builder.fcmp_ordered(name, first, second)
            return self.builder.select(chosen, first, second)
        # One true division costs less than a refined estimate of the reciprocal.
        flags = () if name == "fdiv" else ("fast",)
        return getattr(self.builder, name)(first, second, flags=flags)

    def total(self, rows: Rows, run: int) -> Any:
        """The sum of `rows`, with each `run` of lanes filled with its sum."""
        step = run // 2
        while len(rows) > 1:
            rows = [self.arithmetic("fadd", *pair) for pair in zip(rows[::2], rows[1::2])]
        row = rows[0]
        while step:
            swapped = self.shuffle(row, row, [lane ^ step for lane in range(SIDE)])
            row, step = self.arithmetic("fadd", row, swapped), step // 2
        return row


def vector_function(result: Any) -> Callable[[Callable[[Emitter], Any]], Any]:
    """Make a function for kernels out of one that emits its instructions."""

    def define(emit: Callable[[Emitter], Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (packed,), (kinds,) = values, signature.args
            unpacked = cgutils.unpack_tuple(builder, packed)
            value = emit(Emitter(context, builder, types.none(*kinds), unpacked))
            if isinstance(signature.return_type, Lines):
                return cgutils.pack_array(builder, value)
            return context.get_dummy_value() if result == types.none else value

        def declare(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        return intrinsic(declare)

    return define


def lesser(first: Any, second: Any) -> Any:
    return np.minimum(first, second)


def greater(first: Any, second: Any) -> Any:
    return np.maximum(first, second)


def root(value: Any) -> Any:
    return np.sqrt(value)


@vector_function(LINE)
def _root(code: Emitter) -> Rows:
    return [code.call("llvm.sqrt.v16f32", ROW, code.rows(0))]


overload(root)(lambda value: lambda value: _root(value))


def logarithm(value: Any) -> Any:
    """Of positive, normal numbers."""
    return np.log(value)


@vector_function(LINE)
def _logarithm(code: Emitter) -> Rows:
    """The exponent's share, and for the rest the series of 2 artanh((m - 1) / (m + 1))."""
    builder, whole = code.builder, ir.VectorType(INDEX, SIDE)
    bits = builder.bitcast(code.rows(0)[0], whole)
    root_half, shift = whole([0x3F3504F3] * SIDE), whole([23] * SIDE)
    exponent = builder.ashr(builder.sub(bits, root_half), shift)
    rest = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), ROW)
    one, do = ROW([1.0] * SIDE), code.arithmetic
    ratio = do("fdiv", do("fsub", rest, one), do("fadd", rest, one))
    series = ROW([2 / 7] * SIDE)
    for term in 2 / 5, 2 / 3, 2.0:
        series = do("fadd", do("fmul", series, do("fmul", ratio, ratio)), ROW([term] * SIDE))
    octaves = do("fmul", builder.sitofp(exponent, ROW), ROW([float(np.log(2))] * SIDE))
    return [do("fadd", octaves, do("fmul", series, ratio))]


overload(logarithm)(lambda value: lambda value: _logarithm(value))


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def declare(_: Any) -> Any:
        return lambda first, second: _like(first, second)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = Emitter(context, builder, signature, values)
        return cgutils.pack_array(
            builder, [code.arithmetic(instruction, *pair) for pair in code.pairs()]
        )

    for kinds in (Lines, Lines), (Lines, types.Number), (types.Number, Lines):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
_define_operator(lesser, "<")
_define_operator(greater, ">")
