"""Fits frames to an output whose size and format are fixed."""

from dataclasses import replace

import cv2
import numpy as np

from filters.color import merge_rgb, resize
from filters.engine.buffers import Array
from filters.engine.samples import to_plane
from filters.frame import Frame


def with_subsampling(frame: Frame, steps: tuple[int, int] | None) -> Frame:
    """With chroma at `steps` (down, across), or with none."""
    if steps is None:
        return frame.with_planes(frame.luma) if frame.shapes[1:] else frame
    shape = -(-frame.shape[0] // steps[0]), -(-frame.shape[1] // steps[1])
    if frame.shapes[1:2] == (shape,):
        return frame
    chroma = [resize(plane, shape) for plane in frame.chroma] or [np.zeros(shape, np.float32)] * 2
    return frame.with_planes(frame.luma, *chroma)


def with_matrix(frame: Frame, matrix: int) -> Frame:
    if matrix == frame.color.matrix:
        return frame
    color = replace(frame.color, matrix=matrix)
    if not frame.chroma or np.array_equal(color.from_rgb, frame.color.from_rgb):
        return replace(frame, color=color)
    return replace(frame, color=color).with_rgb(merge_rgb(frame.planes, frame.color))


def with_size(frame: Frame, shape: tuple[int, int]) -> Frame:
    """At `shape`: scaled to fit between black bars. One missing line is repeated instead."""
    if frame.shape == shape:
        return frame
    inner, border = frame.shape, cv2.BORDER_REPLICATE
    if not all(0 <= wanted - side <= 1 for wanted, side in zip(shape, inner)):
        scale, border = min(shape[0] / inner[0], shape[1] / inner[1]), cv2.BORDER_CONSTANT
        inner = max(1, round(inner[0] * scale)), max(1, round(inner[1] * scale))
    down, across = shape[0] - inner[0], shape[1] - inner[1]
    margins = down // 2, down - down // 2, across // 2, across - across // 2

    def fit(plane: Array) -> Array:
        return cv2.copyMakeBorder(resize(plane, inner), *margins, border)

    alpha = None if frame.alpha is None else fit(frame.alpha)
    return frame.with_planes(*map(fit, frame.planes), alpha=alpha)


def with_depth(frame: Frame, depth: int, low: float = 0, high: float | None = None) -> Frame:
    """With the levels `low`..`high`, black to white by default, spanning `depth` bits."""
    if (frame.depth, low, high) == (depth, 0, None):
        return frame
    peak = 2.0**depth - 1
    gain = peak / ((frame.peak if high is None else high) - low)
    chroma = (to_plane(plane, gain) for plane in frame.chroma)
    alpha = None if frame.alpha is None else to_plane(frame.alpha, peak / frame.peak)
    return frame.with_planes(
        to_plane(frame.luma, gain, low), *chroma, depth=depth, peak=peak, alpha=alpha
    )


def flattened(frame: Frame) -> Frame:
    """Laid over black, for an output that has no transparency."""
    if frame.alpha is None:
        return frame
    cover = frame.alpha / np.float32(frame.peak)
    planes = (plane * resize(cover, plane.shape) for plane in frame.planes)
    return frame.with_planes(*planes, alpha=None)
