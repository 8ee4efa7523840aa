"""Numba kernels, which release the GIL and are kept on disk. `cores` shares their work out."""

import re
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Scalar = Any
"""A number in a kernel, whose machine type Numba infers."""

# Finite-only maths is left out, so that a stray NaN cannot become a wild index.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}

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


@inline
def mirror(index: int, size: int) -> int:
    """`index` reflected into 0..size-1, the edge sample repeated."""
    while index < 0 or index >= size:
        index = -index - 1 if index < 0 else 2 * size - 1 - index
    return index
