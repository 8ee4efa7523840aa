"""Plain twins, which do a kernel's work in OpenCV and NumPy until the kernel is compiled.

A twin takes the kernel's arguments and gives its results, to within rounding. Compiling is left
to another process, because it would hold Python's lock for seconds and keep 300 MB afterwards.
That process fills the cache on disk, and finishes its orders even if this one ends first.

LIVELENS_KERNELS=compiled waits for each kernel instead, and LIVELENS_KERNELS=plain never uses one.
"""

import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from filters.engine.jit import NotCompiled, cached_only, in_bands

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
            _compiler.order(self, tuple(map(self.kernel.typeof_pyval, arguments)))
            raise


class _WholeTwinned(Twinned):
    def __call__(self, *arguments: Any) -> None:
        shape, *rest = arguments
        try:
            self.compiled(0, 0, *rest)
        except NotCompiled:
            self.plain(*rest)
        else:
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
    return any(each.ordered for each in everyone)


@contextmanager
def waiting_for_kernels(wanted: bool = True) -> Iterator[None]:
    """In this thread, kernels are compiled on the spot."""
    before = getattr(_thread, "waits", False)
    _thread.waits = before or wanted
    try:
        yield
    finally:
        _thread.waits = before


class _Compiler:
    """Passes orders to the other process, and loads each kernel when that has cached it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._orders: deque[tuple[Twinned, Any]] = deque()
        self._process: Any = None

    def order(self, twinned: Twinned, signature: Any) -> None:
        function = twinned.kernel.py_func
        with self._lock:
            self._orders.append((twinned, signature))
            if len(self._orders) == 1:
                self._process = _start_compiler()
                threading.Thread(target=self._collect, name="compiler", daemon=True).start()
            with suppress(OSError, AttributeError):
                self._process.stdin.write(
                    pickle.dumps((function.__module__, function.__name__, signature))
                )

    def _collect(self) -> None:
        process = self._process
        while True:
            if process:
                process.stdout.read(1)
            twinned, signature = self._orders[0]
            # From the cache; or here after all, if there is no cache or no other process.
            with suppress(Exception):  # The twin then serves for good.
                twinned.kernel.compile(signature)
                twinned.ordered = False
            with self._lock:
                self._orders.popleft()
                if not self._orders:
                    break
        if process:
            process.communicate()


def _start_compiler() -> Any:
    paths = str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None  # Python is embedded in some other program.
    try:
        process = psutil.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as twins; twins.take_orders()"],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    with suppress(psutil.Error):
        process.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", psutil.Process().nice() + 10))
    return process


def take_orders() -> None:
    """The other process: compile what comes on standard input, and answer each with a byte."""
    with suppress(EOFError):
        while True:
            module, name, signature = pickle.load(sys.stdin.buffer)
            getattr(importlib.import_module(module), name).kernel.compile(signature)
            with suppress(OSError):
                os.write(1, b".")


_compiler = _Compiler()
