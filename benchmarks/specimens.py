"""A simulated microscope, whose knob is turned or whose slide is moved."""

from collections.abc import Iterator, Sequence
from functools import cache

import cv2
import numpy as np

from benchmarks.common import as_bytes, psnr
from filters.engine.buffers import Array

GRAIN, QUALITY = 4, 85
_MOST_BLUR = 9


def filmed(light: Array, seed: int) -> Array:
    """With grain, through JPEG."""
    grain = np.random.default_rng(seed).standard_normal(light.shape[:2], np.float32) * GRAIN
    options = [cv2.IMWRITE_JPEG_QUALITY, QUALITY]
    data = cv2.imencode(".jpg", as_bytes(light + grain[..., None])[..., ::-1], options)[1]
    return cv2.cvtColor(cv2.imdecode(data, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB)


def _defocused(picture: Array, radius: float) -> Array:
    steps = np.arange(-int(radius) - 1, int(radius) + 2)
    disc = (radius + 0.5 - np.hypot(steps, steps[:, None])).clip(0, 1) + 1e-9
    return cv2.filter2D(picture, -1, disc / disc.sum())


def sweep(
    specimen: Array, foci: Sequence[float], breathing: float = 0, shake: float = 0
) -> Iterator[Array]:
    """Its depths run from 0 to 1: a slope, and a raised disc that hides what lies behind it."""
    (height, width), specimen = specimen.shape[:2], specimen.astype(np.float32)
    y, x = np.indices((height, width), np.float32)
    slope = 0.25 + 0.75 * x / width
    disc = np.float32(np.hypot(x - 0.6 * width, y - 0.5 * height) < 0.25 * height)[..., None]
    blurred = cache(lambda radius: _defocused(specimen, radius))
    random = np.random.default_rng(0)
    for index, focus in enumerate(foci):
        radii = abs(slope[0] - focus) * _MOST_BLUR
        ground = sum(
            blurred(n) * (1 - abs(radii - n)).clip(0)[:, None] for n in range(int(radii.max()) + 2)
        )
        raised, cover = (
            _defocused(each, abs(focus) * _MOST_BLUR) for each in (specimen * disc, disc)
        )
        light = raised + (1 - cover[..., None]) * ground
        if index and (breathing or shake):
            zoom = 1 + breathing * (focus - foci[0])
            move = cv2.getRotationMatrix2D((width / 2, height / 2), 0, zoom)
            move[:, 2] += random.normal(0, shake, 2)
            light = cv2.warpAffine(
                light, move, (width, height), None, cv2.INTER_LANCZOS4, cv2.BORDER_REFLECT
            )
        yield filmed(light, index)


def rows_of(slide: Array, shape: tuple[int, int], steps: int, rows: int = 3) -> Array:
    """The left and top of each view, to and fro, by a hand that is not quite steady."""
    room = np.subtract(slide.shape[1::-1], shape[::-1]) - 8
    ends = [(end, row / (rows - 1)) for row in range(rows) for end in (row % 2, 1 - row % 2)]
    corners = 4 + np.array(ends) * room
    lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    along = np.linspace(0, lengths[-1], steps)
    path = np.column_stack([np.interp(along, lengths, each) for each in corners.T])
    path[1:] += np.random.default_rng(0).uniform(-2, 2, (steps - 1, 2))
    return path


def flat_field(shape: tuple[int, int]) -> Array:
    """Darker towards the corners, and with dust."""
    (y, x), random = np.indices(shape, np.float32), np.random.default_rng(1)
    flat = 1 - 0.3 * (np.hypot(x - 0.45 * shape[1], y - 0.55 * shape[0]) / (shape[1] / 1.7)) ** 2
    for down, across, radius in random.uniform(0, 1, (14, 3)) * (*shape, 6):
        flat *= 1 - 0.4 * np.exp(-((np.hypot(x - across, y - down) / (2 + radius)) ** 2))
    return flat[..., None]


def views(
    slide: Array, shape: tuple[int, int], path: Array, flawed: bool = True
) -> Iterator[Array]:
    """A third column of the path turns the view, by so many degrees."""
    flat, slide = flat_field(shape) if flawed else 1, slide.astype(np.float32)
    for index, (left, top, *angle) in enumerate(path):
        move = cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), sum(angle), 1)
        move[:, 2] += left, top
        method = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
        yield filmed(flat * cv2.warpAffine(slide, move, shape[::-1], flags=method), index)


def _grey(picture: Array) -> Array:
    picture = picture.astype(np.float32)
    return cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) if picture.ndim == 3 else picture


def scored(result: Array, truth: Array, margin: int = 24) -> tuple[float, float]:
    """The luma's PSNR after one affine fit and one gain; and by how many pixels that fit moves one
    corner against another."""
    result, truth = _grey(result), _grey(truth)
    rows, columns = np.minimum(result.shape, truth.shape) // 2
    patch = truth[rows // 2 :, columns // 2 :][:rows, :columns]
    x, y = cv2.minMaxLoc(cv2.matchTemplate(result, patch, cv2.TM_CCOEFF_NORMED))[3]
    move = np.array([[1, 0, x - columns // 2], [0, 1, y - rows // 2]], np.float32)
    inner = np.s_[margin:-margin, margin:-margin]
    move[:, 2] += margin
    until = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-7
    move = cv2.findTransformECC(truth[inner], result, move, cv2.MOTION_AFFINE, until, None, 5)[1]
    size, method = truth[inner].shape[::-1], cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
    placed = cv2.warpAffine(result, move, size, flags=method)
    placed *= truth[inner].mean() / placed.mean()
    stretch = (abs(move[:, :2] - np.eye(2)) @ size).max()
    return psnr(placed[None], truth[inner][None].copy(), 0), float(stretch)
