"""Cleans faint spots on a dark field, as in fluorescence, without making anything up.

Such a picture will be stretched until the last traces of noise show, and those of a block
transform look like gratings and rings. Here each pixel is a mix of round blurs of the picture:
the widest that its surroundings allow. That cannot ring, and has no direction.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.jit import Scalar, lean_kernel
from filters.scene import sparse

_WIDTHS = (3.5, 1.6, 0.9, 0)
_CHANCE, _CHANCE_WHEN_BLURRED = 3.2, 5
"""Local power, over the typical one, that noise alone seldom reaches."""
_GRAIN = 0.12
"""Left in, so that what remains still looks like noise."""


def _blur(plane: Array, width: float) -> Array:
    if not width:
        return plane
    size = (2 * round(2.7 * width) + 1,) * 2
    return cv2.GaussianBlur(plane, size, width, empty(plane.shape), borderType=cv2.BORDER_REFLECT)


def clean_dark_field(mean: Array, seen: Array, strength: float) -> Array:
    """From the `mean` over time, and the frame `seen` last, which may hold a flash."""
    if seen is not mean:
        news = cv2.subtract(seen, mean, empty(seen.shape))
        power, chance = _power(_blur(news, 1.5), 1.5, 1.25 * strength)
        mean = mean.copy()
        _add_significant(
            mean, news, cv2.dilate(power, np.ones((3, 3), np.uint8), power), chance, 0.0
        )
    blurs = [_blur(mean, width) for width in _WIDTHS]
    clean = cv2.blur(blurs[0], (17, 17), empty(mean.shape), borderType=cv2.BORDER_REFLECT)
    for width, blurred in zip(_WIDTHS, blurs):
        detail = cv2.subtract(blurred, clean, empty(mean.shape))
        _add_significant(
            clean, detail, *_power(detail, width, strength), _GRAIN if width < 2 else 0.5
        )
    return clean


def _power(detail: Array, width: float, strength: float) -> tuple[Array, Scalar]:
    """Around each pixel; and how much of it noise explains."""
    power = _blur(cv2.multiply(detail, detail, empty(detail.shape)), max(width, 1.1))
    typical = np.median(sparse(power, 2**12))
    return power, np.float32((_CHANCE_WHEN_BLURRED if width else _CHANCE) * strength**2 * typical)


@lean_kernel
def _add_significant(
    total: Array, detail: Array, power: Array, chance: Scalar, least: float
) -> None:
    """Add the `least` share of `detail` where noise explains it, and nearly all where it cannot."""
    for y in range(total.shape[0]):
        for x in range(total.shape[1]):
            doubt = chance / (power[y, x] + np.float32(1e-30))
            total[y, x] += detail[y, x] * max(np.float32(1) - doubt * doubt, np.float32(least))
