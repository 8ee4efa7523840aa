"""In a single picture, nothing proves that the faintest grain is noise and not texture.

So a change that could hardly be seen, and has little to gain, is made only in part, or not at all.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.scene import sparse

_UNSEEN = 0.9 / 255
"""A change with this root mean square, as a share of the range, is not made."""
_CHROMA_WEIGHT = 1.2
"""About how much of each chroma plane's squared error reaches red, green and blue."""
_PART = 9
"""Its side, in the samples that are looked at."""
_NEARLY_ALL = 0.98


def with_benefit_of_the_doubt(frame: Frame, cleaned: Frame, span: float, strength: float) -> Frame:
    """A lower strength makes a far smaller change, which must not vanish for that reason."""
    unseen = _UNSEEN * span * float(np.clip(strength, 0.01, 1)) ** 3
    pairs = list(zip(frame.planes, cleaned.planes))
    luma, *chroma = (_mean_square(sparse(new) - sparse(old)) for old, new in pairs)
    change = (luma + _CHROMA_WEIGHT * sum(chroma)) / unseen**2
    if change <= 1:
        return frame
    if (share := 1 - change**-2) > _NEARLY_ALL:
        return cleaned
    return frame.with_planes(*(old + share * (new - old) for old, new in pairs))


def _mean_square(change: Array) -> float:
    """Of the parts that change, so that bars and empty ground do not count."""
    squares = cv2.blur(np.square(change), (_PART, _PART))
    return float(squares[squares >= squares.mean() / 10].mean())
