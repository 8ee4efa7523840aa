"""Measurements beside the picture: values, histograms, the spectrum and focus."""

import time
from typing import Any, NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import centred
from filters.frame import FLOAT, Frame
from filters.frequency.notch import Notch
from filters.frequency.notch.peaks import near, view_magnitude
from filters.geometry.reshape import cropped
from filters.scene import is_dim, occupied_range, percentiles, sparse
from stream.measuring.counts import Box, counts_in
from stream.pipeline.editor import Editor
from stream.viewer.display import Display, Span
from stream.viewer.errands import Routine
from stream.viewer.shown import Shown

_REFRESH_SECONDS = 0.2
_SPECTRUM_SIDE = 256


class Tally(NamedTuple):
    counts: Array
    span: Span
    black: float
    white: float
    """The shares that are clipped."""


def tally(frame: Frame) -> Tally:
    values, margin = sparse(frame.luma, 2**16), frame.peak / frame.levels / 2
    low, high = map(float, occupied_range(frame) if is_dim(frame) else (0, frame.peak))
    high = max(high, low + 1e-4 * frame.peak)
    bins = 128 if frame.depth > 16 else int(min(128, max(high - low, 1)))
    counts = np.histogram(values.astype(float).clip(low, high), bins, (low, high))[0]
    black, white = (values <= margin).mean(), (values >= frame.peak - margin).mean()
    return Tally(counts, (low, high), float(black), float(white))


def sharpness(frame: Frame) -> float:
    """The power of the slopes in the middle, relative to the brightness."""
    height, width = (min(side, 512) for side in frame.shape)
    middle = frame.luma[(frame.shape[0] - height) // 2 :, (frame.shape[1] - width) // 2 :]
    smooth = cv2.GaussianBlur(middle[:height, :width], (0, 0), 1)  # Noise is not focus.
    slopes = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))
    return float(np.mean(slopes**2) / max(float(smooth.mean()) ** 2, 1e-12 * frame.peak**2))


def value_at(frame: Frame, x: int, y: int) -> str:
    """In the source's counts."""
    values = counts_in(frame, Box(x, y, 1, 1)).ravel()
    style = ".6g" if frame.depth == FLOAT else ".0f"
    numbers = " ".join(f"{each:{style}}" for each in values)
    return f"RGB {numbers}" if frame.chroma else numbers


class Scopes:
    """Only the panels that are open are measured, a few times a second, on their own thread."""

    def __init__(self, display: Display, editor: Editor) -> None:
        self._display, self._editor = display, editor
        self.readout = ""
        self.tallies: list[Tally] = []
        self.spectrum: Array | None = None
        self.focus = 0.0
        """As a share of the best since `restart_focus`."""
        self._magnitudes: Array | None = None
        self._best, self._due = 1e-30, 0.0
        self._wanted: set[str] = set()
        self._measured: tuple[Any, ...] = ()
        self._routine = Routine("scopes", self._measure)

    def close(self) -> None:
        self._routine.stop()

    def update(self, panels: set[str]) -> None:
        self._wanted = panels
        self._routine.wake()

    def restart_focus(self) -> None:
        self._best, self._measured = 1e-30, ()

    def _measure(self) -> None:
        shown, viewport, wanted = self._display.shown, self._display.viewport, self._wanted
        self.readout = self._read(shown) if shown else ""
        subject = shown and shown.outputs, viewport, wanted
        if shown is None or subject == self._measured or time.monotonic() < self._due:
            return
        self._measured, self._due = subject, time.monotonic() + _REFRESH_SECONDS
        before, after = shown.inputs[0], shown.outputs[0]
        if "histogram" in wanted:
            self._display.follow(0, shown.aligned[0])
            self.tallies = [tally(before), tally(after)]
        if "spectrum" in wanted and min(before.shape) >= 8:
            self._transform(before)
        if "focus" in wanted:  # Of the input, since a filter that sharpens is not focus either.
            part = viewport.panes(after)[-1].visible(after)
            value = sharpness(cropped(shown.aligned[0], *part))
            self._best = max(self._best, value)
            self.focus = value / self._best

    def _read(self, shown: Shown) -> str:
        pointer, frame = self._display.pointer, shown.outputs[0]
        if pointer is None:
            return ""
        x, y = self._display.viewport.pane_at(frame, pointer[0]).to_picture(*pointer)
        if not (0 <= x < frame.shape[1] and 0 <= y < frame.shape[0]):
            return ""
        before, after = (
            " | ".join(
                value_at(each, int(x), int(y))
                for each in sorted(shown.side(side), key=lambda each: each.channel)
            )
            for side in (0, 1)
        )
        return f"x {int(x)}, y {int(y)}     input {before}     output {after}"

    def _transform(self, frame: Frame) -> None:
        half = view_magnitude(frame.luma)
        self._magnitudes = magnitudes = centred(half, 2 * (half.shape[1] - 1))
        # Widened first, so that a peak one bin across survives the shrinking.
        reach = max(2, round(max(magnitudes.shape) / _SPECTRUM_SIDE) + 1)
        widened = cv2.dilate(magnitudes, np.ones((reach, reach), np.uint8))
        logs = np.log(cv2.resize(widened, (_SPECTRUM_SIDE,) * 2) + np.float32(1e-9 * frame.peak))
        floor = percentiles(logs, 10)[0]
        gain = 255 / max(logs.max() - floor - 1, 1)
        self.spectrum = ((logs - floor) * gain).clip(0, 255).astype(np.uint8)

    def notches(self) -> list[Array]:
        """The found, placed and spared frequencies, each as rows of (u, v)."""
        step, lists = self._editor.first("notch"), [(), (), ()]
        if step and step.enabled and isinstance(step.filter, Notch):
            found: Any = [(each.u, each.v) for each in step.filter.found]
            lists = [found, step.values["at"], step.values["spare"]]
        return [np.reshape(points, (-1, 2)) for points in lists]

    def click_spectrum(self, across: float, down: float) -> None:
        """At shares of its sides. Removes the nearest peak, or brings back one that is removed."""
        if (magnitudes := self._magnitudes) is None:
            return
        clicked, reach = np.array([[across - 0.5, down - 0.5]]), np.array(0.022)
        found, placed, spared = self.notches()
        step = self._editor.first("notch")
        own = step.copy() if step else Notch()
        settings: dict[str, Any] = {"search": "on" if getattr(own, "searches", True) else "off"}
        if (hit := near(placed, clicked, reach)).any():
            settings["at"] = placed[~hit]
        elif (hit := near(spared, clicked, reach)).any():
            settings["spare"] = spared[~hit]
        elif (hit := near(found, clicked, reach)).any():
            settings["spare"] = np.vstack([spared, found[hit].round(4).clip(-0.5, 0.5)])
        else:
            settings["at"] = np.vstack([placed, _peak_near(magnitudes, *clicked[0])])
        self._editor.configure("notch", settings)


def _peak_near(magnitudes: Array, u0: float, v0: float) -> Array:
    v, u = (np.arange(side) / side - 0.5 for side in magnitudes.shape)
    reach = max(0.02, 1 / min(magnitudes.shape))
    rows, columns = np.flatnonzero(abs(v - v0) <= reach), np.flatnonzero(abs(u - u0) <= reach)
    # Weighted by frequency, or the slope up towards the centre would always win.
    weighted = magnitudes[np.ix_(rows, columns)] * np.hypot(u[columns], v[rows, None])
    row, column = np.unravel_index(weighted.argmax(), weighted.shape)
    return np.round([u[columns[column]], v[rows[row]]], 4)
