"""Sinks that people watch as they go, so that only the newest frame matters."""

import time

import numpy as np

from filters.card import card_like
from filters.frame import Frame
from stream.convert.composition import Composition, Shown
from stream.convert.levels import FollowingLevels, Levels
from stream.convert.look import Style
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
        self._levels = FollowingLevels()
        self._shape: tuple[int, int] | None = None
        self._heard = self._interval = 0.0

    def show(self, composition: Composition) -> None:
        raise NotImplementedError

    def write(self, frame: Frame) -> None:
        self.present(Composition(Shown.of(frame), Style(), self._levels))

    def present(self, composition: Composition) -> None:
        frame, now = composition.shown.outputs[0], time.monotonic()
        self._interval = 0 if frame.gap or not self._heard else now - self._heard
        self._heard, self._shape, self.lost = now, frame.shape, False
        self.show(composition)

    def idle(self) -> None:
        source = self.context.source
        patience = max(_SILENT_SECONDS, _SILENT_FRAMES * max(self._interval, 1 / source.rate))
        if source.live and (source.status or time.monotonic() > self._heard + patience):
            self.show_card()

    def show_card(self) -> None:
        if self._shape and not self.lost:
            self.lost = True
            card = card_like(Frame.from_array(np.zeros(self._shape, np.uint8)))
            self.show(Composition(Shown.of(card), Style(), Levels()))
