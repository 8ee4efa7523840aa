"""Sinks that people watch as they go, so that only the newest frame matters."""

import time

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frame import Frame
from stream.convert.screen import to_bgr
from stream.convert.visible import DimRange
from stream.sinks.base import Sink

_SILENT_SECONDS, _SILENT_FRAMES = 1.0, 3
"""A camera counts as lost after the longer of these."""


class Broadcast(Sink):
    """When the camera is lost, and at the end, it shows a card, and never a frozen picture.

    Subclasses implement `show`. `start` may be called again, for another source.
    """

    is_watched = for_people = True

    def __init__(self) -> None:
        self.lost = False
        self._range = DimRange(follows=True)
        self._shape: tuple[int, int] | None = None
        self._heard = self._interval = 0.0

    def show(self, frame: Frame) -> None:
        raise NotImplementedError

    def pixels(self, frame: Frame) -> Array:
        """BGR, with square pixels."""
        shape = frame.shape[0], max(round(frame.shape[1] * frame.aspect), 1)
        return to_bgr(frame, shape, self._range(frame))

    def write(self, frame: Frame) -> None:
        now = time.monotonic()
        self._interval = 0 if frame.gap or not self._heard else now - self._heard
        self._heard, self._shape, self.lost = now, frame.shape, False
        self.show(frame)

    def idle(self) -> None:
        source = self.context.source
        patience = max(_SILENT_SECONDS, _SILENT_FRAMES * max(self._interval, 1 / source.rate))
        if source.live and (source.status or time.monotonic() > self._heard + patience):
            self.show_card()

    def show_card(self) -> None:
        if self._shape and not self.lost:
            self.lost = True
            self.show(_card(*self._shape))


def _card(height: int, width: int) -> Frame:
    card, words, font = np.full((height, width), 32, np.uint8), "No picture", cv2.FontFace("sans")
    size = max(min(height // 14, width // 10), 1)
    across = cv2.getTextSize((0, 0), words, (0, 0), font, size, 400)[2]
    cv2.putText(card, words, ((width - across) // 2, height // 2), (170,) * 3, font, size, 400)
    return Frame.from_array(card)
