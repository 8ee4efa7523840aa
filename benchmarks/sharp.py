"""Clean video that is sharp to the pixel at any size. Enlarged clips flatter whatever is done at
half size. These are made of scikit-image's photographs, none of which was trained on."""

from collections.abc import Iterator
from functools import cache
from itertools import cycle

import cv2
import numpy as np
from skimage import data

from filters.engine.buffers import Array

SCENES = {"sharp": 0.0, "sharp-pan": 1.7}
"""How many pixels the camera pans in each frame. In both, a subject crosses the view."""
_TILE = 360, 500


@cache
def _wall(height: int, width: int) -> Array:
    photos = data.astronaut(), data.coffee(), data.stereo_motorcycle()[0], data.rocket()
    tiles = cycle([*photos, data.immunohistochemistry()])
    rows, columns = (-(-side // step) for side, step in zip((height, width), _TILE))
    row = lambda: np.hstack([next(tiles)[: _TILE[0], : _TILE[1]] for _ in range(columns)])  # noqa: E731
    return np.vstack([row() for _ in range(rows)])[:height, :width]


def _shifted(picture: Array, y: float, x: float, shape: tuple[int, int]) -> Array:
    move = np.array([[1, 0, x], [0, 1, y]], np.float32)
    return cv2.warpAffine(picture, move, shape[::-1], flags=cv2.INTER_CUBIC)


def frames(scene: str, count: int, height: int, width: int) -> Iterator[Array]:
    """In 8-bit RGB."""
    wall, cat = _wall(height + 120, width + 240), data.chelsea()
    cover = np.zeros(cat.shape[:2], np.uint8)
    cv2.ellipse(cover, (225, 150), (200, 140), 0, 0, 360, 255, -1, cv2.LINE_AA)
    for n in range(count):
        pan = SCENES[scene] * n
        view = _shifted(wall, -0.3 * pan, -pan, (height, width))
        place = height / 3 + 30 * np.sin(n / 9), width / 8 + 4.3 * n
        subject, share = (_shifted(each, *place, (height, width)) for each in (cat, cover))
        share = np.float32(share / 255)
        yield cv2.blendLinear(subject, view, share, 1 - share)
