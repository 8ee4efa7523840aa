"""What is put behind a person. Each has planes of luma, Cb and Cr, as shares of white."""

from collections.abc import Sequence

import cv2
import numpy as np

from filters.color import Color, merge_rgb, resize
from filters.engine.buffers import Array
from filters.engine.sampling import halved_shape
from filters.frame import Frame
from filters.light.tone import GAMMA

Room = Sequence[Array]
_FAR_WEIGHT = 0.01
"""Of the room's wider surroundings, which fill in wherever a person hides all of a disc."""


def blurred(grid: Array, weight: Array, radius: float, color: Color) -> Room:
    """As through a lens: light is spread over a disc, whose `radius` is a share of the picture's
    longer side. Only cells with a `weight` give any, so a person leaves no glow."""
    half = halved_shape(weight.shape)
    rgb = cv2.transform(resize(grid, half), color.to_rgb)
    light = cv2.pow(np.maximum(rgb, 1e-4), GAMMA)
    weight = np.square(resize(weight, half)) + np.float32(1e-5)
    weighted = cv2.merge([*(each * weight for each in cv2.split(light)), weight])
    spread = cv2.filter2D(weighted, -1, _disc(radius * max(half)))
    far = cv2.blur(resize(weighted, halved_shape(half, 10)), (5, 5))
    *sums, total = cv2.split(cv2.scaleAdd(resize(far, half), _FAR_WEIGHT, spread))
    light = cv2.merge([np.maximum(each / np.maximum(total, 1e-9), 1e-9) for each in sums])
    luma, *chroma = cv2.split(cv2.transform(cv2.pow(light, 1 / GAMMA), color.from_rgb))
    return cv2.blur(resize(luma, grid.shape[:2]), (3, 3)), *chroma


def _disc(radius: float) -> Array:
    steps = np.arange(-int(radius) - 1, int(radius) + 2)
    disc = (radius + 0.5 - np.hypot(steps, steps[:, None])).clip(0, 1)
    return (disc / disc.sum()).astype(np.float32)


def plain(rgb: tuple[float, ...], shape: tuple[int, ...], color: Color) -> Room:
    return [np.full(shape, level, np.float32) for level in color.from_rgb @ rgb]


def covering(picture: Frame, frame: Frame) -> Room:
    """The picture, scaled to fill the frame, and cut to its shape about the middle."""
    (height, width), shape = picture.shape, frame.shape
    wanted = shape[1] * frame.aspect / shape[0] / picture.aspect
    rows, columns = (
        max(round(x), 1) for x in (min(height, width / wanted), min(width, height * wanted))
    )
    rgb = (
        merge_rgb(picture.planes, picture.color)
        if picture.chroma
        else cv2.merge(picture.planes * 3)
    )
    part = rgb[(height - rows) // 2 :, (width - columns) // 2 :][:rows, :columns]
    planes = cv2.split(cv2.transform(resize(part, shape), frame.color.from_rgb / picture.peak))
    return list(map(resize, planes, frame.shapes))
