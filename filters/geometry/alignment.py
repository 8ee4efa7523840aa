"""Follows the moves that filters report, so that an input can be laid over its result."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.masks import REFLECT
from filters.frame import Frame, Move, with_facts
from filters.geometry.reshape import reshaped


def combined(moves: Iterable[Move]) -> Array:
    """The matrix of those moves, one after another."""
    return reduce(lambda so_far, move: move.matrix @ so_far, moves, np.eye(3))


def aligned(before: Frame, after: Frame, veiled: bool = False) -> Frame:
    """`before`, with its pixels where they are in `after`, which filters have made of it. If it is
    to be `veiled`, it also hides what they have hidden."""

    def follow(frame: Frame) -> Frame:
        for move in after.moves[len(before.moves) :]:
            if veiled or not move.veils:
                frame = move.repeat(frame) if move.repeat else _warped(frame, move)
        return frame

    if (result := follow(before)) is before:
        return before
    result = with_facts(result, aspect=after.aspect, pixel_size=after.pixel_size)
    samples = before.samples
    if veiled or samples is None or samples.dtype.kind != "f" or before.chroma:
        return result
    if (unknown := ~np.isfinite(np.atleast_3d(samples)[..., 0])).any():
        spoilt = follow(before.with_luma(unknown)).luma != 0  # Planes hold them as black.
        return replace(result, samples=np.where(spoilt, np.nan, result.luma))
    return result


def _warped(frame: Frame, move: Move) -> Frame:
    """A mere shift goes by whole pixels, since interpolation would hide some of the noise."""
    is_shift = np.allclose(move.matrix[:2, :2], np.eye(2))
    method = cv2.INTER_NEAREST if is_shift else cv2.INTER_LINEAR

    def warp(plane: Array, down: int, across: int) -> Array:
        # OpenCV counts samples from the middle of the first.
        to_pixels = np.array([[across, 0, across / 2], [0, down, down / 2], [0, 0, 1]])
        matrix = np.linalg.inv(to_pixels) @ move.matrix @ to_pixels
        size = -(-move.shape[1] // across), -(-move.shape[0] // down)
        return cv2.warpAffine(plane, matrix[:2], size, flags=method, borderMode=REFLECT)

    return reshaped(frame, warp)
