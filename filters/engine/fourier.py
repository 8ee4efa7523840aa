"""The one FFT engine: plans and aligned buffers made once per size, and reused."""

import subprocess
import threading
import time
from functools import lru_cache

import cv2
import numpy as np

from filters.engine import wisdom
from filters.engine.buffers import Array, empty

# A still or a short job would end before a measured plan paid for itself.
_SECONDS_BEFORE_MEASURING = 1
_WORTH_MEASURING = 2**14


class Transform:
    """Fill `picture`, call `forward`, change `spectrum`, call `inverse`."""

    def __init__(self, shape: tuple[int, int], kind: str = "both") -> None:
        self.shape, self._kind = shape, kind
        plans = wisdom.measured_plans(shape, self._kind)
        self.measured = plans is not None
        self._plans = plans or wisdom.make_plans(shape, self._kind, "FFTW_ESTIMATE")
        self._settled = self.measured or shape[0] * shape[1] < _WORTH_MEASURING
        self._measuring: subprocess.Popen[bytes] | None = None
        self._first_use = time.monotonic()
        self.picture: Array = self._plans[0].input_array
        self.spectrum: Array = self._plans[0].output_array

    def forward(self) -> Array:
        """The half spectrum of `picture`, valid until the next call."""
        if not self._settled:
            self._improve()
        self._plans[0].execute()
        return self.spectrum

    def inverse(self) -> Array:
        """The picture of `spectrum`, times the points transformed. Destroys `spectrum`."""
        self._plans[1].execute()
        return self.picture

    def _improve(self) -> None:
        if self._measuring is None:
            if time.monotonic() > self._first_use + _SECONDS_BEFORE_MEASURING:
                self._measuring = wisdom.measure_in_background(self.shape, self._kind)
        elif self._measuring.poll() is not None:
            self._settled = True
            if plans := wisdom.measured_plans(self.shape, self._kind):
                plans[0].update_arrays(self.picture, self.spectrum)
                plans[1].update_arrays(self.spectrum, self.picture)
                self._plans, self.measured = plans, True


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
