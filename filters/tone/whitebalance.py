"""Takes out the colour of the light."""

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import Frame
from filters.parameters import Integer, Level, Series
from filters.scene import Steady, sparse_rgb

_MOST_CAST = 3.5
"""No lamp makes one channel this much stronger than another; such a colour is the subject's."""


class WhiteBalance(Filter):
    """Removes a colour cast, so that white and grey things look white and grey.

    By itself it takes the colour that most of the bright areas share for the colour of the light.
    """

    name = "whitebalance"
    grey = Series(
        "", Level("0", ""), "The red/green/blue of something that should be grey.", group=3, most=3
    )
    frames = Integer(45, 1, 10_000, "Frames over which the automatic choice is steadied.")

    def reset(self) -> None:
        self._steady = Steady()
        self._gains = np.ones(3)

    @property
    def status(self) -> str:
        return "red {:.2f}, green {:.2f}, blue {:.2f}".format(*self._gains)

    def apply(self, frame: Frame) -> Frame:
        if not frame.chroma:
            return frame
        if self.grey:
            light = np.array([level.of(frame) for level in self.grey])
            if light.min() <= 0:
                raise UsageError(
                    "whitebalance: grey has a channel at 0; pick a lighter, paler spot"
                )
        else:
            light = np.exp(self._steady(frame.luma, np.log(light_color(frame)), self.frames))
        self._gains = (frame.color.from_rgb[0] @ light / light).clip(0.05, 20)
        change = np.float32(frame.color.from_rgb @ np.diag(self._gains - 1) @ frame.color.to_rgb)
        small = resize(frame.luma, frame.chroma[0].shape)
        shift = cv2.transform(cv2.merge([small, *frame.chroma]), change)
        # What is blown out has already lost the cast, and would take on its opposite.
        shift *= ((0.995 - small / np.float32(frame.peak)) / 0.04).clip(0, 1)[..., None]
        shifts = cv2.split(shift)
        return frame.with_planes(*(a + resize(b, a.shape) for a, b in zip(frame.planes, shifts)))


def light_color(frame: Frame) -> Array:
    """As red, green and blue with a product of 1; neutral if the picture does not tell."""
    rgb = sparse_rgb(frame, 2**12).reshape(-1, 3)
    rgb = rgb[(rgb.min(axis=1) > 0.02 * rgb.max()) & (rgb.max(axis=1) < 0.98 * frame.peak)]
    if len(rgb) < 16:
        return np.ones(3)
    logs = np.log(rgb, dtype=float)
    level = logs.mean(axis=1)
    tints, weight = logs - level[:, None], np.exp(4 * (level - level.max()))
    # Greys all share one tint, where coloured things scatter: climb to the nearest crowd.
    cast = weight @ tints / weight.sum()
    for reach in (0.2, 0.12, 0.08, 0.05):
        near = weight / (1 + ((tints - cast) ** 2).sum(axis=1) / reach**2) ** 2
        cast = near @ tints / near.sum()
    return np.exp(cast) if np.ptp(cast) < np.log(_MOST_CAST) else np.ones(3)
