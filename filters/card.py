"""The grey card that stands in for a picture that cannot be shown."""

from functools import lru_cache

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame


def card_like(frame: Frame) -> Frame:
    """In that frame's size and format."""
    card = frame.as_grey(_lettered(*frame.shape) * np.float32(frame.peak / 255))
    return card.with_planes(*card.planes, alpha=None)


@lru_cache(2)
def _lettered(height: int, width: int) -> Array:
    card, words, font = np.full((height, width), 32, np.uint8), "No picture", cv2.FontFace("sans")
    size = max(min(height // 14, width // 10), 1)
    across = cv2.getTextSize((0, 0), words, (0, 0), font, size, 400)[2]
    cv2.putText(card, words, ((width - across) // 2, height // 2), (170,) * 3, font, size, 400)
    return card
