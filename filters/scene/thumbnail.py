"""Small pictures of a frame. Their levels run from 0 to 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.field import COLUMNS, ROWS, SAMPLES, cell_means, sampled
from filters.frame import Frame


@dataclass(frozen=True)
class Thumbnail:
    """A grid of cells over the frame. Its samples are single pixels, so they keep their noise,
    and stars and text keep their brightness."""

    samples: Array
    """Of the luma, which may lie below black."""
    rgb: Array
    """The mean colour of each cell."""

    @classmethod
    def of(cls, frame: Frame) -> Self:
        samples = [sampled(plane) / np.float32(frame.peak) for plane in frame.planes]
        return cls(samples[0], _as_rgb(list(map(cell_means, samples)), frame))

    @cached_property
    def luma(self) -> Array:
        """The mean of each cell."""
        return cell_means(self.samples)

    @cached_property
    def ordered(self) -> Array:
        """The samples of each cell, from its darkest to its brightest."""
        cells = self.samples.reshape(ROWS, SAMPLES, COLUMNS, SAMPLES).swapaxes(1, 2)
        return np.sort(cells.reshape(ROWS, COLUMNS, -1), axis=2)

    @cached_property
    def strongest(self) -> Array:
        """The largest of red, green and blue in each cell."""
        return strongest_of(self.rgb)


class Box(NamedTuple):
    """A middle and a size, in shares of the frame's sides."""

    x: float
    y: float
    width: float
    height: float

    def grown(self, factor: float) -> "Box":
        return Box(self.x, self.y, factor * self.width, factor * self.height)

    def holds(self, other: "Box") -> bool:
        """Whether the middle of the other lies within it."""
        return 2 * abs(other.x - self.x) < self.width and 2 * abs(other.y - self.y) < self.height


WHOLE_FRAME = Box(0.5, 0.5, 1, 1)


def part_of(plane: Array, box: Box, size: tuple[int, int]) -> Array:
    """What lies in the box, at that width and height. Beyond the plane it is zero."""
    height, width = plane.shape
    across, down = box.width * width / size[0], box.height * height / size[1]
    left = (box.x - box.width / 2) * width + (across - 1) / 2
    top = (box.y - box.height / 2) * height + (down - 1) / 2
    placing = np.array([[across, 0, left], [0, down, top]])
    return cv2.warpAffine(plane, placing, size, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def picture_of(frame: Frame, box: Box, size: tuple[int, int]) -> Array:
    """What lies in the box, as RGB of that width and height."""
    # Luma is sampled twice as finely and then averaged, which calms its grain and aliasing.
    fine = part_of(frame.luma, box, (2 * size[0], 2 * size[1]))
    planes = cv2.resize(fine, size), *(part_of(plane, box, size) for plane in frame.chroma)
    return _as_rgb([plane / np.float32(frame.peak) for plane in planes], frame)


def strongest_of(rgb: Array) -> Array:
    return np.maximum(np.maximum(rgb[..., 0], rgb[..., 1]), rgb[..., 2])


def _as_rgb(planes: list[Array], frame: Frame) -> Array:
    if len(planes) == 1:
        return cv2.merge(planes * 3).clip(0, 1)
    return cv2.transform(cv2.merge(planes), frame.color.to_rgb).clip(0, 1)
