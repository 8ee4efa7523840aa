"""The light on each face."""

from typing import NamedTuple

import cv2

from filters.engine.buffers import Array
from filters.frame import Frame
from filters.light.tone import CEILING
from filters.scene import quantile, ramp
from filters.scene.people import Face, People
from filters.scene.thumbnail import picture_of

_SKIN_SHARE = 0.7
"""Of the sides of a face's box: the part that holds little hair or background."""
_SIZE = (16,) * 2
_HIGHLIGHT_RANK = 0.97
_FULL_HEIGHT = 0.15
"""A face that is at least this share of the picture high counts in full, and half that, not."""


class Skin(NamedTuple):
    """Its levels are shares of white."""

    face: Face
    rgb: Array
    luma: Array
    """Of samples from all over it."""

    @property
    def level(self) -> float:
        return float(self.luma.mean())

    @property
    def highlight(self) -> float:
        """The sheen of skin, and the whites of eyes, are bright in good light whatever its tone."""
        return quantile(self.luma, _HIGHLIGHT_RANK)

    @property
    def weight(self) -> float:
        """How much say it has over the whole picture. A portrait on the far wall has little."""
        height = self.face.box.height
        return ramp(height, _FULL_HEIGHT / 2, _FULL_HEIGHT) * max(height / _FULL_HEIGHT, 1) ** 2


def skins_in(frame: Frame, people: People) -> list[Skin]:
    skins = []
    for face in people.faces:
        box = face.box.grown(_SKIN_SHARE)
        rgb, on_mask = picture_of(frame, box, _SIZE), people.within(box, _SIZE)
        # What is blown is a window that shows beside the face, unless most of the face is so.
        clear = on_mask & (cv2.dilate(rgb.min(axis=2), None) < CEILING)
        rgb = rgb[clear if 2 * clear.sum() > on_mask.sum() else on_mask]
        if len(rgb):
            skins.append(Skin(face, rgb, rgb @ frame.color.from_rgb[0]))
    return skins
