"""A bar of known length."""

import math

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.parameters import Choice, Number
from filters.scene import Steady, is_dim, occupied_range


class Scalebar(Filter):
    """Draws a scale bar, from the file's calibration or a given size. With neither, in pixels."""

    name = "scalebar"
    keeps_values = True
    size = Number(0, 0, 1e6, "Micrometres per pixel; 0 takes the file's calibration.").usually(
        0.02, 20
    )
    length = Number(0, 0, 1e9, "Of the bar, in micrometres; 0 picks a round number.").usually(
        1, 1000
    )
    corner = Choice(["bottom-right", "bottom-left", "top-right", "top-left"], "Where it goes.")

    def reset(self) -> None:
        self._steady = Steady()

    def apply(self, frame: Frame) -> Frame:
        size = self.size if self.size > 1e-9 else frame.pixel_size
        width = frame.shape[1] * (size or 1)
        length = self.length if 0 < self.length < 0.9 * width else _round_below(width / 4)
        label = _length_label(length) if size else f"{length:g} px"
        ink, shadow = self._draw(frame.shape, round(length / (size or 1)), label)

        # On dim data, true white would spoil any later stretch.
        ends = occupied_range(frame.whole) if is_dim(frame.whole) else np.array([0, frame.peak])
        black, white = self._steady(frame.luma, ends)
        top = frame.shape[0] - len(ink) if "bottom" in self.corner else 0
        luma, *chroma = map(np.copy, frame.planes)
        area = luma[top : top + len(ink)]
        area += shadow * (np.float32(black) - area)
        area += ink * (np.float32(white) - area)
        for plane in chroma:
            area = plane[top // frame.subsampling[0] :][: -(-len(ink) // frame.subsampling[0])]
            area *= 1 - resize(shadow, area.shape)
        return frame.with_planes(luma, *chroma, pixel_size=size)

    def _draw(self, shape: tuple[int, int], pixels: int, label: str) -> tuple[Array, Array]:
        """The coverage of the bar and its label, and of their dark outline, in a strip."""
        unit, font = max(11, min(shape) // 24), cv2.FontFace("sans")
        ink = np.zeros((min(4 * unit, shape[0]), shape[1]), np.uint8)
        text = cv2.getTextSize((0, 0), label, (0, 0), font, unit, 500)[2]
        span = max(pixels, text)
        middle = shape[1] - unit - span // 2 if "right" in self.corner else unit + span // 2
        left = max(middle - pixels // 2, 0)
        ink[2 * unit : 2 * unit + max(2, unit // 4), left : left + pixels] = 255
        cv2.putText(ink, label, (middle - text // 2, int(1.6 * unit)), (255,) * 3, font, unit, 500)
        outline = cv2.dilate(ink, np.ones((3 + unit // 24 * 2,) * 2, np.uint8))
        return ink / np.float32(255), outline / np.float32(255)


def _round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * next(step for step in (5, 2, 1) if step * decade <= value * (1 + 1e-9))


def _length_label(micrometres: float) -> str:
    if micrometres >= 1000:
        return f"{micrometres / 1000:g} mm"
    return f"{micrometres:g} µm" if micrometres >= 1 else f"{micrometres * 1000:g} nm"
