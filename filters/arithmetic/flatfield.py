"""Correction of shading, dust and hot pixels."""

from dataclasses import dataclass

import cv2
import numpy as np

from filters.arithmetic.reference import reference_planes
from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.frame import Frame
from filters.parameters import Flag, Picture

_MOST_GAIN = 20
_NEIGHBOURS = np.array([(y, x) for y in (-1, 0, 1) for x in (-1, 0, 1) if y or x])


@dataclass
class _Correction:
    dark: list[Array]
    gain: list[Array]
    tint: list[Array]
    """Chroma per unit of luma that the flat has beyond its average colour."""
    bad: Array


class Flatfield(Filter):
    """Removes uneven light, dust and hot pixels, with a dark and a flat frame.

    (f − dark) / (flat − dark), scaled to keep the mean. Either picture alone works. Take them with
    `livelens calibrate`, or from the window's Capture menu.
    """

    name = "flatfield"
    title = "Correct shading"
    adapts = False
    flat = Picture("An evenly lit, empty field.")
    dark = Picture("The same exposure with no light.")
    repair = Flag(True, "Replace hot and dead pixels with the median of their neighbours.")

    def reset(self) -> None:
        self._made_for: object = None
        self._correction: _Correction | None = None

    @property
    def status(self) -> str:
        return (
            " and ".join(name for name in self.pictures() if self.values[name]) or "no frames yet"
        )

    def apply(self, frame: Frame) -> Frame:
        if self._made_for is not self.values:
            self._correction, self._made_for = self._prepare(frame), self.values
        if (fix := self._correction) is None:
            return frame
        planes = []
        for plane, dark, gain in zip(frame.planes, fix.dark, fix.gain):
            out = cv2.subtract(plane, dark, empty(plane.shape))
            planes.append(cv2.multiply(out, gain, out))
        if self.repair:
            _repair(planes[0], fix.bad)
        if fix.tint:
            small = resize(planes[0], planes[1].shape)
            for plane, tint in zip(planes[1:], fix.tint):
                plane -= tint * small
        return frame.with_planes(*planes)

    def _prepare(self, frame: Frame) -> _Correction | None:
        flat, dark = (reference_planes(self, name, frame) for name in ("flat", "dark"))
        if not (flat or dark):
            return None
        dark = dark or [np.zeros_like(plane) for plane in frame.planes]
        bad = _outliers(dark[0], 0.002 * frame.peak if frame.depth <= 8 else 0.0001 * frame.peak)
        gain, tint = np.ones_like(frame.luma), []
        light = [bright - black for bright, black in zip(flat or dark, dark)]
        if (mean := float(light[0].mean())) > 0:
            bad |= _outliers(light[0], 0.25 * mean)
            gain = mean / np.maximum(light[0], mean / _MOST_GAIN)
            for plane in light[1:]:
                ratio = plane * resize(gain, plane.shape) / mean
                tint.append(cv2.blur(ratio - ratio.mean(), (5, 5)))
        return _Correction(
            dark, [resize(gain, each.shape) for each in dark], tint, np.argwhere(bad)
        )


def _outliers(plane: Array, least: float) -> Array:
    excess = np.abs(plane - cv2.medianBlur(plane, 3))
    return excess > max(10 * float(np.percentile(excess[::3, ::3], 68)), least)


def _repair(plane: Array, places: Array) -> None:
    around = (places[:, None] + _NEIGHBOURS).clip(0, np.array(plane.shape) - 1)
    plane[*places.T] = np.sort(plane[around[..., 0], around[..., 1]])[:, 3:5].mean(axis=1)
