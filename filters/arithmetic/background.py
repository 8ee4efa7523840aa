"""Evens out a bright field, from the picture alone."""

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.field import Field
from filters.frame import Frame
from filters.gamut import relight
from filters.light.balancing import balanced
from filters.light.tone import CEILING
from filters.parameters import Flag, Number
from filters.scene import Steady, is_dim, percentiles, sparse
from filters.scene.thumbnail import Thumbnail

_MOST_GAIN = 3
"""For the dimmest part of the background, and for the weakest colour of the lamp."""
_GRID = 32
_Y, _X = (each.ravel() for each in np.mgrid[-1 : 1 : _GRID * 1j, -1 : 1 : _GRID * 1j])
_TERMS = np.column_stack([_X**0, _X, _Y, _X * _X, _X * _Y, _Y * _Y])


class Background(Filter):
    """Evens out the light behind a specimen or a page, and deepens whatever is faint on it.

    The background keeps the brightness of its best-lit part. With a picture of the empty field,
    `flatfield` does better, and removes dust too.
    """

    name = "background"
    title = "Even the background"
    gain = Number(
        3, 1, 20, "The most that faint detail is deepened; 1 only evens the light."
    ).usually(1, 10)
    white = Flag(False, "Also take the lamp's colour out of the background.")

    def reset(self) -> None:
        self._field, self._depth, self._colour = Steady(), Steady(), Steady()

    def apply(self, frame: Frame) -> Frame:
        scene = self.scene_of(frame)
        anew, view = scene.jump, scene.field
        if self.white and frame.chroma:
            lamp = self._colour(anew, _lamp_colour(scene.thumbnail, view))
            frame = balanced(frame, frame.color.from_rgb[0] @ lamp / lamp, CEILING)
        field = self._field(anew, _lighting(frame.luma, view))
        if (level := float(field.max())) <= 1e-9 * frame.peak:
            return frame
        gains = (level / field.clip(level / _MOST_GAIN)).astype(np.float32)
        even = frame.luma * resize(gains, frame.shape)
        darkest = self._depth(anew, percentiles(view.samples(sparse(even)), 0.1))[0]
        brightest = level
        if frame.whole is not frame:
            darkest, brightest = percentiles(frame.whole.luma, 0.1, 95)
        brightest = max(brightest, 1e-9 * frame.peak)
        gain = np.clip(0.8 * brightest / max(brightest - darkest, 1e-9 * brightest), 1, self.gain)
        scale = 0.8 * frame.peak / brightest if is_dim(frame.whole) else 1
        even *= np.float32(gain * scale)
        even += np.float32((1 - gain) * level * scale)
        return relight(frame, even)


def _lamp_colour(small: Thumbnail, view: Field) -> Array:
    """That of the brighter half of the picture, where the lamp shines through little or nothing."""
    clear = view.inside & (small.luma >= np.median(small.luma[view.inside]))
    colour = np.median(small.rgb[clear], axis=0).astype(float) + 1e-6
    return colour.clip(colour.max() / _MOST_GAIN)


def _lighting(luma: Array, view: Field) -> Array:
    """A quadratic that lies along the top of the picture, and so passes over the specimen."""
    levels = cv2.resize(sparse(luma, 2**17), (_GRID, _GRID), interpolation=cv2.INTER_AREA).ravel()
    weight = inside = view.at((_GRID, _GRID)).ravel()
    for _ in range(8):
        weighted = _TERMS.T * weight
        field = _TERMS @ np.linalg.solve(
            weighted @ _TERMS + 1e-3 * np.diag([0, 1, 1, 1, 1, 1]), weighted @ levels
        )
        below = np.maximum(field - levels, 0) / (0.02 * abs(field[inside].mean()) + 1e-20)
        weight = inside * (1 / (1 + below**2) + 1e-6)
    return field.clip(field[inside].min(), levels[inside].max()).reshape(_GRID, _GRID)
