"""The place that `relight` exposes for, and its marker on the picture."""

import math
from dataclasses import replace

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.errors import UsageError
from filters.frame import FLOAT, Frame
from filters.registry import create
from filters.scene import is_measured
from stream.convert.compare import RESHAPING, aligned
from stream.pipeline.editor import Editor
from stream.viewer.picture.display import Display
from stream.viewer.picture.viewport import Point
from stream.viewer.playing.shown import Shown

MARKER_RADIUS = 18
"""In points of the screen."""
_IN_VIEW = 0.01
"""The spot has been cropped away if no pixel is this near to it, as a share of the picture."""


def _origins(owner: Filter | None, shown: Shown) -> tuple[Array, Array]:
    """Where each pixel of the output is in what that filter gets, in shares of its sides. A picture
    of its own coordinates is put through the crops and turns that come after it."""
    filters = [each for each, _, _ in shown.recipe]
    split = filters.index(owner) if owner in filters else len(filters)
    earlier, later = (
        replace(shown, recipe=part).chain(RESHAPING)
        for part in (shown.recipe[:split], shown.recipe[split:])
    )
    height, width = aligned(shown.inputs[0], earlier).shape
    rows, columns = np.indices((height, width), np.float32) + 0.5
    across, down = (
        aligned(Frame((each,), depth=FLOAT), later).luma
        for each in (columns / width, rows / height)
    )
    return across, down


class Spot:
    def __init__(self, display: Display, editor: Editor) -> None:
        self._display, self._editor = display, editor
        self._marker: tuple[object, Point | None] = None, None
        """What it was worked out for, and the result."""

    def put(self, shown: Shown, x: float, y: float) -> None:
        """At that place of the output."""
        if is_measured(shown.inputs[0]):
            raise UsageError("this is measured data, so change the display's levels instead")
        step = self._editor.first("relight")
        height, width = shown.outputs[0].shape
        pixel = min(int(y), height - 1), min(int(x), width - 1)
        origins = _origins(step.filter if step else None, shown)
        spot = tuple(round(float(each[pixel].clip(0, 1)), 3) for each in origins)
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
        basis = (x, y), *_ = step.values["spot"], shown.recipe, shown.inputs[0].shape
        if basis != self._marker[0]:
            across, down = _origins(step.filter, shown)
            distances = np.hypot(across - x, down - y)
            row, column = divmod(int(distances.argmin()), distances.shape[1])
            reach = _IN_VIEW + 1 / min(distances.shape)
            self._marker = basis, (column + 0.5, row + 0.5) if distances.min() < reach else None
        return self._marker[1]

    def is_at(self, point: Point, scale: float = 1) -> bool:
        """Whether that pixel of a screen, with `scale` pixels to a point, is on the marker."""
        if not ((marker := self.marker) and (frame := self._display.frame)):
            return False
        place = self._display.viewport.pane_at(frame, point[0]).to_screen(*marker)
        return math.dist(place, point) <= MARKER_RADIUS * scale
