"""A small picture from which to judge the light. Its levels run from 0 to 1."""

from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.field import COLUMNS, ROWS, WHOLE, Field, sampled
from filters.frame import Frame
from filters.scene import ramp

TOE = 0.055
"""With this added, an sRGB signal is a pure power of the light."""


class Ground(NamedTuple):
    meant: float
    """From 0 to 1: how surely the picture is bright things on a ground that is meant to be dark."""
    level: float
    things: float
    """The level of the brighter things."""


class Thumbnail(NamedTuple):
    """Of the rectangle that holds the picture."""

    rgb: Array
    luma: Array
    floors: Array
    peaks: Array
    """The dark and the bright end of each cell's luma. Stars and text show only in the peaks."""
    field: Field
    inside: Array

    @classmethod
    def of(cls, frame: Frame, field: Field = WHOLE) -> Self:
        samples = [sampled(field.part(plane)) / np.float32(frame.peak) for plane in frame.planes]
        means = np.dstack([each.mean(axis=2) for each in samples])
        rgb = np.float32(means @ frame.color.to_rgb.T[: len(samples)]).clip(0, 1)
        ordered = np.sort(samples[0], axis=2).clip(0, 1)
        floors = ordered[..., 2:8].mean(axis=2)
        mask = field.part(field.inside).astype(np.uint8)
        inside = cv2.resize(mask, (COLUMNS, ROWS), interpolation=cv2.INTER_NEAREST) > 0
        return cls(rgb, means[..., 0].clip(0, 1), floors, ordered[..., -1], field, inside)

    def ground(self) -> Ground:
        """A room at night is dark too, but there the dark is full of dim shapes. A sky or a dark
        field is plain, and a dark screen has bright print all over it."""
        floors, peaks = self.floors[self.inside], self.peaks[self.inside]
        level = float(np.median(floors))
        if level > 0.25:
            return Ground(0, level, 1)
        plain = np.abs(self.floors - self._slope(level))[self.inside] < 0.008 + 0.09 * level
        above = peaks - np.median(peaks)
        things = peaks[above > 0.1]
        if len(things) < 2:
            return Ground(0, level, 1)
        near_things = cv2.dilate(np.uint8(self.peaks > level + 0.25), np.ones((3, 3)))[self.inside]
        dim_shapes = np.mean(~plain & (near_things == 0))
        open_ground = ramp(plain.mean(), 0.35, 0.5) * ramp(dim_shapes, 0.14, 0.07)
        print_share = np.mean((peaks > 0.4) & (floors < 0.25) & (peaks > floors + 0.25))
        printed = ramp(float(print_share), 0.03, 0.06) * ramp(plain.mean(), 0.2, 0.35)
        meant = max(open_ground, printed) * ramp(level, 0.25, 0.2)
        # Stars differ so much that the usual one is to be seen well, and not only the brightest.
        are_points = np.median(floors[above > 0.1]) < level + 0.05 and not printed
        return Ground(meant, level, float(np.quantile(things, 0.5 if are_points else 0.9)))

    def _slope(self, level: float) -> Array:
        """The ground as a tilted plane, since a sky glows towards the horizon."""
        rows, columns = np.indices(self.floors.shape)
        basis = np.dstack([np.ones_like(rows), rows / ROWS, columns / COLUMNS])
        near = self.inside & (np.abs(self.floors - level) < 0.01 + 0.25 * level)
        known = basis[near]
        return basis @ np.linalg.solve(
            known.T @ known + 1e-6 * np.eye(3), self.floors[near] @ known
        )
