"""FFTW plans that never hold up the picture.

Measuring a good plan takes seconds, and FFTW's planner serves one caller at a time. A thread
would therefore block every other plan, so a child process (this file, run as a script) measures,
and leaves its wisdom in the user's cache.
"""

import atexit
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
import pyfftw

Shape = tuple[int, int]

_planner = threading.Lock()
_child: subprocess.Popen[bytes] | None = None


def wisdom_file(shape: Shape, threads: int) -> Path:
    folder = os.environ.get("LIVELENS_CACHE") or platformdirs.user_cache_dir("livelens")
    return Path(folder) / f"fftw-{pyfftw.__version__}-{shape[1]}x{shape[0]}-{threads}.wisdom"


def make_plans(shape: Shape, threads: int, *flags: str) -> tuple[Any, Any]:
    """A forward and an inverse real transform, sharing their aligned buffers."""
    picture = pyfftw.empty_aligned(shape, "float32")
    spectrum = pyfftw.empty_aligned((shape[0], shape[1] // 2 + 1), "complex64")
    with _planner:
        return (
            pyfftw.FFTW(picture, spectrum, (0, 1), "FFTW_FORWARD", flags, threads),
            pyfftw.FFTW(spectrum, picture, (0, 1), "FFTW_BACKWARD", flags, threads),
        )


def measured_plans(shape: Shape, threads: int) -> tuple[Any, Any] | None:
    """Plans from the cache, if it holds sound wisdom for them."""
    with suppress(OSError, RuntimeError, ValueError):
        saved = wisdom_file(shape, threads).read_bytes()
        with _planner:
            pyfftw.import_wisdom((b"", saved, b""))
        return make_plans(shape, threads, "FFTW_MEASURE", "FFTW_WISDOM_ONLY")
    return None


def is_measuring() -> bool:
    return _child is not None and _child.poll() is None


def measure_in_background(shape: Shape, threads: int) -> subprocess.Popen[bytes] | None:
    """Start measuring, unless another measurement is under way."""
    global _child
    with _planner, suppress(OSError):
        if not is_measuring():
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", __file__, *map(str, (*shape, threads))]
            _child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            return _child
    return None


@atexit.register
def _stop_measuring() -> None:
    if _child is not None:
        _child.kill()
        _child.wait()


def _measure(height: int, width: int, threads: int) -> None:
    path = wisdom_file((height, width), threads)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        return
    if hasattr(os, "nice"):
        os.nice(10)
    make_plans((height, width), threads, "FFTW_MEASURE")
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(pyfftw.export_wisdom()[1])
    partial.replace(path)


if __name__ == "__main__":
    _measure(*map(int, sys.argv[1:]))
