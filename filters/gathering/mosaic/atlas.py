"""A picture of any size, in tiles, of which any part can be seen at any scale."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame

TILE, CELL = 512, 4
"""In pixels. Weights are smooth, so one serves a whole cell."""
MOST_TILES = 2000

Key = tuple[int, int]


class Area(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def joined(self, other: "Area") -> "Area":
        left, top = min(self.left, other.left), min(self.top, other.top)
        right = max(self.left + self.width, other.left + other.width)
        bottom = max(self.top + self.height, other.top + other.height)
        return Area(left, top, right - left, bottom - top)


class Atlas:
    """Each pixel is the weighted mean of all that is laid on it, and black if nothing is."""

    def __init__(self, like: Frame) -> None:
        self._like = like
        self._steps = [(1, 1), *[like.subsampling] * len(like.chroma)]
        self._weights: dict[Key, Array] = {}
        self._levels: list[dict[Key, list[Array] | None]] = [{}]
        """The planes of each tile, at full size and at each half of that. None is out of date."""
        self._lock = threading.Lock()

    def has_room(self, area: Area) -> bool:
        return len(self._weights) + sum(x not in self._weights for x in _tiles(area)) <= MOST_TILES

    def lay(self, area: Area, planes: Sequence[Array], weights: Array) -> None:
        """The area is made of whole cells."""
        with self._lock:
            for key, within, part in _pieces(area):
                if key not in self._weights:
                    self._weights[key] = np.zeros((TILE // CELL,) * 2, np.float32)
                    self._levels[0][key] = self._blank(TILE, TILE)
                total, new = _cut(self._weights[key], within, CELL), _cut(weights, part, CELL)
                total += new
                share = new / np.maximum(total, 1e-35)
                for held, plane, steps in zip(self._tile(0, key) or (), planes, self._steps):
                    mean, given = _cut(held, within, *steps), _cut(plane, part, *steps)
                    shares = cv2.resize(share, mean.shape[::-1], interpolation=cv2.INTER_NEAREST)
                    cv2.accumulateProduct(given - mean, shares, mean)
                for level, tiles in enumerate(self._levels[1:], 1):
                    tiles[key[0] >> level, key[1] >> level] = None

    def _blank(self, height: int, width: int) -> list[Array]:
        shapes = ((-(-height // down), -(-width // across)) for down, across in self._steps)
        return [np.zeros(shape, np.float32) for shape in shapes]

    def _tile(self, level: int, key: Key) -> list[Array] | None:
        while level >= len(self._levels):
            self._levels.append(dict.fromkeys((y >> 1, x >> 1) for y, x in self._levels[-1]))
        if key not in (tiles := self._levels[level]):
            return None
        if tiles[key] is None:
            tiles[key] = planes = self._blank(TILE, TILE)
            for row, column in product((0, 1), repeat=2):
                quarter = Area(*(each * TILE // 2 for each in (column, row, 1, 1)))
                finer = self._tile(level - 1, (2 * key[0] + row, 2 * key[1] + column))
                for plane, each, steps in zip(planes, finer or (), self._steps):
                    room = _cut(plane, quarter, *steps)
                    room[:] = resize(each, room.shape)
        return tiles[key]

    def picture(self, area: Area, shape: tuple[int, int]) -> Frame:
        """At that height and width. Whole pixels at their own size come back exactly."""
        scale = area.width / shape[1]
        level = max(math.floor(math.log2(scale) + 0.3), 0)
        left, top, width, height = (each / 2**level for each in area)
        x, y = (math.floor(each / CELL) * CELL for each in (left, top))
        sides = (math.ceil(each / CELL) * CELL for each in (left + width - x, top + height - y))
        around = Area(x, y, *sides)
        planes = self._blank(int(around.height), int(around.width))
        with self._lock:
            for key, within, part in _pieces(around):
                for plane, held, steps in zip(planes, self._tile(level, key) or (), self._steps):
                    _cut(plane, part, *steps)[:] = _cut(held, within, *steps)
        wanted = Area(left - x, top - y, width, height)
        planes = [_fitted(each, wanted, shape, steps) for each, steps in zip(planes, self._steps)]
        size = self._like.pixel_size and self._like.pixel_size * scale
        return self._like.with_planes(*planes, alpha=None, pixel_size=size)


class Sheet(NamedTuple):
    """An area of an atlas. A frame that shows it reduced carries it, as its `Frame.atlas`."""

    atlas: Atlas
    area: Area
    marks: Sequence[tuple[Array, bool]] = ()
    """Outlines to draw, as their corners, each with whether it is a warning."""

    @property
    def shape(self) -> tuple[int, int]:
        return round(self.area.height), round(self.area.width)

    def part(self, shares: Sequence[float], shape: tuple[int, int]) -> Frame:
        """The left, top, width and height are shares of its own sides."""
        left, top, width, height = np.multiply(shares, self.area[2:] * 2).round(6).tolist()
        area = Area(self.area.left + left, self.area.top + top, width, height)
        return self.marked(self.atlas.picture(area, shape), area)

    def marked(self, picture: Frame, area: Area) -> Frame:
        """A `picture` of that area, with the outlines: green, or red for a warning."""
        planes = [each.copy() for each in picture.planes] if self.marks else picture.planes
        for corners, warns in self.marks:
            colour = picture.color.from_rgb @ ((1, 0.15, 0.1) if warns else (0.2, 1, 0.3))
            for plane, level in zip(planes, colour * picture.peak):
                x = (corners.real - area.left) * plane.shape[1] / area.width
                y = (corners.imag - area.top) * len(plane) / area.height
                line = np.column_stack([x, y]).clip(-1e6, 1e6).astype(np.int32)
                cv2.polylines(plane, [line], True, level, max(max(plane.shape) // 320, 1))
        return picture.with_planes(*planes)

    def frame(self, shape: tuple[int, int]) -> Frame:
        return replace(self.part((0, 0, 1, 1), shape), atlas=self)


def _tiles(area: Area) -> Iterator[Key]:
    spans = (area.top, area.height), (area.left, area.width)
    rows, columns = (range(int(at // TILE), math.ceil((at + size) / TILE)) for at, size in spans)
    return product(rows, columns)


def _pieces(area: Area) -> Iterator[tuple[Key, Area, Area]]:
    """Each tile that the area meets, and where they meet: within the tile, and within the area."""
    for row, column in _tiles(area):
        left, top = max(area.left, column * TILE), max(area.top, row * TILE)
        width = min(area.left + area.width, (column + 1) * TILE) - left
        height = min(area.top + area.height, (row + 1) * TILE) - top
        within = Area(left - column * TILE, top - row * TILE, width, height)
        yield (row, column), within, Area(left - area.left, top - area.top, width, height)


def _cut(plane: Array, area: Area, down: int, across: int = 0) -> Array:
    left, top, width, height = map(int, area)
    across = across or down
    return plane[top // down : (top + height) // down, left // across : (left + width) // across]


def _fitted(plane: Array, area: Area, shape: tuple[int, int], steps: tuple[int, int]) -> Array:
    (down, across), scale = steps, (area.width / shape[1], area.height / shape[0])
    size = -(-shape[1] // across), -(-shape[0] // down)
    corner = np.array([area.left / across, area.top / down]) + (np.array(scale) - 1) / 2
    method, matrix = (
        cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        np.column_stack([np.diag(scale), corner]),
    )
    return cv2.warpAffine(plane, matrix, size, None, method, cv2.BORDER_REPLICATE)
