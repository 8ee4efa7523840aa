"""stabilize and flatfield, on the first picture of each clip."""

import cv2
import numpy as np

from benchmarks.common import table
from filters import Chain, Frame, create
from filters.engine.buffers import Array

FRAMES, NOISE = 64, 10
INNER = np.s_[24:-24, 24:-24]


def _moved(picture: Array, shift: Array) -> Array:
    """By the shift theorem, which shares nothing with the filter's interpolation."""
    v, u = np.fft.fftfreq(picture.shape[0])[:, None], np.fft.fftfreq(picture.shape[1])
    return np.fft.ifft2(
        np.fft.fft2(picture) * np.exp(-2j * np.pi * (v * shift[0] + u * shift[1]))
    ).real


def steadiness(picture: Array) -> list[float]:
    random, chain, errors = (
        np.random.default_rng(0),
        Chain.parse("stabilize=lock,average=mode=stack"),
        [],
    )
    for index in range(FRAMES):
        shift = random.uniform(-3, 3, 2) + 0.05 * index if index else np.zeros(2)
        stacked = chain(Frame((_moved(picture, shift) + random.normal(0, NOISE, picture.shape),)))
        errors.append(np.hypot(*(chain[0].shift - shift)))
    gain = NOISE / np.std((stacked.luma - picture)[INNER])
    return [float(np.sqrt(np.mean(np.square(errors)))), float(gain)]


def shading_left(shape: tuple[int, ...]) -> float:
    """In percent: the largest local departure of a corrected even field from its mean."""
    random = np.random.default_rng(0)
    y, x = (np.linspace(-1, 1, side) for side in shape)
    shading = 1 - 0.2 * (y[:, None] ** 2 + x**2)

    def shot(light: float, frames: int) -> Array:
        return (light * shading + 8 + random.normal(0, 2 / frames**0.5, shape)).astype(np.float32)

    even = create("flatfield", flat=shot(200, FRAMES), dark=shot(0, FRAMES))(
        Frame((shot(140, 1),))
    ).luma
    return float(100 * np.abs(cv2.blur(even, (31, 31)) / even.mean() - 1).max())


def report(clips: dict[str, Array]) -> None:
    heading = ["clip", "shake left (px rms)", f"noise gain of {FRAMES} frames", "shading left (%)"]
    table(
        heading,
        ([n, *steadiness(c[0].astype(float)), shading_left(c.shape[1:])] for n, c in clips.items()),
    )
