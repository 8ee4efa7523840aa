"""What happens in front of a camera, and in its lens. Each changes a scene, and none is noise."""

import cv2
import numpy as np
from numpy.random import Generator

from filters.engine.buffers import Array
from training.scenes import blurred, cloud, log_uniform

_RADII = np.array([0, 0.8, 1.3, 2, 3, 4.5, 7, 11])


def _course(random: Generator, count: int, speed: float) -> Array:
    """A value that passes near zero: steadily, in fits and starts, or hunting to and fro."""
    steps = np.full(count, speed * random.choice([-1, 1]))
    manner = random.random()
    if manner < 0.35:
        steps *= np.cos(np.arange(count) * random.uniform(0.15, 1) + random.uniform(0, 7))
    elif manner < 0.65:
        steps *= np.repeat(random.random(count) < 0.6, random.integers(2, 7))[:count]
    course = steps.cumsum()
    return course - course[random.integers(count)]


def _defocused(picture: Array, radius: float, is_disc: bool) -> Array:
    if not is_disc:
        return blurred(picture, radius / 2)
    steps = np.arange(-int(radius) - 1, int(radius) + 2)
    disc = (radius + 0.5 - np.hypot(steps, steps[:, None])).clip(0, 1)
    return cv2.filter2D(picture, -1, disc / disc.sum())


def _zoomed(picture: Array, zoom: float, turn: float = 0) -> Array:
    matrix = cv2.getRotationMatrix2D((len(picture) / 2,) * 2, turn, zoom)
    options = {"flags": cv2.INTER_LANCZOS4, "borderMode": cv2.BORDER_REFLECT}
    return cv2.warpAffine(picture, matrix, picture.shape[:2], **options)


def focusing(random: Generator, video: Array) -> Array:
    """Over all of the picture or a part, and perhaps with a change of size."""
    count, side = video.shape[:2]
    relief = cloud(random, side, random.uniform(15, 60)) * random.choice([0, 0, 1, 3])
    if random.random() < 0.25:
        relief = np.float32(relief > 0) * random.uniform(2, 6)
    is_disc, breathing = random.random() < 0.5, random.normal(0, 0.004) * random.integers(2)
    frames = []
    for frame, focus in zip(video, _course(random, count, log_uniform(random, 0.06, 1.5))):
        rung = np.interp(np.abs(relief - focus), _RADII, np.arange(len(_RADII)))[..., None]
        parts = (
            _defocused(frame, _RADII[n], is_disc) * np.float32(1 - abs(rung - n)).clip(0)
            for n in range(int(rung.min()), int(np.ceil(rung.max())) + 1)
        )
        picture = sum(parts, 0 * frame)
        frames.append(_zoomed(picture, 1 + breathing * focus) if breathing else picture)
    return np.array(frames)


def zooming(random: Generator, video: Array) -> Array:
    """Or turning, faster than the denoiser's shifts can follow."""
    zooms = _course(random, len(video), log_uniform(random, 0.002, 0.03))
    turns = _course(random, len(video), log_uniform(random, 0.1, 2)) * random.integers(2)
    return np.array(list(map(_zoomed, video, np.exp(zooms - zooms.min()), turns)))


def smearing(random: Generator, video: Array) -> Array:
    """Motion blur that comes and goes, with or without the motion that causes it."""
    count, side = video.shape[:2]
    lengths = abs(_course(random, count, log_uniform(random, 0.4, 4))).clip(0, 14)
    if random.random() < 0.4:
        lengths = random.exponential(lengths.mean(), count).clip(0, 14) * (
            random.random(count) < 0.5
        )
    angles = random.uniform(0, 7) + random.normal(0, random.choice([0.05, 1]), count).cumsum()
    steps = lengths * np.exp(1j * angles)
    places = steps.cumsum() * random.integers(2)
    frames = []
    for frame, step, place in zip(video, steps, places):
        path = np.zeros((17, 17), np.float32)
        for at in 8 + 8j + np.linspace(-0.5, 0.5, 24) * step:
            down, across = (1 - abs(np.arange(17) - each) for each in (at.imag, at.real))
            path += np.outer(down.clip(0), across.clip(0))
        move = np.array([[1, 0, round(place.real)], [0, 1, round(place.imag)]], float)
        moved = cv2.warpAffine(frame, move, (side, side), borderMode=cv2.BORDER_REFLECT)
        frames.append(cv2.filter2D(moved, -1, path / path.sum()))
    return np.array(frames)


