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


def wisdom_file(shape: Shape, kind: str) -> Path:
    folder = os.environ.get("LIVELENS_CACHE") or platformdirs.user_cache_dir("livelens")
    return Path(folder) / f"fftw-{pyfftw.__version__}-{shape[1]}x{shape[0]}-{kind}.wisdom"


def make_plans(shape: Shape, kind: str, *flags: str) -> tuple[Any, Any]:
    """A forward and an inverse transform, sharing their aligned buffers.

    The `kind` is "both" or "rows" for real data, or "columns" for complex data.
    """
    axes, real = {"both": (0, 1), "rows": (1,), "columns": (0,)}[kind], kind != "columns"
    picture = pyfftw.zeros_aligned(shape, "float32" if real else "complex64")
    spectrum = pyfftw.zeros_aligned((shape[0], shape[1] // 2 + 1) if real else shape, "complex64")
    with _planner:
        return (
            pyfftw.FFTW(picture, spectrum, axes, "FFTW_FORWARD", flags),
            pyfftw.FFTW(spectrum, picture, axes, "FFTW_BACKWARD", flags),
        )


def measured_plans(shape: Shape, kind: str) -> tuple[Any, Any] | None:
    """Plans from the cache, if it holds sound wisdom for them."""
    with suppress(OSError, RuntimeError, ValueError):
        saved = wisdom_file(shape, kind).read_bytes()
        with _planner:
            pyfftw.import_wisdom((b"", saved, b""))
        return make_plans(shape, kind, "FFTW_MEASURE", "FFTW_WISDOM_ONLY")
    return None


def is_measuring() -> bool:
    return _child is not None and _child.poll() is None


def measure_in_background(shape: Shape, kind: str) -> subprocess.Popen[bytes] | None:
    """Start measuring, unless another measurement is under way."""
    global _child
    with _planner, suppress(OSError):
        if not is_measuring():
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-P", __file__, *map(str, (*shape, kind))]
            _child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            return _child
    return None


@atexit.register
def _stop_measuring() -> None:
    if _child is not None:
        _child.kill()
        _child.wait()


def _measure(height: int, width: int, kind: str) -> None:
    path = wisdom_file((height, width), kind)
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK) or measured_plans((height, width), kind):
        return
    if hasattr(os, "nice"):
        os.nice(10)
    make_plans((height, width), kind, "FFTW_MEASURE")
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(pyfftw.export_wisdom()[1])
    partial.replace(path)


if __name__ == "__main__":
    _measure(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
