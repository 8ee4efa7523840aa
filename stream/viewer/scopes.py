"""Measuring panels: histogram, spectrum and focus."""

import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import cv2
import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.engine.fourier import centred
from filters.frame import Frame
from filters.frequency.notch import Notch
from filters.frequency.notch.peaks import near, view_magnitude
from filters.geometry.reshape import cropped
from filters.scene import is_dim, occupied_range, percentiles, sparse
from stream.viewer.canvas import ACCENT, DIM, GOOD, GREY, RED, WARNING, WHITE, Box, Canvas, Target
from stream.viewer.editor import Editor

_REFRESH_SECONDS = 0.15
Result = TypeVar("Result")


class _Throttled(Generic[Result]):
    """A measurement that is redone a few times a second at most."""

    def __init__(self, measure: Callable[..., Result]) -> None:
        self._measure, self._due = measure, 0.0

    def __call__(self, *arguments: Any) -> Result:
        if time.monotonic() >= self._due:
            self._result, self._due = self._measure(*arguments), time.monotonic() + _REFRESH_SECONDS
        return self._result


def _tally(frame: Frame) -> tuple[Array, str, float, float]:
    """The counts, their range in words, and the shares that are clipped to black and to white."""
    values, margin = sparse(frame.luma, 2**17), frame.peak / frame.levels / 2
    low, high = occupied_range(frame) if is_dim(frame) else (0, frame.peak)
    bins = 128 if frame.depth > 16 else int(min(128, max(high - low, 1)))
    counts = np.histogram(values.clip(low, high), bins, (low, high + 1e-6 * frame.peak))[0]
    black, white = (values <= margin).mean(), (values >= frame.peak - margin).mean()
    return counts, f"{low:.5g} to {high:.5g}", float(black), float(white)


