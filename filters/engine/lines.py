"""Lines of 16 samples, as values in kernels, to and from any place in a stack of planes.

Reading past an edge repeats the edge sample, and writing past one is cut off. A lone plane
counts as a stack of one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from filters.engine.vectors import INDEX, LINE, ROW, SIDE, Emitter, Lines, Rows, vector_function

Line = Any

GROUP = 6
"""As many lines as the registers of most processors hold, with a few to spare."""

_FLOAT, _WHOLE = ir.FloatType(), cgutils.intp_t
_FACTORS = 1, 2, 4, 8, 16


def _clamp(builder: Any, index: Any, size: Any) -> Any:
    last = builder.sub(size, _WHOLE(1))
    index = builder.select(builder.icmp_signed("<", index, last), index, last)
    return builder.select(builder.icmp_signed(">", index, _WHOLE(0)), index, _WHOLE(0))


class _Place:
    """What the first arguments (stack, plane, y, x) name."""

    def __init__(self, code: Emitter) -> None:
        self.builder, (value, kind) = code.builder, code.arguments[0]
        if (kind.layout, kind.dtype) != ("C", types.float32):
            raise TypeError(f"lines need a contiguous stack of float32 planes, not {kind}")
        array = code.context.make_array(kind)(code.context, self.builder, value)
        shape = _WHOLE(1), *cgutils.unpack_tuple(self.builder, array.shape)
        self.count, self.height, self.width = shape[-3:]
        self.plane, self.y, self.x = (code.number(at, types.intp) for at in (1, 2, 3))
        self._code, self._data = code, array.data

    def row(self, plane: Any, y: Any, within: bool = False) -> Any:
        builder, y = self.builder, y if within else _clamp(self.builder, y, self.height)
        rows = builder.add(builder.mul(plane, self.height), y)
        return builder.gep(self._data, [builder.mul(rows, self.width)])

    def read(self, row: Any, x: Any, lanes: int = SIDE) -> Any:
        builder, code, kind = self.builder, self._code, ir.VectorType(_FLOAT, lanes)
        pointer = builder.bitcast(builder.gep(row, [x]), kind.as_pointer())
        with builder.if_else(self._overhangs(x, lanes), likely=False) as (edge, inside):
            with edge:
                ends = [_WHOLE(0), builder.sub(self.width, _WHOLE(1))]
                ends = [code.spread(builder.load(builder.gep(row, [at])), lanes) for at in ends]
                before, within = self._masks(x, lanes)
                arguments = [pointer, INDEX(4), within, builder.select(before, *ends)]
                first = (
                    self._code.call(f"llvm.masked.load.v{lanes}f32.p0", kind, arguments),
                    builder.block,
                )
            with inside:
                second = builder.load(pointer, align=4), builder.block
        line = builder.phi(kind)
        for origin in first, second:
            line.add_incoming(*origin)
        return line

    def write(self, plane: Any, line: Any) -> None:
        builder, row = self.builder, self.row(plane, self.y, within=True)
        pointer = builder.bitcast(builder.gep(row, [self.x]), ROW.as_pointer())
        with builder.if_else(self._overhangs(self.x, SIDE), likely=False) as (edge, inside):
            with edge:
                arguments = [line, pointer, INDEX(4), self._masks(self.x, SIDE)[1]]
                self._code.call("llvm.masked.store.v16f32.p0", ir.VoidType(), arguments)
            with inside:
                builder.store(line, pointer, align=4)

    def _overhangs(self, x: Any, lanes: int) -> Any:
        room = _clamp(self.builder, self.builder.sub(self.width, _WHOLE(lanes - 1)), self.width)
        return self.builder.icmp_unsigned(">=", x, room)

    def _masks(self, x: Any, lanes: int) -> tuple[Any, Any]:
        """The lanes that lie before the row, and those within it."""
        builder, kind = self.builder, ir.VectorType(INDEX, lanes)
        start, width = (self._code.spread(builder.trunc(n, INDEX), lanes) for n in (x, self.width))
        places = builder.add(start, kind(list(range(lanes))))
        return builder.icmp_signed("<", places, kind(None)), builder.icmp_unsigned(
            "<", places, width
        )


@vector_function(LINE)
def read(code: Emitter) -> Rows:
    """read(stack, plane, y, x)"""
    place = _Place(code)
    return [place.read(place.row(place.plane, place.y), place.x)]


@vector_function(LINE)
def read_inside(code: Emitter) -> Rows:
    """Like `read`, for a line that overhangs neither end of its row. One check before many reads
    lets their values stay in registers."""
    place = _Place(code)
    pointer = code.builder.gep(place.row(place.plane, place.y), [place.x])
    return [code.builder.load(code.builder.bitcast(pointer, ROW.as_pointer()), align=4)]


@vector_function(types.none)
def write(code: Emitter) -> None:
    """write(stack, plane, y, x, lines): several lines go to as many planes, if there are any.
    The place itself must lie within the stack."""
    place, (first, *others) = _Place(code), code.rows(4)
    place.write(place.plane, first)
    for step, line in enumerate(others, 1):
        plane = code.builder.add(place.plane, _WHOLE(step))
        with code.builder.if_then(code.builder.icmp_signed("<", plane, place.count)):
            place.write(plane, line)


@vector_function(types.none)
def prefetch(code: Emitter) -> None:
    """prefetch(stack, plane, y, x): start loading a line that will soon be needed."""
    place = _Place(code)
    pointer = code.builder.gep(place.row(place.plane, place.y, within=True), [place.x])
    code.prefetch(pointer)


@vector_function(LINE)
def enlarged_at(code: Emitter) -> Rows:
    """enlarged_at(stack, plane, y, x, down, across): a line of the plane as it would be if
    interpolated by those factors. `x` is a multiple of 16, and `across` divides 16."""
    builder, place = code.builder, _Place(code)
    centre = builder.fadd(code.number(2, types.float32), _FLOAT(0.5))
    level = builder.fadd(builder.fdiv(centre, code.number(4, types.float32)), _FLOAT(0.5))
    below = builder.fptosi(level, _WHOLE)
    share = code.spread(builder.fsub(level, builder.sitofp(below, _FLOAT)))
    rows = [place.row(place.plane, y) for y in (builder.sub(below, _WHOLE(1)), below)]

    def between(first: Any, second: Any, weight: Any) -> Any:
        step = code.arithmetic("fmul", weight, code.arithmetic("fsub", second, first))
        return code.arithmetic("fadd", first, step)

    def enlarged(factor: int) -> Any:
        if factor == 1:
            return between(place.read(rows[0], place.x), place.read(rows[1], place.x), share)
        lanes = min(2 * SIDE // min(factor, 8), SIDE)
        x = builder.sub(builder.udiv(place.x, _WHOLE(factor)), _WHOLE(1))
        above, beneath = (place.read(row, x, lanes) for row in rows)
        coarse = between(above, beneath, code.shuffle(share, share, [0] * lanes))
        places = [(lane + 0.5) / factor + 0.5 for lane in range(SIDE)]
        left, right = (code.shuffle(coarse, coarse, [int(p) + n for p in places]) for n in (0, 1))
        return between(left, right, ROW([p % 1 for p in places]))

    *cases, done = (builder.append_basic_block() for _ in range(len(_FACTORS) + 1))
    switch = builder.switch(code.number(5, types.intp), cases[0])
    with builder.goto_block(done):
        line = builder.phi(ROW)
    for factor, case in zip(_FACTORS, cases):
        switch.add_case(_WHOLE(factor), case)
        builder.position_at_end(case)
        line.add_incoming(enlarged(factor), builder.block)
        builder.branch(done)
    builder.position_at_end(done)
    return [line]


@vector_function(LINE)
def filled(code: Emitter) -> Rows:
    """filled(number)"""
    return code.rows(0)


@vector_function(Lines(GROUP))
def group_of(code: Emitter) -> Rows:
    """group_of(stack, plane, y): a line filled with each of the first six samples of a row."""
    code.arguments.append((_WHOLE(0), types.intp))
    place, builder = _Place(code), code.builder
    row = place.row(place.plane, place.y, within=True)
    return [code.spread(builder.load(builder.gep(row, [_WHOLE(n)]))) for n in range(GROUP)]


@vector_function(LINE)
def evens(code: Emitter) -> Rows:
    """evens(first, second): every other lane of two lines laid end to end."""
    return [code.shuffle(code.rows(0)[0], code.rows(1)[0], list(range(0, 2 * SIDE, 2)))]


@vector_function(LINE)
def odds(code: Emitter) -> Rows:
    """odds(first, second): the lanes that `evens` leaves."""
    return [code.shuffle(code.rows(0)[0], code.rows(1)[0], list(range(1, 2 * SIDE, 2)))]
