"""Runs a function along a row, line by line, with no checks of the edges but near them.

Checks would take half of a kernel's time. So the function is compiled twice: once for any place,
and once for an `Inner` one, from which `lines` reads and writes unchecked.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from filters.engine.jit import inline
from filters.engine.vectors import SIDE


class Inner(types.Type):
    """A column that is far from both ends of its row. Adding a whole number to it, or multiplying
    it by one, gives another."""


INNER = Inner("Inner")


@register_model(Inner)
class _InnerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Inner) -> None:
        super().__init__(manager, kind, cgutils.intp_t)


@intrinsic
def inner(_: Any, x: Any) -> Any:
    """The caller vouches that all it reads and writes near `x` lies within the row."""
    return INNER(types.intp), lambda context, builder, signature, values: values[0]


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def declare(_: Any) -> Any:
        return lambda x, n: INNER if x == INNER and isinstance(n, types.Integer) else None

    @lower_builtin(symbol, Inner, types.Integer)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.cast(builder, values[1], signature.args[1], types.intp)
        return getattr(builder, instruction)(values[0], number)


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")


@inline
def sweep(function: Any, width: int, *arguments: Any) -> None:
    """Call `function(x, *arguments)` for each line of a row, in no set order. It may reach one
    sample beyond its line, in planes of this width, of twice it, or that are enlarged to it."""
    last = max((width - 1) // SIDE * SIDE, SIDE)
    for x in range(SIDE, last, SIDE):
        function(inner(x), *arguments)
    for x in range(0, width, last):
        function(x, *arguments)
