"""The place that `relight` exposes for, and its marker on the picture."""

import math
from itertools import takewhile

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.geometry.alignment import combined
from filters.registry import create
from filters.scene import is_measured
from stream.convert.composition import Shown
from stream.pipeline.editor import Editor
from stream.viewer.picture.display import Display
from stream.viewer.picture.viewport import Point

MARKER_RADIUS = 18
"""In points of the screen."""


def _placing(owner: Filter | None, shown: Shown) -> Array:
    """The matrix from shares of the sides of what that filter gets, to the output's pixels."""
    moves, count = shown.outputs[0].moves, 0
    for each, _, runs in takewhile(lambda step: step[0] is not owner, shown.recipe):
        count += runs and count < len(moves) and moves[count].by == each.name
    height, width = (moves[count - 1] if count else shown.inputs[0]).shape
    return combined(moves[count:]) @ np.diag([width, height, 1])


class Spot:
    def __init__(self, display: Display, editor: Editor) -> None:
        self._display, self._editor = display, editor

    def put(self, shown: Shown, x: float, y: float) -> None:
        """At that place of the output."""
        if is_measured(shown.inputs[0]):
            raise UsageError("this is measured data, so change the display's levels instead")
        step = self._editor.first("relight")
        shares = np.linalg.solve(_placing(step.filter if step else None, shown), (x, y, 1))
        spot = tuple(shares[:2].clip(0, 1).round(3).tolist())
        if step:
            self._editor.change(step.filter, {"spot": spot, "enable": True})
        else:
            self._editor.insert([create("relight", spot=spot)], len(self._editor.steps))

    def remove(self) -> None:
        if step := self._editor.first("relight"):
            self._editor.change(step.filter, {"spot": ""})

    @property
    def marker(self) -> Point | None:
        """In the output's pixels."""
        step, shown = self._editor.first("relight"), self._display.shown
        if not (shown and step and step.enabled and step.values["spot"]) or self._editor.bypassed:
            return None
        x, y, _ = _placing(step.filter, shown) @ (*step.values["spot"], 1)
        height, width = shown.outputs[0].shape
        return (x, y) if 0 <= x <= width and 0 <= y <= height else None

    def is_at(self, point: Point, scale: float = 1) -> bool:
        """Whether that pixel of a screen, with `scale` pixels to a point, is on the marker."""
        if not ((marker := self.marker) and (frame := self._display.frame)):
            return False
        place = self._display.viewport.pane_at(frame, point[0]).to_screen(*marker)
        return math.dist(place, point) <= MARKER_RADIUS * scale
