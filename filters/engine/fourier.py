"""The one FFT engine: plans and aligned buffers made once per size, and reused.

Plans are estimated, never measured. Measured ones save about a fifth of a transform, but each
rounds in its own way, and later filters can magnify that until the same command gives two results.
"""

import threading
from functools import lru_cache

import cv2
import numpy as np
import pyfftw

from filters.engine.buffers import Array, empty

_AXES = {"both": (0, 1), "rows": (1,), "columns": (0,)}
_planner = threading.Lock()
"""FFTW's planner serves one caller at a time."""


class Transform:
    """Fill `picture`, call `forward`, change `spectrum`, call `inverse`.

    The `kind` is "both" or "rows" for real data, or "columns" for complex data.
    """

    def __init__(self, shape: tuple[int, int], kind: str = "both") -> None:
        self.shape, is_real = shape, kind != "columns"
        half = shape[0], shape[1] // 2 + 1
        self.picture: Array = pyfftw.zeros_aligned(shape, "float32" if is_real else "complex64")
        self.spectrum: Array = pyfftw.zeros_aligned(half if is_real else shape, "complex64")
        axes, flags = _AXES[kind], ["FFTW_ESTIMATE"]
        with _planner:
            self._forward = pyfftw.FFTW(self.picture, self.spectrum, axes, "FFTW_FORWARD", flags)
            self._inverse = pyfftw.FFTW(self.spectrum, self.picture, axes, "FFTW_BACKWARD", flags)

    def forward(self) -> Array:
        """The half spectrum of `picture`, valid until the next call."""
        self._forward.execute()
        return self.spectrum

    def inverse(self) -> Array:
        """The picture of `spectrum`, times the points transformed. Destroys `spectrum`."""
        self._inverse.execute()
        return self.picture


_local = threading.local()


def transform(shape: tuple[int, ...], kind: str = "both") -> Transform:
    """This thread's transform of `shape`, which all filters share."""
    if not hasattr(_local, "transform"):
        _local.transform = lru_cache(maxsize=16)(Transform)
    return _local.transform((shape[0], shape[1]), kind)


def fast_size(least: int) -> int:
    """The next size that FFTW likes."""
    return 2 * cv2.getOptimalDFTSize((least + 1) // 2)


def fast_size_within(most: int) -> int:
    return next(size for size in range(most, 0, -1) if size == fast_size(size))


def frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Cycles per pixel over a half spectrum: u across, as a row, and v down, as a column."""
    u, v = np.fft.rfftfreq(shape[1]), np.fft.fftfreq(shape[0])
    return u[None, :].astype(np.float32), v[:, None].astype(np.float32)


def hann(size: int) -> Array:
    return np.sin((np.arange(size, dtype=np.float32) + 0.5) * np.float32(np.pi / size)) ** 2


@lru_cache(maxsize=8)
def _window(shape: tuple[int, int]) -> Array:
    window = np.outer(hann(shape[0]), hann(shape[1]))
    return window * (2 / window.sum())


def windowed_spectrum(plane: Array) -> Array:
    """Under a Hann window, less the mean, scaled so that a tone's peak is its amplitude."""
    engine = transform(plane.shape)
    np.subtract(plane, plane[::7, ::7].mean(), out=engine.picture)
    engine.picture *= _window(plane.shape)
    return engine.forward()


def centred(half: Array, width: int, *, odd: bool = False) -> Array:
    """A real half spectrum made whole, zero frequency in the middle. Phase is `odd`."""
    height, middle = len(half), width // 2
    out = empty((height, width))
    rows = np.arange(height) - height // 2
    out[:, middle:] = half[rows, : width - middle]
    np.multiply(half[-rows % height, middle:0:-1], -1 if odd else 1, out=out[:, :middle])
    return out
