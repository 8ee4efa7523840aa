"""Measurements beside the picture: histograms, the spectrum and focus."""

from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import centred
from filters.frame import Frame
from filters.frequency.notch import Notch
from filters.frequency.notch.peaks import near, view_magnitude
from filters.geometry.reshape import cropped
from filters.scene import is_dim, occupied_range, percentiles, sparse
from stream.convert.composition import Shown
from stream.convert.look import Span
from stream.model import Model
from stream.pipeline.editor import Editor
from stream.viewer.picture.display import Display
from stream.viewer.picture.panels import Panels
from stream.viewer.picture.viewport import Viewport
from stream.viewer.tasks import Routine, Tasks

_REFRESH_SECONDS = 0.2
_SPECTRUM_SIDE, MOST_ZOOM = 256, 8
_DOT = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_SAME_VIEW = 0.5


class Tally(NamedTuple):
    counts: Array
    span: Span
    black: float
    white: float
    """The shares that are clipped."""

    @property
    def heights(self) -> Array:
        """To draw, from 0 to 1. A pile at black or white does not flatten the rest."""
        tallest = max(self.counts[1:-1].max(initial=0), self.counts.max() / 8)
        return np.sqrt(self.counts / tallest).clip(0, 1)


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


class Readings(NamedTuple):
    """Of the scopes that are open."""

    tallies: list[Tally]
    spectra: list[Array]
    magnitudes: Array | None
    """Of the input."""
    sharpness: float | None
    glimpse: Array | None = None
    """What the focus meter looks at, too coarsely for focus to matter."""


def _magnitudes(frame: Frame) -> Array:
    half = view_magnitude(frame.luma) / np.float32(frame.peak)
    return centred(half, 2 * (half.shape[1] - 1))


