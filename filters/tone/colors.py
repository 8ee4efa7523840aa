"""More colour, no colour, and false colour."""

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.gamut import relight
from filters.levels import Scale
from filters.parameters import Choice, Number

_OPENCV_MAPS = ("viridis", "magma", "inferno", "plasma", "cividis", "turbo", "jet", "hot", "bone")
_TINTS = {"green": (0, 1, 0), "magenta": (1, 0, 1), "cyan": (0, 1, 1), "red": (1, 0, 0)}


class Saturation(Filter):
    """Makes colours richer or paler, and keeps their hue and brightness."""

    name = "saturation"
    title = "Colour strength"
    amount = Number(1.25, 0, 4, "Above 1 is richer; 0 is grey.").usually(0, 2.5)

    def apply(self, frame: Frame) -> Frame:
        return relight(frame, frame.luma, self.amount) if frame.chroma else frame


class Gray(Filter):
    """Turns a colour picture grey."""

    name = "gray"
    title = "Make grey"

    def apply(self, frame: Frame) -> Frame:
        return frame.as_grey(frame.luma) if frame.chroma else frame


class Colormap(Filter):
    """Shows brightness in false colour, so that small differences stand out."""

    name = "colormap"
    title = "False colour"
    palette = Choice([*_OPENCV_MAPS, *_TINTS], "The palette.").called("name")

    def apply(self, frame: Frame) -> Frame:
        scale = Scale(0, frame.peak / 255, 256)
        luma, *chroma = frame.color.from_rgb @ _palette(self.palette).T * scale.step
        small = resize(frame.luma, frame.planes[-1].shape)
        return frame.with_planes(
            scale.look_up(frame.luma, luma), *(scale.look_up(small, table) for table in chroma)
        )


def _palette(name: str) -> Array:
    """256 RGB colours."""
    ramp = np.arange(256, dtype=np.uint8)
    if name in _TINTS:
        return np.outer(ramp, _TINTS[name])
    return cv2.applyColorMap(ramp[None], getattr(cv2, f"COLORMAP_{name.upper()}"))[0, :, ::-1]
