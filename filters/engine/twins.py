"""Plain twins, which do a kernel's work in OpenCV and NumPy until the kernel is compiled.

A twin takes the kernel's arguments and gives its results, to within rounding.

LIVELENS_KERNELS=compiled waits for each kernel instead, and LIVELENS_KERNELS=plain never uses one.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from filters.engine import compiler
from filters.engine.cores import at_once, in_bands
from filters.engine.jit import NotCompiled, cached_only

mode = os.environ.get("LIVELENS_KERNELS", "")
everyone: list["Twinned"] = []
_thread = threading.local()


class Twinned:
    """Calls the kernel if it is compiled for these arguments, and the twin if not."""

    def __init__(self, plain: Callable[..., Any], kernel: Any) -> None:
        self.plain, self.kernel = plain, kernel
        self.ordered = False
        everyone.append(self)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.compiled(*arguments)
        except NotCompiled:
            return self._stand_in(*arguments)

    def _stand_in(self, *arguments: Any) -> Any:
        with at_once():  # It may use the results of other kernels, which are compiled already.
            return self.plain(*arguments)

    def compiled(self, *arguments: Any) -> Any:
        """Call the kernel; or see that it is ordered, and raise NotCompiled."""
        if mode == "compiled" or getattr(_thread, "waits", False):
            return self.kernel(*arguments)
        if mode == "plain" or self.ordered:
            raise NotCompiled
        try:
            with cached_only():
                return self.kernel(*arguments)
        except NotCompiled:
            self.ordered = True
            signature = tuple(map(self.kernel.typeof_pyval, arguments))
            ways = partial(self._load, signature), partial(self._compile, signature)
            compiler.order(self.kernel, signature, *ways)
            raise

    def _load(self, signature: Any) -> bool:
        with suppress(NotCompiled), cached_only():
            self._compile(signature)
        return not self.ordered

    def _compile(self, signature: Any) -> None:
        with suppress(Exception):  # The twin then serves for good.
            self.kernel.compile(signature)
            self.ordered = False


class _WholeTwinned(Twinned):
    """Its arguments always have the same types, so it asks only once whether it is compiled."""

    def __call__(self, *arguments: Any) -> None:
        shape, *rest = arguments
        if mode == "plain" or not self.kernel.overloads:
            try:
                self.compiled(0, 0, *rest)
            except NotCompiled:
                return self._stand_in(*rest)
        in_bands(self.kernel, shape, *rest)


def twin_of(plain: Callable[..., Any]) -> Callable[[Any], Twinned]:
    return lambda kernel: Twinned(plain, kernel)


def whole_twin_of(plain: Callable[..., None]) -> Callable[[Any], Callable[..., None]]:
    """For a kernel that works `in_bands`, and a twin that does all rows at once. Call it with
    the shape to share out, in place of the kernel's `start` and `stop`."""
    return lambda kernel: _WholeTwinned(plain, kernel)


def own_twin(kernel: Any) -> Any:
    """For a kernel that has so little to do that its own Python is quick enough."""
    return Twinned(kernel.py_func, kernel)


def standing_in() -> bool:
    """Whether any twin is serving for a kernel that is on its way."""
    return compiler.is_awaited()


@contextmanager
def waiting_for_kernels(wanted: bool = True) -> Iterator[None]:
    """In this thread, kernels are compiled on the spot."""
    before = getattr(_thread, "waits", False)
    _thread.waits = before or wanted
    try:
        yield
    finally:
        _thread.waits = before
