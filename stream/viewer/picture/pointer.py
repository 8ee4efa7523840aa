"""Where the pointer is on the picture, and the values under it."""

from functools import partial

from filters.frame import FLOAT, Frame
from stream.convert.composition import Shown
from stream.measuring.counts import Box, counts_in
from stream.model import Model
from stream.viewer.picture.display import Display
from stream.viewer.picture.viewport import Point, Viewport
from stream.viewer.tasks import Routine, Tasks


class Pointer(Model):
    def __init__(self, display: Display, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._tasks = display, tasks
        self.place: Point | None = None
        self.readout = ""
        self.routine = Routine("pointer", rest=0.1)
        tasks.watch(self._update, self, display.painter)

    def _update(self) -> None:
        if self.place or self.readout:
            subject = self._display.shown, self._display.viewport, self.place
            self.routine.run(partial(self._read, *subject))

    def _read(self, shown: Shown | None, viewport: Viewport, place: Point | None) -> None:
        words = _values_under(shown, viewport, place) if shown and place else ""
        self._tasks.post(setattr, self, "readout", words)


def _values_under(shown: Shown, viewport: Viewport, place: Point) -> str:
    frame = shown.outputs[0]
    x, y = viewport.pane_at(frame, place[0]).to_picture(*place)
    if not (0 <= x < frame.shape[1] and 0 <= y < frame.shape[0]):
        return ""
    before, after = (
        " | ".join(
            _value_at(each, int(x), int(y))
            for each in sorted(shown.side(side), key=lambda each: each.channel)
        )
        for side in (0, 1)
    )
    return f"x {int(x)}, y {int(y)}     input {before}     output {after}"


def _value_at(frame: Frame, x: int, y: int) -> str:
    """In the source's counts."""
    values = counts_in(frame, Box(x, y, 1, 1)).ravel()
    style = ".6g" if frame.depth == FLOAT else ".0f"
    numbers = " ".join(f"{each:{style}}" for each in values)
    return f"RGB {numbers}" if frame.chroma else numbers