class Histogram:
    def __init__(self) -> None:
        self._tallies = _Throttled(lambda *frames: [_tally(frame) for frame in frames])

    def draw(self, canvas: Canvas, top: int, before: Frame, after: Frame) -> int:
        """Returns the bottom edge."""
        width, pad = 16 * canvas.em, canvas.pad
        for name, (counts, span, *clipped) in zip(
            ("input", "output"), self._tallies(before, after)
        ):
            box = Box(canvas.box.right - width - pad, top, width, 4 * canvas.line)
            canvas.shade(box, 3)
            canvas.text(f"{name}  {span}", box.x + pad, top, GREY)
            plot = Box(box.x + pad, top + canvas.line, width - 2 * pad, 3 * canvas.line - pad)
            tallest = max(counts[1:-1].max(initial=0), counts.max() / 8)
            heights = np.sqrt(counts / tallest).clip(0, 1)[
                np.arange(plot.width) * len(counts) // plot.width
            ]
            bars = np.linspace(1, 0, plot.height, endpoint=False)[:, None] <= heights
            canvas.paste(bars[..., None] * (ACCENT if name == "output" else GREY), plot.x, plot.y)
            for side, share in enumerate(clipped):
                if share >= 0.001:
                    edge = plot.x + side * (plot.width - pad // 2)
                    canvas.fill(Box(edge, plot.y, pad // 2, plot.height), RED)
                    canvas.label(f"{share:.1%}", edge + (-2 if side else pad), plot.y, RED, side)
            top = box.bottom
        return top + pad


def _magnitudes(frame: Frame) -> Array:
    half = view_magnitude(frame.luma)
    return centred(half, 2 * (half.shape[1] - 1))


class Spectrum:
    """Of the input. Notches are ringed: green if found, blue if placed, grey if spared."""

    def __init__(self, editor: Editor) -> None:
        self._editor, self._measure = editor, _Throttled(self._render)

    @staticmethod
    def _render(frame: Frame, side: int) -> tuple[Array, Array]:
        magnitudes = _magnitudes(frame)
        # Widened first, so that a peak one bin across survives the shrinking.
        reach = max(2, round(max(magnitudes.shape) / side) + 1)
        peaks = cv2.resize(cv2.dilate(magnitudes, np.ones((reach, reach), np.uint8)), (side, side))
        logs = np.log(peaks + np.float32(1e-9 * frame.peak))
        floor = percentiles(logs, 10)[0]
        shown = (
            ((logs - floor) * (255 / max(logs.max() - floor - 1, 1))).clip(0, 255).astype(np.uint8)
        )
        return magnitudes, cv2.cvtColor(shown, cv2.COLOR_GRAY2BGR)

    def draw(self, canvas: Canvas, top: int, bottom: int, frame: Frame) -> int:
        side = min(16 * canvas.em, bottom - top - canvas.line)
        if side < 32 or min(frame.shape) < 8:
            return top
        magnitudes, picture = self._measure(frame, side)
        box = Box(
            canvas.box.right - len(picture) - canvas.pad, top + canvas.line, *picture.shape[:2]
        )
        canvas.label("spectrum: click a peak", box.right, top, GREY, align=1)
        canvas.paste(picture, box.x, box.y)
        for notch in self._editor.filters:
            if isinstance(notch, Notch) and notch.enabled:
                for points, color in zip(_marks(notch), (GOOD, ACCENT, DIM)):
                    for u, v in np.vstack([points[:32], -points[:32]]):
                        centre = (
                            box.x + round((u + 0.5) * box.width),
                            box.y + round((v + 0.5) * box.height),
                        )
                        cv2.circle(
                            canvas.pixels,
                            centre,
                            canvas.em // 3,
                            color,
                            1 + canvas.em // 24,
                            cv2.LINE_AA,
                        )
        canvas.targets.append(Target(box, lambda x, y: self._click(magnitudes, *box.share(x, y))))
        return box.bottom + canvas.pad

    def _click(self, magnitudes: Array, across: float, down: float) -> None:
        clicked = np.array([[across - 0.5, down - 0.5]])
        v, u = (np.arange(side) / side - 0.5 for side in magnitudes.shape)
        close = np.hypot(u - clicked[0, 0], v[:, None] - clicked[0, 1]) < max(
            0.02, 1 / min(magnitudes.shape)
        )
        # Weighted by frequency, or the slope up towards the centre would always win.
        row, column = np.unravel_index(
            (magnitudes * close * np.hypot(u, v[:, None])).argmax(), close.shape
        )
        peak, reach = np.round([[u[column], v[row]]], 4), np.array(0.022)

        def toggle(notch: Filter) -> dict[str, Any]:
            assert isinstance(notch, Notch)
            found, placed, spared = _marks(notch)
            search = "on" if notch.searches else "off"
            for name, points in (("at", placed), ("spare", spared)):
                if (hit := near(points, clicked, reach)).any():
                    return {name: points[~hit], "search": search}
            if (hit := near(found, clicked, reach)).any():
                return {"spare": np.vstack([spared, found[hit].round(4).clip(-0.5, 0.5)])}
            return {"at": np.vstack([placed, peak]), "search": search}

        self._editor.configure("notch", toggle)


def _marks(notch: Notch) -> list[Array]:
    """The found, placed and spared frequencies, each as rows of (u, v)."""
    found = [(each.u, each.v) for each in notch.found]
    return [np.reshape(points, (-1, 2)) for points in (found, notch.at, notch.spare)]


def sharpness(frame: Frame) -> float:
    """The power of the slopes in the middle of the view, relative to its contrast's scale."""
    height, width = (min(side, 512) for side in frame.shape)
    middle = cropped(
        frame, (frame.shape[1] - width) // 2, (frame.shape[0] - height) // 2, width, height
    )
    smooth = cv2.GaussianBlur(middle.luma, (0, 0), 1)  # Noise is not focus.
    slopes = cv2.magnitude(cv2.Sobel(smooth, -1, 1, 0), cv2.Sobel(smooth, -1, 0, 1))
    return float(np.mean(slopes**2) / max(float(smooth.mean()) ** 2, 1e-12 * frame.peak**2))


class FocusMeter:
    """Shows the sharpness against the best since it was opened."""

    def __init__(self) -> None:
        self._best, self._measure = 1e-30, _Throttled(lambda part: sharpness(part()))

    def draw(self, canvas: Canvas, top: int, part: Callable[[], Frame | None]) -> int:
        value = self._measure(part)
        self._best = max(self._best, value)
        share, width, pad = value / self._best, 16 * canvas.em, canvas.pad
        box = Box(canvas.box.right - width - pad, top, width, 2 * canvas.line)
        canvas.shade(box, 3)
        canvas.text(f"focus {share:.0%} of the peak", box.x + pad, top, GREY)
        bar = Box(box.x + pad, top + canvas.line + pad // 3, width - 2 * pad, canvas.line - pad)
        canvas.fill(bar._replace(width=round(share * bar.width)), GOOD if share > 0.95 else WARNING)
        canvas.fill(bar._replace(x=bar.right - 2, width=3), WHITE)
        return box.bottom + pad
