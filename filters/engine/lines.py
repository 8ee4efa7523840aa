"""Lines of 16 samples, as values in kernels, to and from any place in a stack of planes.

Reading past an edge repeats the edge sample, and writing past one is cut off. A lone plane
counts as a stack of one.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from filters.engine.sweeping import INNER
from filters.engine.vectors import INDEX, LINE, ROW, SIDE, Emitter, Lines, Rows, vector_function

Line = Any

GROUP = 6
"""As many lines as the registers of most processors hold, with a few to spare."""

_FLOAT, _WHOLE = ir.FloatType(), cgutils.intp_t
_FACTORS = 1, 2, 4, 8, 16
_MIXED = [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15]


def _clamp(builder: Any, index: Any, size: Any) -> Any:
    last = builder.sub(size, _WHOLE(1))
    index = builder.select(builder.icmp_signed("<", index, last), index, last)
    return builder.select(builder.icmp_signed(">", index, _WHOLE(0)), index, _WHOLE(0))


class Place:
    """What the first arguments (stack, plane, y, x) name."""

    def __init__(self, code: Emitter) -> None:
        self.builder, (value, kind) = code.builder, code.arguments[0]
        if (kind.layout, kind.dtype) != ("C", types.float32):
            raise TypeError(f"lines need a contiguous stack of float32 planes, not {kind}")
        array = code.context.make_array(kind)(code.context, self.builder, value)
        shape = _WHOLE(1), *cgutils.unpack_tuple(self.builder, array.shape)
        self.count, self.height, self.width = shape[-3:]
        self.plane, self.y = code.number(1, types.intp), code.number(2, types.intp)
        column, kind = code.arguments[3]
        self._checked = kind != INNER
        self.x = code.number(3, types.intp) if self._checked else column
        self._code, self._data = code, array.data

    def row(self, plane: Any, y: Any, within: bool = False) -> Any:
        builder, y = self.builder, y if within else _clamp(self.builder, y, self.height)
        rows = builder.add(builder.mul(plane, self.height), y)
        return builder.gep(self._data, [builder.mul(rows, self.width)])

    def read(self, row: Any, x: Any, lanes: int = SIDE) -> Any:
        builder = self.builder
        pointer = _pointer(builder, row, x, lanes)
        if not self._checked:
            return builder.load(pointer, align=4)
        with builder.if_else(self._overhangs(x, lanes), likely=False) as (edge, inside):
            with edge:
                reader = _edge_reader(builder.module, lanes)
                first = builder.call(reader, [row, x, self.width]), builder.block
            with inside:
                second = builder.load(pointer, align=4), builder.block
        line = builder.phi(ir.VectorType(_FLOAT, lanes))
        for origin in first, second:
            line.add_incoming(*origin)
        return line

    def write(self, row: Any, line: Any) -> None:
        builder = self.builder
        pointer = _pointer(builder, row, self.x, SIDE)
        if not self._checked:
            builder.store(line, pointer, align=4)
            return
        with builder.if_else(self._overhangs(self.x, SIDE), likely=False) as (edge, inside):
            with edge:
                room = builder.trunc(builder.sub(self.width, self.x), INDEX)
                lanes = ir.VectorType(INDEX, SIDE)(list(range(SIDE)))
                within = builder.icmp_signed("<", lanes, self._code.spread(room))
                arguments = [line, pointer, INDEX(4), within]
                self._code.call("llvm.masked.store.v16f32.p0", ir.VoidType(), arguments)
            with inside:
                builder.store(line, pointer, align=4)

    def _overhangs(self, x: Any, lanes: int) -> Any:
        room = _clamp(self.builder, self.builder.sub(self.width, _WHOLE(lanes - 1)), self.width)
        return self.builder.icmp_unsigned(">=", x, room)


def _pointer(builder: Any, row: Any, x: Any, lanes: int) -> Any:
    return builder.bitcast(builder.gep(row, [x]), ir.VectorType(_FLOAT, lanes).as_pointer())


def _edge_reader(module: Any, lanes: int) -> Any:
    """A function of (row, x, width). Inlined, it would crowd the registers of the usual case."""
    name, kind = f"read_at_edge.{lanes}", ir.VectorType(_FLOAT, lanes)
    if name not in module.globals:
        signature = ir.FunctionType(kind, [_FLOAT.as_pointer(), _WHOLE, _WHOLE])
        function = ir.Function(module, signature, name)
        function.linkage = "internal"
        function.attributes.add("noinline")
        builder = ir.IRBuilder(function.append_basic_block())
        code = Emitter(None, builder, types.none(), [])
        row, x, width = function.args
        ends = _WHOLE(0), builder.sub(width, _WHOLE(1))
        first, last = (code.spread(builder.load(builder.gep(row, [at])), lanes) for at in ends)
        start, size = (code.spread(builder.trunc(n, INDEX), lanes) for n in (x, width))
        places = builder.add(start, start.type(list(range(lanes))))
        outside = builder.select(builder.icmp_signed("<", places, start.type(None)), first, last)
        within = builder.icmp_unsigned("<", places, size)
        arguments = [_pointer(builder, row, x, lanes), INDEX(4), within, outside]
        builder.ret(code.call(f"llvm.masked.load.v{lanes}f32.p0", kind, arguments))
    return module.globals[name]


@vector_function(LINE)
def read(code: Emitter) -> Rows:
    """read(stack, plane, y, x)"""
    place = Place(code)
    return [place.read(place.row(place.plane, place.y), place.x)]


@vector_function(types.none)
def write(code: Emitter) -> None:
    """write(stack, plane, y, x, lines): several lines go to as many planes, if there are any.
    The place itself must lie within the stack."""
    place, (first, *others) = Place(code), code.rows(4)
    place.write(place.row(place.plane, place.y, within=True), first)
    for step, line in enumerate(others, 1):
        plane = code.builder.add(place.plane, _WHOLE(step))
        with code.builder.if_then(code.builder.icmp_signed("<", plane, place.count)):
            place.write(place.row(plane, place.y, within=True), line)


@vector_function(types.none)
def prefetch(code: Emitter) -> None:
    """prefetch(stack, plane, y, x): start loading a line that will soon be needed."""
    place = Place(code)
    pointer = code.builder.gep(place.row(place.plane, place.y, within=True), [place.x])
    code.prefetch(pointer)


@vector_function(LINE)
def enlarged_at(code: Emitter) -> Rows:
    """enlarged_at(stack, plane, y, x, down, across): a line of the plane as it would be if
    interpolated by those factors. `x` is a multiple of 16, and `across` divides 16."""
    builder, place = code.builder, Place(code)
    centre = builder.fadd(code.number(2, types.float32), _FLOAT(0.5))
    level = builder.fadd(builder.fdiv(centre, code.number(4, types.float32)), _FLOAT(0.5))
    below = builder.fptosi(level, _WHOLE)
    share = code.spread(builder.fsub(level, builder.sitofp(below, _FLOAT)))
    rows = [place.row(place.plane, y) for y in (builder.sub(below, _WHOLE(1)), below)]

    def between(first: Any, second: Any, weight: Any) -> Any:
        step = code.arithmetic("fmul", weight, code.arithmetic("fsub", second, first))
        return code.arithmetic("fadd", first, step)

    def coarse(x: Any, lanes: int) -> Any:
        above, beneath = (place.read(row, x, lanes) for row in rows)
        return between(above, beneath, code.shuffle(share, share, [0] * lanes))

    def stretched(x: Any, factor: int, lanes: int) -> Any:
        run = coarse(x, lanes // factor + 2)
        places = [(lane + 0.5) / factor + 0.5 for lane in range(lanes)]
        left, right = (code.shuffle(run, run, [int(p) + n for p in places]) for n in (0, 1))
        return between(left, right, left.type([p % 1 for p in places]))

    def enlarged(factor: int) -> Any:
        """Each case keeps its shuffles within 128 bits, where they are cheap."""
        if factor == 1:
            return coarse(place.x, SIDE)
        x, half = builder.udiv(place.x, _WHOLE(factor)), SIDE // 2
        starts = [builder.add(x, _WHOLE(step)) for step in (-1, 0, 1)]
        if factor == 2:
            before, here, after = (coarse(start, half) for start in starts)
            evens, odds = (between(here, x, here.type([0.25] * half)) for x in (before, after))
            return code.shuffle(evens, odds, [n // 2 + n % 2 * half for n in range(SIDE)])
        if factor == 4:
            left, right = (stretched(start, 4, half) for start in starts[::2])
            return code.shuffle(left, right, list(range(SIDE)))
        return stretched(starts[0], factor, SIDE)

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
    place, builder = Place(code), code.builder
    row = place.row(place.plane, place.y, within=True)
    return [code.spread(builder.load(builder.gep(row, [_WHOLE(n)]))) for n in range(GROUP)]


@vector_function(LINE)
def evens(code: Emitter) -> Rows:
    """evens(first, second): every other lane of two lines laid end to end. They come in a mixed
    order, which is cheaper; `in_order` sorts what is made of them."""
    return [code.shuffle(code.rows(0)[0], code.rows(1)[0], [2 * n for n in _MIXED])]


@vector_function(LINE)
def odds(code: Emitter) -> Rows:
    """odds(first, second): the lanes that `evens` leaves."""
    return [code.shuffle(code.rows(0)[0], code.rows(1)[0], [2 * n + 1 for n in _MIXED])]


@vector_function(LINE)
def in_order(code: Emitter) -> Rows:
    """in_order(line)"""
    return [code.shuffle(code.rows(0)[0], code.rows(0)[0], _MIXED)]
