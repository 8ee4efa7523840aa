"""Numba kernels, and a way to run them on every core.

Kernels are serial and release the GIL. Numba's own `parallel=True` aborts the process when two
threads enter it at once, so rows are shared out here instead.
"""

import math
import os
import re
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar = Any
"""A number in a kernel, whose machine type Numba infers."""

# Finite-only maths is left out, so that a stray NaN cannot become a wild index.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
_SMALLEST_SHARE = 2**17

compile_listeners: list[Callable[[], None]] = []
_thread = threading.local()


class NotCompiled(BaseException):
    """Raised within `cached_only`. No handler of a filter's errors may catch it."""


@cache
def _source(module: str) -> bytes:
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_bytes() if path else b""


@cache
def _stamp(module: str) -> int:
    """A checksum of a module and all that it imports from `filters`. Numba watches only a
    kernel's own file, but kernels inline code and constants from others."""
    names = [module]
    for name in names:
        imported = re.findall(rb"^from (filters\S+) import (\w+)", _source(name), re.MULTILINE)
        for package, first in imported:
            names += {package.decode(), f"{package.decode()}.{first.decode()}"} - set(names)
    return zlib.crc32(b"".join(map(_source, sorted(names))))


@cache
def _cache_type() -> Any:
    """Numba's cache, made sturdier through interfaces that it does not promise to keep."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class OptionalCache(FunctionCache):
        """A cache whose damage or write protection costs only time."""

        def _index_key(self, signature: Any, codegen: Any) -> Any:
            return super()._index_key(signature, codegen), _stamp(self._py_func.__module__)

        def load_overload(self, signature: Any, context: Any) -> Any:
            try:
                # Numba would first load its whole compiler, which cached code does not need.
                rtsys.initialize(context)
                if compiled := self._load_overload(signature, context):
                    return compiled
            except Exception:
                with suppress(OSError):
                    self.flush()
            if getattr(_thread, "cached_only", False):
                raise NotCompiled
            for listener in compile_listeners:
                listener()
            return None

        def save_overload(self, signature: Any, compiled: Any) -> None:
            with suppress(Exception):
                super().save_overload(signature, compiled)

    return OptionalCache


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy", **options)(function)
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        compiled._cache = _cache_type()(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where that is possible."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared the atomic counting of references."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A helper for kernels, and an ordinary function from Python. It counts no references, so it
    may allocate nothing, and may return an array only to a lean kernel."""
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "forceinline": True, "_nrt": False}
    return cast(Function, register_jitable(**options)(function))


@contextmanager
def cached_only() -> Iterator[None]:
    _thread.cached_only = True
    try:
        yield
    finally:
        _thread.cached_only = False


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _thread_count() -> int:
    asked = os.environ.get("LIVELENS_THREADS", "")
    return max(1, int(asked)) if asked.isdecimal() else min(available_cores(), 8)


THREADS = _thread_count()
_helpers = ThreadPoolExecutor(max(THREADS - 1, 1), "band")


def release_threads() -> None:
    """End the helper threads; the next `in_bands` starts new ones."""
    global _helpers
    idle, _helpers = _helpers, ThreadPoolExecutor(max(THREADS - 1, 1), "band")
    idle.shutdown()


def work_alone(alone: bool) -> None:
    """Whether this thread does all its bands itself. The result is the same to the last bit."""
    _thread.alone = alone


def bands(rows: int, width: int, per_core: float = 1) -> list[tuple[int, int]]:
    """Row ranges for as many cores as the work is worth waking."""
    count = max(1, min(math.ceil(THREADS * per_core), rows, rows * width // _SMALLEST_SHARE))
    return list(pairwise(rows * index // count for index in range(count + 1)))


def run_ranges(work: Callable[..., Any], ranges: list[tuple[int, int]], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` for all `ranges` at once."""
    if getattr(_thread, "alone", False):
        for span in ranges:
            work(*span, *arguments)
        return
    shared = []
    for span in ranges[1:]:
        try:
            shared.append((_helpers.submit(work, *span, *arguments), span))
        except RuntimeError:  # Another pipeline has just released the helpers.
            work(*span, *arguments)
    work(*ranges[0], *arguments)
    # From the far end, take back whatever no helper has begun: waiting would gain nothing.
    for task, span in reversed(shared):
        if task.cancel():
            work(*span, *arguments)
    for task, _ in shared:
        if not task.cancelled():
            task.result()


def run_together(*tasks: Callable[[], object]) -> None:
    """Side by side. The first is this thread's, and whichever core is free helps with its bands."""
    run_ranges(lambda index, _: tasks[index](), list(pairwise(range(len(tasks) + 1))))


def in_bands(work: Callable[..., Any], shape: tuple[int, ...], *arguments: Any) -> None:
    """Call `work(start, stop, *arguments)` so as to cover the rows of a picture of `shape`."""
    run_ranges(work, bands(shape[0], shape[1]), *arguments)


def in_runs(work: Callable[..., Any], shape: tuple[int, ...], run: int, *arguments: Any) -> None:
    """Like `in_bands`, but every band starts on a multiple of `run` rows."""

    def runs(first: int, last: int) -> None:
        work(first * run, min(last * run, shape[0]), *arguments)

    in_bands(runs, (-(-shape[0] // run), run * shape[1]))


@inline
def mirror(index: int, size: int) -> int:
    """`index` reflected into 0..size-1, the edge sample repeated."""
    while index < 0 or index >= size:
        index = -index - 1 if index < 0 else 2 * size - 1 - index
    return index
