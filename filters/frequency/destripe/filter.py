"""The filter: it undoes a lamp's bands, then levels the rows and the columns."""

import cv2
import numpy as np

from filters.base import Filter
from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.engine.cores import in_runs
from filters.frame import Frame
from filters.frequency.clipping import MENDING_RUN, mend_rows
from filters.frequency.destripe.lamp import LampBands
from filters.frequency.destripe.offsets import LineOffsets
from filters.frequency.destripe.slopes import narrow, unclipped
from filters.frequency.destripe.uneven import uneven_offsets
from filters.frequency.roughness import roughens
from filters.parameters import Choice, Flag, Number
from filters.syntax import figure

_FEWEST_LINES = 16


class Destripe(Filter):
    """Removes row or column banding with no steady period, and the rolling bands of LED lamps.

    A stripe is what changes from one line to the next along the whole line. A step that stays,
    from line to line and frame to frame, is a real edge. Lamp bands multiply the picture, and are
    told by their rolling, so they need video.
    """

    name = "destripe"
    title = "Remove bands"
    keeps_scene = True
    main_parameter = "strength"
    keeps_values = True
    direction = Choice(["both", "rows", "columns"], "Which way the stripes may run.")
    strength = Number(1, 0.1, 10, "Higher also removes wider stripes.").usually(0.25, 4)
    lamp = Flag(True, "Look for rolling bands as well.")

    def reset(self) -> None:
        self._rows, self._columns, self._lamp = LineOffsets(), LineOffsets(), LampBands()

    @property
    def status(self) -> str:
        return self.found or "nothing found"

    @property
    def found(self) -> str:
        """The banding in the last frame, in words."""
        found = {"rows": self._rows.sigma, "columns": self._columns.sigma}
        words = [f"{name} {figure(sigma, 2)}" for name, sigma in found.items() if sigma]
        if self._lamp.period:
            words.append(f"bands every {self._lamp.period:.0f} rows")
        return ", ".join(words)

    def apply(self, frame: Frame) -> Frame:
        if min(frame.shape) < _FEWEST_LINES:
            return frame
        luma, chroma = frame.luma, frame.chroma
        if self.direction != "columns":
            lines = narrow(luma)
            trust = unclipped(lines, frame.peak)
            gain = self._lamp(lines, trust) if self.lamp else None
            if gain is not None:
                lines, luma = lines * gain[:, None], _combine(np.multiply, luma, gain[:, None])
                step = frame.subsampling[0]
                chroma = tuple(_combine(np.multiply, each, gain[::step, None]) for each in chroma)
            luma = self._level(luma, lines, self._rows, frame.peak)
        if self.direction != "rows":
            luma = self._level(luma, narrow(luma, columns=True), self._columns, frame.peak)
        if luma is frame.luma:
            return frame
        in_runs(mend_rows, luma.shape, MENDING_RUN, frame.luma, np.float32(frame.peak), luma)
        return frame.with_planes(luma, *chroma)

    def _level(self, luma: Array, lines: Array, finder: LineOffsets, peak: float) -> Array:
        """`luma` less the stripes of its `lines`: first each whole line's, then what remains."""
        columns, trust = finder is self._columns, unclipped(lines, peak)
        whole = finder(lines, trust, self.strength)
        offsets = (np.zeros(len(lines)) if whole is None else whole)[:, None].astype(np.float32)
        local = uneven_offsets(lines - offsets, trust, self.strength)
        if uneven := local is not None:
            offsets = offsets + local
        if (whole is None and not uneven) or _roughens(luma.T if columns else luma, offsets):
            finder.sigma = 0.0
            return luma
        finder.sigma = max(finder.sigma, uneven * float(offsets.std()))
        offsets = np.ascontiguousarray(offsets.T) if columns else offsets
        return _combine(np.subtract, luma, resize(offsets, luma.shape) if uneven else offsets)


def _roughens(plane: Array, offsets: Array) -> bool:
    x = np.linspace(0, plane.shape[1] - 1, 48).astype(np.intp)
    steps = np.diff(plane[:, x], axis=0)
    pattern = np.diff(offsets[:, x * offsets.shape[1] // plane.shape[1]], axis=0)
    # Clipped stretches have no stripes, and are mended afterwards.
    live = cv2.blur(np.abs(steps), (1, 15)) > 0
    return not live.any() or roughens(steps[live], pattern[live])


def _combine(operation: np.ufunc, plane: Array, profile: Array) -> Array:
    return operation(plane, profile.astype(np.float32), out=empty(plane.shape))
