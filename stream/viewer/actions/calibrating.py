"""What the actions do that say how large a pixel is, and how long a frame."""

import math
from typing import NamedTuple

import numpy as np

from filters.errors import UsageError
from stream.sources.projection import Projected
from stream.sources.stack import StackSource
from stream.viewer.actions.opening import reopen
from stream.viewer.measuring.scale import LENGTHS, TIMES, parse_amount
from stream.viewer.viewer import Viewer


class Typed(NamedTuple):
    length: str = ""
    """Of the line."""
    pixel: str = ""
    name: str = ""
    interval: str = ""


def line_pixels(viewer: Viewer) -> float | None:
    """The length of the chosen line, in widths of the source's own pixels."""
    line, shown = viewer.measurements.shapes.line, viewer.display.shown
    if not (line and shown and viewer.measurements.shows_shapes):
        return None
    view = np.reshape(line.place.view, (2, 3))[:, :2]
    across, down = np.linalg.solve(view, line.place.box[2:])
    return math.hypot(across, down / shown.inputs[0].aspect)


def lacks_times(viewer: Viewer) -> bool:
    source = viewer.playing.source
    source = source.whole if isinstance(source, Projected) else source
    if not (isinstance(source, StackSource) and source.is_rereadable and not source.is_still):
        return False
    return not (source.series.stack.interval or source.series.times)


def calibrate(viewer: Viewer, typed: Typed) -> None:
    """If anything is refused, nothing changes."""
    size, pixels = None, line_pixels(viewer)
    if typed.length.strip() and typed.pixel.strip():
        raise UsageError("both a length and a pixel size are given", "leave one of them empty")
    if typed.length.strip() and pixels:
        size = parse_amount(typed.length, LENGTHS) / (1 if "/" in typed.length else pixels)
    elif typed.pixel.strip():
        size = parse_amount(typed.pixel, LENGTHS, "µm")
    interval = parse_amount(typed.interval, TIMES, "s") if typed.interval.strip() else None
    if size:
        viewer.scale.add(typed.name, size)
    if lacks_times(viewer) and interval != viewer.playing.options.frame_interval:
        reopen(viewer, frame_interval=interval)


def by_a_new_line(viewer: Viewer) -> None:
    viewer.tools.choose(None)
    viewer.tools.choose("measure", then=viewer.dialogs.show_calibration)


def toggle_bar(viewer: Viewer) -> None:
    display = viewer.display
    if display.frame and display.frame.pixel_size:
        display.change(bar="off" if display.bar_color else "auto")
    else:
        viewer.dialogs.show_calibration()
