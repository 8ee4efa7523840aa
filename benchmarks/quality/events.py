"""Things that happen in front of a camera, and whether any cleaned frame is worse than its input.

They share no code with the simulator that trains the denoiser.
"""

from collections.abc import Callable, Iterator
from typing import Any

import cv2
import numpy as np

from benchmarks.common import as_bytes, psnr, table, through_livelens
from filters.engine.buffers import Array

FRAMES, _QUIET = 36, 10
"""Nothing happens in the first frames, so that the denoiser comes to trust its past."""
_SHAPE = 240, 320
_DOWN, _ACROSS = np.indices(_SHAPE, np.float32)

Event = Callable[[Array, int], Array]
"""From a picture and the frames since the event began, the picture that is seen."""


def _blurred(picture: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(picture, (0, 0), sigma) if sigma > 0.05 else picture


def _moved(picture: Array, across: Any, down: Any = 0) -> Array:
    places = np.float32(_ACROSS + across), np.float32(_DOWN + down)
    return cv2.remap(picture, *places, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)


def _zoomed(picture: Array, change: complex) -> Array:
    shift = (_ACROSS - 160 + 1j * (_DOWN - 120)) * change
    return _moved(picture, shift.real, shift.imag)


def focus_sweep(picture: Array, age: int) -> Array:
    return _blurred(picture, abs(age - 13) / 4)


def slow_focus(picture: Array, age: int) -> Array:
    return _blurred(picture, 0.3 + age / 16)


def tilted_focus(picture: Array, age: int) -> Array:
    rung = (abs(_ACROSS - 12 * age) / 40).clip(0, 4)
    return np.sum([_blurred(picture, n * 0.7) * (1 - abs(rung - n)).clip(0) for n in range(5)], 0)


def autofocus(picture: Array, age: int) -> Array:
    hunt = np.sin(age / 2) * np.exp(-age / 12)
    return _blurred(_zoomed(picture, hunt / 60), 2.5 * abs(hunt))


def zoom(picture: Array, age: int) -> Array:
    return _zoomed(picture, 0.985**age - 1)


def turning(picture: Array, age: int) -> Array:
    return _zoomed(picture, np.exp(0.012j * age) - 1)


def motion_blur(picture: Array, age: int) -> Array:
    moments = age + np.linspace(-0.5, 0.5, 9) * (age > 0)
    return np.mean([_moved(picture, 14 * (1 - np.cos(each / 2.5))) for each in moments], axis=0)


def hot_air(picture: Array, age: int) -> Array:
    waves = np.sin(_DOWN / 5 + age) - np.sin(_DOWN / 5), np.sin(_ACROSS / 9 + age / 2)
    return _moved(picture, 0.6 * waves[0], 0.6 * waves[1] * (age > 0))


def shadow(picture: Array, age: int) -> Array:
    return picture * (0.85 + 0.15 * np.tanh((_ACROSS + _DOWN / 3 + 30 - 14 * age) / 10))


def dissolve(picture: Array, age: int) -> Array:
    return picture + (picture[::-1] - picture) * age / 40


def flash(picture: Array, age: int) -> Array:
    return picture * (1.8 if age % 9 == 3 else 1)


def rain(picture: Array, age: int) -> Array:
    drops = np.float32(np.random.default_rng(age).random(_SHAPE) < 0.004 * (age > 0))
    return picture + 500 * _blurred(cv2.blur(drops, (1, 13)), 0.6)


def sparkle(picture: Array, age: int) -> Array:
    glints = np.float32(np.random.default_rng(age).random(_SHAPE) < 0.003 * (age > 0))
    return picture + 300 * _blurred(glints, 0.9)


def vibration(picture: Array, age: int) -> Array:
    """By less than a pixel, under a rolling shutter."""
    return _moved(picture, 0.5 * np.sin(_DOWN / 14 + 2.3 * age) * (age > 0))


def passing_fence(picture: Array, age: int) -> Array:
    wires = (np.cos((_ACROSS - 2.7 * age) / 4) - 0.9).clip(0) * 6
    return picture + wires * (40 - picture)


def sharpening(picture: Array, age: int) -> Array:
    """A camera that changes its own processing."""
    return picture + (picture - _blurred(picture, 1.2)) * (0.7 if age // 6 % 2 else 0)


EVENTS: tuple[Event, ...] = (
    *(focus_sweep, slow_focus, tilted_focus, autofocus, zoom, turning, motion_blur, hot_air),
    *(shadow, dissolve, flash, rain, sparkle, vibration, passing_fence, sharpening),
)
CAMERAS = {"light grain": (2, None), "MJPEG": (3, 80), "heavy grain": (8, None)}
"""The deviation of the noise, and the quality of JPEG."""


def filmed(picture: Array, event: Event, camera: str) -> tuple[Array, Array]:
    """What the camera sends, and the truth."""
    sigma, quality = CAMERAS[camera]
    truth = np.array([event(picture, max(n - _QUIET, 0)) for n in range(FRAMES)], float)
    truth = truth.clip(0, 255)
    sent = as_bytes(truth + np.random.default_rng(0).normal(0, sigma, truth.shape))
    for frame in sent if quality else ():
        coded = cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
        frame[:] = cv2.imdecode(coded, cv2.IMREAD_GRAYSCALE)
    return sent, truth


def gains(chain: str, sent: Array, truth: Array) -> Array:
    """In dB, for each frame."""
    frames = zip(through_livelens(chain, sent).astype(float), sent.astype(float), truth)
    return np.array([psnr([out], [true], 0) - psnr([raw], [true], 0) for out, raw, true in frames])


def view_of(picture: Array) -> Array:
    return cv2.resize(np.float32(picture), _SHAPE[::-1], interpolation=cv2.INTER_AREA)


def report(clips: dict[str, Array], efforts: tuple[str, ...]) -> None:
    """On the first frame of each clip, made small, so that it is sharp to the pixel."""

    def rows() -> Iterator[list[Any]]:
        for event in EVENTS:
            videos = [filmed(view_of(x[0]), event, y) for x in clips.values() for y in CAMERAS]
            found = ([gains(f"denoise=effort={x}", *video) for video in videos] for x in efforts)
            cells = (f"{np.min(each):+.1f} ({np.mean(each):+.1f})" for each in found)
            yield [event.__name__.replace("_", " "), *cells]

    table(["dB gained by the worst frame (and the mean)", *efforts], rows())
