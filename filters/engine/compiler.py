"""Has kernels compiled by another process, which is this file, run as a script.

Compiling would hold Python's lock for seconds, and keep 300 MB afterwards. Orders are files in a
folder, so placing one never waits, and one compiler serves every command. It fills Numba's cache,
and ends when the folder is empty. A lock lets only one run on a computer.
"""

import hashlib
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
import psutil

_ROOT = str(Path(__file__).parents[2])
_POLL_SECONDS = 0.2


class _Order(NamedTuple):
    file: Path
    load: Callable[[], bool]
    compile_here: Callable[[], object]


_orders: list[_Order] = []
_guard = threading.Lock()


def order(
    kernel: Any, signature: Any, load: Callable[[], bool], compile_here: Callable[[], object]
) -> None:
    """On a thread, `load` is tried until it finds the kernel in the cache. If no other process can
    put it there, `compile_here` is called instead."""
    request = pickle.dumps((kernel.py_func.__module__, kernel.py_func.__name__, signature))
    file = _folder() / f"{_digest(request)}.order"
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{os.getpid()}")
        partial.write_bytes(request)
        partial.replace(file)
    with _guard:
        _orders.append(_Order(file, load, compile_here))
        if len(_orders) == 1:
            threading.Thread(target=_collect, name="compiler", daemon=True).start()


def is_awaited() -> bool:
    """Whether any kernel that this process has ordered is still on its way."""
    return bool(_orders)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _folder() -> Path:
    """Each installation has its own, since a compiler serves only the one that started it."""
    cache = os.environ.get("LIVELENS_CACHE") or platformdirs.user_cache_dir("livelens")
    installation = sys.prefix, _ROOT, os.environ.get("NUMBA_CACHE_DIR")
    return Path(cache) / f"orders-{_digest(ascii(installation).encode())}"


def _take_lock() -> Any:
    """What holds the lock for as long as it lives, or None if another process has it."""
    import filelock  # It is slow to import, and most runs compile nothing.

    lock = filelock.FileLock(Path(tempfile.gettempdir()) / "livelens-compiler.lock", mode=0o666)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        return None
    except (OSError, NotImplementedError):
        pass  # To compile without a lock is better than never to compile.
    return lock


def _is_free() -> bool:
    if lock := _take_lock():
        lock.release()
    return lock is not None


def _collect() -> None:
    child, possible = None, Path(sys.executable or "").name.lower().startswith("python")
    while True:
        status = child.poll() if child else 0
        possible = possible and not status
        # In this order: an order that is gone while no compiler runs cannot be in the making.
        orders = list(_orders)
        waiting = [each for each in orders if os.path.exists(each.file)]  # noqa: PTH110
        idle = status is not None and _is_free()
        if idle and waiting and possible:
            child = _start()
            possible = child is not None
        for each in orders:
            if possible and each in waiting:
                continue
            if not each.load():
                if not idle:
                    continue
                each.compile_here()
            with _guard:
                _orders.remove(each)
                if not _orders:
                    return _reap(child)
        time.sleep(_POLL_SECONDS)


def _reap(child: Any) -> None:
    if child:
        child.wait()


def _start() -> Any:
    paths = _ROOT, os.environ.get("PYTHONPATH", "")
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        return subprocess.Popen(
            [sys.executable, "-P", __file__, _folder()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            stdin=quiet,
            stdout=quiet,
            stderr=quiet,
        )
    return None


def _serve(folder: Path) -> None:
    if not (lock := _take_lock()):
        return
    with suppress(psutil.Error):
        process = psutil.Process()
        process.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", process.nice() + 10))
    while files := sorted(folder.glob("*.order"), key=os.path.getmtime):
        request = files[0].read_bytes()
        files[0].unlink()
        with suppress(Exception):  # It may be left from an earlier version.
            module, name, signature = pickle.loads(request)
            getattr(importlib.import_module(module), name).kernel.compile(signature)
    lock.release()


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