def _billowing(random: Generator, count: int, side: int, size: float) -> Array:
    """A smooth field that changes into another."""
    first, second = (cloud(random, side, size) for _ in range(2))
    phases = (np.arange(count) * log_uniform(random, 0.1, 1.2))[:, None, None]
    return (np.cos(phases) * first + np.sin(phases) * second).astype(np.float32)


def rippling(random: Generator, video: Array) -> Array:
    """Water, hot air, leaves, or a rolling shutter."""
    count, side = video.shape[:2]
    size, height = log_uniform(random, 4, 40), log_uniform(random, 0.15, 2)
    shifts = np.stack([_billowing(random, count, side, size) for _ in range(2)], -1) * height
    places = (shifts + np.dstack(list(np.indices((side, side))[::-1]))).astype(np.float32)
    options = cv2.INTER_LANCZOS4, None, cv2.BORDER_REFLECT
    return np.array([cv2.remap(frame, at, None, *options) for frame, at in zip(video, places)])


def shading(random: Generator, video: Array) -> Array:
    """Shadows, steam, the rolling bands of a lamp, or a camera that changes its white."""
    count, side = video.shape[:2]
    field = _billowing(random, count, side, log_uniform(random, 6, 40))[..., None]
    depth, kind = log_uniform(random, 0.02, 0.3), random.integers(4)
    if kind == 0:
        phases = (
            np.arange(side) / random.uniform(4, 30) + np.arange(count)[:, None] * random.normal()
        )
        field = np.sin(phases).astype(np.float32)[..., None, None] / 2
    elif kind == 1:
        tints = _course(random, count, 0.2)[:, None] * random.normal(0, 0.5, 3)
        field = tints.astype(np.float32)[:, None, None]
    elif kind == 2:
        return video + (depth * (field + 1)).clip(0, 1) * (0.8 - video)
    return video * np.exp(depth * field)


def fading(random: Generator, video: Array) -> Array:
    """A reflection or a dissolve: a second picture, which comes and goes."""
    shares = abs(_course(random, len(video), log_uniform(random, 0.01, 0.12))).clip(0, 1)
    return video + shares.astype(np.float32)[:, None, None, None] * (video[0, ::-1, ::-1] - video)


def glinting(random: Generator, video: Array) -> Array:
    """Sparkles, rain or snow, which are somewhere else in every frame."""
    count, side = video.shape[:2]
    reach = random.normal(0, 1, 2) * random.choice([0, 0, 2, 5])
    ends = (np.rint(10 + sign * reach.clip(-7, 7)).astype(int).tolist() for sign in (1, -1))
    shape = cv2.line(np.zeros((21, 21), np.float32), *ends, 1)
    shape = blurred(shape, random.uniform(0.55, 1.4))
    shape *= log_uniform(random, 0.04, 0.5) * random.choice([1, 1, 1, -1]) / shape.max()
    places = random.random((count, side, side)) < log_uniform(random, 3e-4, 6e-3)
    places[: random.integers(count) * random.integers(2)] = False
    return video + np.array([cv2.filter2D(np.float32(x), -1, shape) for x in places])[..., None]


def screening(random: Generator, video: Array) -> Array:
    """Wires, twigs or blinds, which pass in front at a speed of their own."""
    count, side = video.shape[:2]
    angle, pitch = random.uniform(0, np.pi), log_uniform(random, 8, 50)
    y, x = np.indices((side, side))
    across = x * np.cos(angle) + y * np.sin(angle) + cloud(random, side, 15) * random.uniform(0, 4)
    places = across + _course(random, count, log_uniform(random, 0.5, 6))[:, None, None]
    cover = (random.uniform(1, 2.5) - abs(places % pitch - pitch / 2)).clip(0, 1)[..., None]
    return video + cover * log_uniform(random, 0.15, 1) * (random.random() - video)