def _logs(magnitudes: Array, zoom: int) -> Array:
    """Of the middle. Holes survive the shrinking, and a peak of one bin becomes a dot."""
    top, left = (side // 2 - max(side // 2 // zoom, 1) for side in magnitudes.shape)
    magnitudes = magnitudes[top : len(magnitudes) - top, left : magnitudes.shape[1] - left]
    logs, size = np.log(magnitudes + np.float32(1e-9)), (_SPECTRUM_SIDE,) * 2
    reach = max(2, round(max(logs.shape) / _SPECTRUM_SIDE) + 1)
    highest = cv2.resize(cv2.dilate(logs, np.ones((reach, reach), np.uint8)), size)
    is_peak = highest > cv2.medianBlur(cv2.medianBlur(highest, 5), 5) + 1
    dots = cv2.dilate(np.where(is_peak, highest, np.float32(-99)), _DOT)
    return np.maximum(dots, cv2.resize(logs, size, interpolation=cv2.INTER_AREA))


def _coarse_level(magnitudes: Array) -> float:
    """The logarithm of the contrast of large things, which cleaning leaves alone."""
    rows, columns = (slice(side // 2 - 4, side // 2 + 5) for side in magnitudes.shape)
    return float(np.median(np.log(magnitudes[rows, columns] + 1e-9)))


def _glimpse(luma: Array) -> Array:
    small = cv2.resize(luma, (16, 12), interpolation=cv2.INTER_AREA)
    detail = small - cv2.blur(small, (5, 5))
    return detail / (np.linalg.norm(detail) + 1e-30)


def _read(shown: Shown, viewport: Viewport, wanted: set[str], zoom: int) -> Readings:
    before, after = shown.inputs[0], shown.outputs[0]
    tallies = [tally(before), tally(after)] if "histogram" in wanted else []
    spectra, magnitudes, focus, glimpse = [], None, None, None
    if "spectrum" in wanted and min(*before.shape, *after.shape) >= 8:
        magnitudes, result = _magnitudes(before), _magnitudes(after)
        stretch = _coarse_level(result) - _coarse_level(magnitudes)
        logs = _logs(magnitudes, zoom), _logs(result, zoom) - max(stretch, 0)
        # On one scale, in which the input's noise is grey, so that a hole shows as black.
        floor = percentiles(logs[0], 10)[0] - 2
        gain = 255 / max(logs[0].max() - floor - 1, 3)
        spectra = [((each - floor) * gain).clip(0, 255).astype(np.uint8) for each in logs]
    if "focus" in wanted:  # Of the input, since a filter that sharpens is not focus either.
        seen = cropped(shown.aligned[0], *viewport.panes(after)[-1].visible(after))
        focus, glimpse = sharpness(seen), _glimpse(seen.luma)
    return Readings(tallies, spectra, magnitudes, focus, glimpse)


class Scopes(Model):
    """Only those that are open are measured, a few times a second, on their own thread."""

    def __init__(self, display: Display, editor: Editor, panels: Panels, tasks: Tasks) -> None:
        super().__init__()
        self._display, self._editor, self._panels, self._tasks = display, editor, panels, tasks
        self.readings = Readings([], [], None, None)
        self.best = 0.0
        """The greatest sharpness of this view, since the focus meter was opened or clicked."""
        self._best_view: Array | None = None
        self.zoom = 1
        """Of the spectra."""
        self.routine = Routine("scopes", _REFRESH_SECONDS)
        tasks.watch(self._update, display.painter, panels)

    def _update(self) -> None:
        shown, wanted = self._display.shown, self._panels.in_sight - {"filters", "camera"}
        self.best = self.best if "focus" in wanted else 0.0
        if shown and (wanted or self.readings.tallies or self.readings.spectra):
            self.routine.run(partial(self._measure, shown, self._display.viewport, wanted))

    def _measure(self, shown: Shown, viewport: Viewport, wanted: set[str]) -> None:
        self._tasks.post(self._take, _read(shown, viewport, wanted, self.zoom))

    def _take(self, readings: Readings) -> None:
        view, earlier = readings.glimpse, self._best_view
        is_other = view is None or earlier is None or (view * earlier).sum() < _SAME_VIEW
        if is_other or (readings.sharpness or 0) > self.best:
            self.best, self._best_view = readings.sharpness or 0, view
        self.readings = readings

    def set_zoom(self, zoom: float) -> None:
        self.zoom = int(min(max(zoom, 1), MOST_ZOOM))
        self._update()

    def cycle_zoom(self) -> None:
        self.set_zoom(1 if self.zoom == MOST_ZOOM else 2 * self.zoom)

    def remove_brightest(self) -> None:
        """The dot that stands out most from its surroundings, of those that have no notch yet."""
        if (magnitudes := self.readings.magnitudes) is None:
            return
        logs = np.log(magnitudes + np.float32(1e-9))
        v, u = (np.arange(side) / side - 0.5 for side in logs.shape)
        lead = (logs - cv2.blur(logs, (15, 15))) * (np.hypot(u, v[:, None]) > 0.02)
        for across, down in np.vstack([sign * each for each in self.notches() for sign in (1, -1)]):
            lead[np.ix_(abs(v - down) < 0.022, abs(u - across) < 0.022)] = 0
        row, column = np.unravel_index(lead.argmax(), lead.shape)
        self._toggle_notch(magnitudes, np.array([[u[column], v[row]]]))

    @property
    def focus(self) -> float:
        """As a share of the best."""
        return (self.readings.sharpness or 0) / self.best if self.best else 0.0

    def restart_focus(self) -> None:
        self.best = self.readings.sharpness or 0

    def notches(self) -> list[Array]:
        """The found, placed and spared frequencies, each as rows of (u, v)."""
        step, lists = self._editor.first("notch"), [(), (), ()]
        if step and step.enabled and isinstance(step.filter, Notch):
            found: Any = [(each.u, each.v) for each in step.filter.found]
            lists = [found, step.values["at"], step.values["spare"]]
        return [np.reshape(points, (-1, 2)) for points in lists]

    def click_spectrum(self, across: float, down: float) -> None:
        """At shares of its sides. Removes the nearest peak, or brings back one that is removed."""
        if (magnitudes := self.readings.magnitudes) is not None:
            self._toggle_notch(magnitudes, np.array([[across - 0.5, down - 0.5]]) / self.zoom)

    def _toggle_notch(self, magnitudes: Array, clicked: Array) -> None:
        reach = np.array(0.022 / self.zoom)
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
