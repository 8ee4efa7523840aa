"""The picture is what is inside the black: between bars, or in a round field."""

from typing import NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame

COLUMNS, ROWS = 64, 48
SAMPLES = 4
"""Along each side of a cell."""
_DARKEST_GREY = 0.12
"""No surround is lighter. This and all levels here are shares of white."""
_REST = 6
"""In frames."""
_FLAT = 0.008
_LEAST_SHARE = 0.18
"""Anything smaller is a thing on a dark ground, and no picture."""


class Field(NamedTuple):
    inside: Array
    """For each cell of a grid over the frame, whether it is wholly picture."""
    surround: float
    """The level of the black."""

    @property
    def is_whole(self) -> bool:
        return bool(self.inside.all())

    def at(self, shape: tuple[int, ...]) -> Array:
        """`inside`, for each sample of a plane."""
        return (
            cv2.resize(self.inside.view(np.uint8), shape[::-1], None, 0, 0, cv2.INTER_NEAREST) > 0
        )

    def samples(self, plane: Array) -> Array:
        """Those of the picture, as a plane of one row if there is any black to leave out."""
        return plane if self.is_whole else plane[self.at(plane.shape)][None]

    def part(self, plane: Array) -> Array:
        """The smallest rectangle of the plane that holds the picture."""
        left, top, width, height = cv2.boundingRect(self.inside.view(np.uint8))
        down, across = np.divide(plane.shape, (ROWS, COLUMNS))
        rows = slice(int(top * down), int(np.ceil((top + height) * down)))
        return plane[rows, int(left * across) : int(np.ceil((left + width) * across))]


WHOLE = Field(np.ones((ROWS, COLUMNS), bool), 0.0)


def sampled(plane: Array) -> Array:
    """Single pixels, `SAMPLES` along each side of a cell."""
    size = SAMPLES * COLUMNS, SAMPLES * ROWS
    return cv2.resize(plane, size, interpolation=cv2.INTER_NEAREST)


def cell_means(samples: Array) -> Array:
    return cv2.resize(samples, (COLUMNS, ROWS), interpolation=cv2.INTER_AREA)


class FieldFinder:
    """A field is kept while its surround stays black, however dark the picture in it turns."""

    def __init__(self) -> None:
        self._field = WHOLE
        self._rest = 0

    def __call__(self, frame: Frame, anew: bool = True) -> Field:
        """Unless the picture begins `anew`, a search that found no field is not soon repeated."""
        self._rest = 0 if anew or not self._rest else self._rest - 1
        if self._rest:
            return WHOLE
        corners = frame.luma[[0, 0, -1, -1], [0, -1, 0, -1]] / frame.peak
        if np.sort(corners)[1] > 2 * _DARKEST_GREY or min(frame.shape) < ROWS:
            self._field = WHOLE
            return WHOLE
        cells = cell_means(sampled(frame.luma)) / np.float32(frame.peak)
        if self._field.is_whole or not _is_surround(cells, self._field):
            self._field = _find(cells)
            self._rest = _REST if self._field.is_whole else 0
        return self._field


def _lit(cells: Array, black: float) -> Array:
    """A bright picture throws some glare into its surround."""
    return cells > black + max(_FLAT, 0.08 * (np.quantile(cells, 0.9) - black))


def _is_surround(cells: Array, field: Field) -> bool:
    outside = cv2.dilate(field.inside.view(np.uint8), np.ones((5, 5))) == 0
    return bool(_lit(cells, field.surround)[outside].sum() <= 0.02 * outside.sum())


def _find(cells: Array) -> Field:
    border = np.concatenate([cells[0], cells[-1], cells[:, 0], cells[:, -1]])
    black = float(np.quantile(border, 0.15))
    if black > _DARKEST_GREY:
        return WHOLE
    inside = _between_bars(cells > black + _FLAT)
    if (disc := _round_field(_lit(cells, black) & inside, inside)) is not None:
        inside = disc
    if inside.all() or inside.mean() < _LEAST_SHARE:
        return WHOLE
    # A cell on the rim is partly black.
    whole_cells = cv2.erode(inside.view(np.uint8), np.ones((3, 3))) > 0
    return Field(whole_cells, max(float(np.median(cells[~inside])), 0))


def _between_bars(lit: Array) -> Array:
    """Bars come in equal pairs, and the picture reaches them along a good part of their length."""
    margins = []
    for lines in lit.mean(axis=1), lit.mean(axis=0):
        first, last = (int(np.argmax(each > 0)) for each in (lines, lines[::-1]))
        width = min(first, last)
        reached = max(lines[width : width + 2].max(), lines[::-1][width : width + 2].max())
        margins.append(width if reached > 0.6 * lines.max() and reached > 0.15 else 0)
    inside = np.zeros_like(lit)
    inside[margins[0] : ROWS - margins[0], margins[1] : COLUMNS - margins[1]] = True
    return inside


def _round_field(lit: Array, room: Array) -> Array | None:
    """The ellipse that the lit part's outline follows, wherever it is not cut off by the `room`."""
    _, labels, sizes, _ = cv2.connectedComponentsWithStats(lit.view(np.uint8))
    if len(sizes) < 2:
        return None
    main = labels == 1 + sizes[1:, cv2.CC_STAT_AREA].argmax()
    hull = np.zeros(lit.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(main.view(np.uint8))), 1)
    free = cv2.erode(room.view(np.uint8), np.ones((3, 3)), borderValue=0) > 0
    rim = (hull > cv2.erode(hull, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))) & free
    outside = room & (hull == 0)
    if rim.sum() < 30 or outside.mean() < 0.04 or lit[outside].mean() > 0.1:
        return None
    (x, y), sides, angle = cv2.fitEllipse(cv2.findNonZero(rim.view(np.uint8)))
    turned = (np.argwhere(rim) @ (1j, 1) - complex(x, y)) * np.exp(-1j * np.radians(angle))
    radii = np.hypot(2 * turned.real / (sides[0] + 1e-6), 2 * turned.imag / (sides[1] + 1e-6))
    is_round = np.abs(radii - 1).mean() < 0.035 and min(sides) > 0.35 * max(sides)
    all_round = np.abs(np.mean(turned / (np.abs(turned) + 1e-6))) < 0.7
    return hull > 0 if is_round and all_round and main[rim].mean() > 0.6 else None
