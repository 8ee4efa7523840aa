"""Cleans faint spots on a dark field, as in fluorescence, without making anything up.

Such a picture will be stretched until the last traces of noise show, and those of a block
transform look like gratings and rings. Here each pixel is a mix of round blurs of the picture:
the widest that its surroundings allow. That cannot ring, and has no direction.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.scene import sparse

_WIDTHS = (3.5, 1.6, 0.9, 0)
_CHANCE, _CHANCE_WHEN_BLURRED = 3.2, 5
"""Local power, over the typical one, that noise alone seldom reaches."""
_GRAIN = 0.12
"""Left in, so that what remains still looks like noise."""


def _blur(plane: Array, width: float) -> Array:
    return cv2.GaussianBlur(plane, (0, 0), width, borderType=cv2.BORDER_REFLECT) if width else plane


def clean_dark_field(mean: Array, seen: Array, strength: float) -> Array:
    """From the `mean` over time, and the frame `seen` last, which may hold a flash."""
    if seen is not mean:
        news = seen - mean
        flash = _significance(_blur(news, 1.5), 1.5, 1.25 * strength)
        mean = mean + news * cv2.dilate(flash, np.ones((3, 3), np.uint8))
    clean = cv2.blur(_blur(mean, _WIDTHS[0]), (17, 17), borderType=cv2.BORDER_REFLECT)
    for width in _WIDTHS:
        detail = _blur(mean, width) - clean
        least = np.float32(_GRAIN if width < 2 else 0.5)
        clean += detail * np.maximum(_significance(detail, width, strength), least)
    return clean


def _significance(detail: Array, width: float, strength: float) -> Array:
    """From 0 where noise explains `detail`, towards 1 where it cannot."""
    power = _blur(detail * detail, max(width, 1.1)) + np.float32(1e-30)
    typical = np.median(sparse(power, 2**12))
    chance = np.float32((_CHANCE_WHEN_BLURRED if width else _CHANCE) * strength**2 * typical)
    return 1 - np.square(np.minimum(chance / power, 1))
