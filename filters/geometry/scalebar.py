"""A bar of known length."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame, with_facts
from filters.parameters import Choice, Flag, Number
from filters.scene import Steady, is_dim, occupied_range

COLORS = ("auto", "white", "black")
_LONGEST = 1 / 5
"""Of the picture's width."""


class Ink(NamedTuple):
    """How much of each pixel a bar and its label cover, and where those pixels lie."""

    cover: Array
    rows: slice
    columns: slice


def draw_bar(
    shape: tuple[int, int], size: float | None, length: float = 0, corner: str = "bottom-right"
) -> Ink:
    """For pixels that are `size` micrometres wide. With no size, lengths are in pixels."""
    width = shape[1] * (size or 1)
    length = length if 0 < length < 0.9 * width else round_below(width * _LONGEST)
    label = length_label(length) if size else f"{length:g} px"
    pixels, unit, font = (
        round(length / (size or 1)),
        max(11, min(shape) // 40),
        cv2.FontFace("sans"),
    )
    text = cv2.getTextSize((0, 0), label, (0, 0), font, unit, 400)[2]
    span = max(pixels, text)
    ink = np.zeros((3 * unit, span + 2 * unit), np.uint8)
    left, top = unit + (span - pixels) // 2, 7 * unit // 4
    ink[top : top + max(2, unit // 5), left : left + pixels] = 255
    cv2.putText(ink, label, (unit + (span - text) // 2, 4 * unit // 3), (255,) * 3, font, unit, 400)
    height, across = map(min, ink.shape, shape)
    ink = ink[(len(ink) - height) // 2 :, (ink.shape[1] - across) // 2 :][:height, :across]
    y, x = (shape[0] - height) * ("bottom" in corner), (shape[1] - across) * ("right" in corner)
    return Ink(ink / np.float32(255), slice(y, y + height), slice(x, x + across))


class InkColor:
    """White, unless the ground is bright. Near the limit it stays as it was, so as not to blink."""

    def __init__(self) -> None:
        self._white: bool | None = None

    def is_white(self, asked: str, ground: float) -> bool:
        """`ground` runs from 0 for black to 1 for white."""
        self._white = ground < {None: 0.6, True: 0.7, False: 0.5}[self._white]
        return self._white if asked == "auto" else asked == "white"


class Scalebar(Filter):
    """Draws a scale bar into the picture, or only says how large a pixel is.

    The size comes from the file's calibration unless you give one. With neither, the bar is in
    pixels. The window can also show a bar that leaves the picture as it is.
    """

    name = "scalebar"
    title = "Scale bar"
    keeps_values = True
    size = Number(0, 0, 1e6, "Micrometres per pixel; 0 takes the file's calibration.").usually(
        0.02, 20
    )
    length = Number(0, 0, 1e9, "Of the bar, in micrometres; 0 picks a round number.").usually(
        1, 1000
    )
    corner = Choice(["bottom-right", "bottom-left", "top-right", "top-left"], "Where it goes.")
    color = Choice(COLORS, "Of the bar; auto takes whichever stands out.")
    draw = Flag(True, "Off, no bar is drawn, and the size still goes to measurements and files.")

    def reset(self) -> None:
        self._steady, self._color = Steady(), InkColor()

    def apply(self, frame: Frame) -> Frame:
        size = self.size if self.size > 1e-9 else frame.pixel_size
        if not self.draw:
            return with_facts(frame, pixel_size=size)
        cover, rows, columns = draw_bar(frame.shape, size, self.length, self.corner)

        # On dim data, true white would spoil any later stretch.
        ends = occupied_range(frame.whole) if is_dim(frame.whole) else np.array([0, frame.peak])
        black, white = self._steady(self.scene_of(frame).jump, ends)
        luma, *chroma = map(np.copy, frame.planes)
        area = luma[rows, columns]
        ground = float(area.mean() - black) / max(white - black, 1e-30)
        area += cover * (
            np.float32(white if self._color.is_white(self.color, ground) else black) - area
        )
        down, across = frame.subsampling
        for plane in chroma:
            area = plane[
                rows.start // down : -(-rows.stop // down),
                columns.start // across : -(-columns.stop // across),
            ]
            area *= 1 - resize(cover, area.shape)
        return frame.with_planes(luma, *chroma, pixel_size=size)


def round_below(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * next(step for step in (5, 2, 1) if step * decade <= value * (1 + 1e-9))


def length_label(micrometres: float) -> str:
    if micrometres >= 1000:
        return f"{micrometres / 1000:g} mm"
    return f"{micrometres:g} µm" if micrometres >= 1 else f"{micrometres * 1000:g} nm"
