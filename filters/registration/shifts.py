"""How far one picture is shifted from another, to a fraction of a pixel."""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.fourier import frequencies, transform, windowed_spectrum
from filters.engine.masks import REFLECT, separable


def spectrum_of(plane: Array) -> Array:
    return windowed_spectrum(plane).astype(np.complex128)


def ramp(shape: tuple[int, ...], shift: Array) -> Array:
    """Multiplies a half spectrum so as to move its picture back by `shift` (y, x)."""
    u, v = frequencies(shape)
    return np.exp(2j * np.pi * shift[0] * v) * np.exp(2j * np.pi * shift[1] * u)


def find_shift(reference: Array, spectrum: Array, shape: tuple[int, ...]) -> tuple[Array, float]:
    """The shift (y, x) of the second picture, and their likeness at it, from 0 to 1."""
    u, v = frequencies(shape)
    cross = spectrum * reference.conj()
    # Whitening sharpens the peak, but only frequencies that rise above the noise deserve it.
    strength = np.abs(cross)
    smooth = cv2.blur(strength, (5, 5))
    noise = np.median(smooth[::4, ::4]) + 1e-4 * smooth.mean() + 1e-60
    weight = np.maximum(smooth - 1.3 * noise, 0) / (smooth * (smooth + 30 * noise) + 1e-120)
    cross *= weight

    engine = transform(shape)
    engine.spectrum[:] = cross
    peak = np.array(np.unravel_index(engine.inverse().argmax(), shape))
    shift = (peak + np.array(shape) // 2) % shape - np.array(shape) // 2 + 0.0
    down, across, height = 2j * np.pi * v[:, 0], 2j * np.pi * u[0], 0.0
    for _ in range(4):  # Newton's method, on the correlation as a continuous function.
        rows = np.exp(down * shift[0]) * np.array([down**0, down, down**2])
        columns = np.exp(across * shift[1]) * np.array([across**0, across, across**2])
        moments = (rows @ cross @ columns.T).real
        curvature = np.array([[moments[2, 0], moments[1, 1]], [moments[1, 1], moments[0, 2]]])
        slope, height = np.array([moments[1, 0], moments[0, 1]]), moments[0, 0]
        shift -= (np.linalg.pinv(curvature, 1e-4) @ slope).clip(-0.6, 0.6)
    return shift, float(height / ((strength * weight).sum() + 1e-30))


def window(plane: Array, corner: Array, shape: tuple[int, ...]) -> Array:
    """The part from that whole `corner` (y, x) on. Beyond its edges the plane is mirrored."""
    move = np.array([[1, 0, corner[1]], [0, 1, corner[0]]], np.float32)
    flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(plane, move, shape[::-1], empty(shape), flags, REFLECT)


def translate(plane: Array, shift: Array, shape: tuple[int, ...] = ()) -> Array:
    """The picture at `shift` (y, x) from each pixel, by Lanczos interpolation."""
    whole = np.rint(shift)
    places = np.arange(-3, 4) - (shift - whole)[:, None]
    down, across = (taps / taps.sum() for taps in np.sinc(places) * np.sinc(places / 3.5))
    return separable(window(plane, whole, shape or plane.shape), down, across)
