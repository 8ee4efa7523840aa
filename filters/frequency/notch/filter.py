"""The filter: it decides when to search, and applies what the trackers and the user ask for."""

import math
from dataclasses import dataclass

import numpy as np

from filters.base import Filter
from filters.engine.buffers import Array
from filters.frame import Frame
from filters.frequency.notch.judge import UNGUARDED
from filters.frequency.notch.peaks import near, wrapped
from filters.frequency.notch.tracker import SMALLEST_SIDE, Tracker
from filters.parameters import Choice, Number, Series
from filters.scene import visible_span
from filters.syntax import figure
from filters.transfer import (
    Convolver,
    lowpass,
    order_parameter,
    pad_parameter,
    shape_parameter,
)

# Each kind of search has its own frame in a cycle, which keeps the cost of frames even.
_CYCLE, _CALM = 12, 24
_TURNS = {0: "luma", 2: "luma, long", 4: "Cb", 6: "luma", 8: "luma, motion", 10: "Cr"}
_FREQUENCY = Number(0, -0.5, 0.5, "")


@dataclass(frozen=True)
class Interference:
    """One pattern that was found. Frequencies are in cycles per luma pixel."""

    u: float
    v: float
    amplitude: float
    plane: str
    broad: bool

    @property
    def period(self) -> float:
        return 1 / math.hypot(self.u, self.v)

    @property
    def angle(self) -> float:
        """Of the wave's direction, in degrees: 0 for vertical stripes, 90 for horizontal."""
        return round(math.degrees(math.atan2(self.v, self.u)), 1) % 180

    def __str__(self) -> str:
        where = "" if self.plane == "luma" else f" in {self.plane}"
        strength = figure(self.amplitude, 3)
        return f"{self.period:.1f} px at {self.angle:.0f}°, strength {strength}{where}"


class Notch(Filter):
    """Removes periodic interference: hum bars, herringbone, moire, halftone, scan lines.

    It finds and follows patterns by itself. Pure tones are fitted and subtracted, which leaves
    no ripple at the borders; broad peaks are masked in the spectrum. Patterns that look like part
    of the scene are left alone. A notch placed by hand is a pair of high-pass filters centred
    on ±(u, v), and acts on luma.
    """

    name = "notch"
    title = "Remove patterns"
    keeps_scene = True
    keeps_values = True
    sensitivity = Number(
        1, 0.1, 4, "Higher accepts fainter patterns; from 2, real grids too."
    ).usually(0.25, 4)
    at = Series("", _FREQUENCY, "Notches by hand, as u/v in cycles per pixel.", group=2, most=128)
    radius = Number(0.01, 0.0005, 0.5, "Of a notch by hand, or half the width of a strip.")
    strip = Choice(
        ["none", "rows", "columns"],
        "Removes one axis of the spectrum: lines along rows or columns.",
    )
    start = Number(0.02, 0.001, 0.5, "The lowest frequency that a strip removes.")
    search = Choice(["auto", "on", "off"], "Whether to search; auto does unless placed by hand.")
    spare = Series("", _FREQUENCY, "Frequencies, as u/v, that a search must leave.", group=2)
    keep = Choice(["picture", "pattern"], "pattern shows what is removed, about mid-grey.")
    shape = shape_parameter()
    order = order_parameter()
    pad = pad_parameter()

    def reset(self) -> None:
        self._trackers = [Tracker() for _ in range(3)]
        self._by_hand = Convolver()
        self._count = self._news = 0
        self._sensitivity = self.sensitivity
        self.found: list[Interference] = []
        """What the search removed from the last frame, strongest first."""

    @property
    def status(self) -> str:
        found = self.found
        if not found:
            return "nothing found" if self.searches else ""
        return str(found[0]) + (f" +{len(found) - 1} more" if found[1:] else "")

    @property
    def _placed(self) -> bool:
        return bool(self.at) or self.strip != "none"

    @property
    def searches(self) -> bool:
        return self.search == "on" or (self.search == "auto" and not self._placed)

    def apply(self, frame: Frame) -> Frame:
        if self._sensitivity != self.sensitivity:
            self.reset()
        planes, found = list(frame.planes), list[Interference]()
        if self.searches:
            turn = self._turn()
            planes = [self._clean(frame, index, turn, found) for index in range(len(planes))]
            self._count += 1
        if len(found) != len(self.found):
            self._news = self._count
        self.found = sorted(found, key=lambda each: -each.amplitude)
        if self._placed:
            key, reach = tuple(self.values.values()), 0.15 / self.radius
            planes[0] = self._by_hand(planes[0], self._placed_gain, key, self.pad, reach)
        if self.keep == "pattern":
            planes = [before - after for before, after in zip(frame.planes, planes)]
            planes[0] += frame.middle
        unchanged = all(after is before for after, before in zip(planes, frame.planes))
        return frame if unchanged else frame.with_planes(*planes)

    def _turn(self) -> str | None:
        """Which search is due. All but the first come a third as often once they bring no news,
        and all do to keep up with a camera."""
        rounds, place = divmod(self._count, _CYCLE)
        calm = place and self._count > self._news + _CALM
        skipped = (rounds + place // 2) % 3 if calm or self.economy else 0
        return None if skipped else _TURNS.get(place)

    def _clean(
        self, frame: Frame, index: int, turn: str | None, found: list[Interference]
    ) -> Array:
        plane, tracker = frame.planes[index], self._trackers[index]
        if min(plane.shape) < SMALLEST_SIDE:
            return plane
        name = ("luma", "Cb", "Cr")[index]
        at_once = not (self._count or self.economy)  # Short of time, each waits for its turn.
        if tracker.idle and not (at_once or (turn or "").startswith(name)):
            return plane
        white = None if index else frame.peak
        # Patterns under a fifth of an 8-bit level cannot be seen.
        least = visible_span(frame) / 1275 / self.sensitivity
        tracker.follow(plane, least)
        if turn == name or tracker.lost or at_once:
            tracker.search(plane, white, least, self.sensitivity)

        zoom = np.divide(plane.shape, frame.shape)
        spared = np.reshape(self.spare, (-1, 2))[:, ::-1] / zoom
        tracker.follow_long(plane, white, self.sensitivity, turn == f"{name}, long" or at_once)
        plane, tones = tracker.clean(plane, white, spared)
        if self.sensitivity < UNGUARDED:
            tracker.watch_scene(plane, turn == f"{name}, motion")
        bins = 3 / np.array(plane.shape)
        plane, masked = tracker.mask.apply(plane, spared, self.pad)

        for (v, u), amplitude in zip(tones.frequency * zoom, tones.amplitude):
            found.append(Interference(float(u), float(v), float(amplitude), name, False))
        for peak in masked[~near(masked[:, :2], tones.frequency, bins)]:
            v, u = peak[:2] * zoom
            found.append(Interference(float(u), float(v), float(peak[4]), name, True))
        return plane

    def _placed_gain(self, u: Array, v: Array) -> Array:
        def reject(distance: Array) -> Array:
            return 1 - lowpass(distance / self.radius, self.shape, self.order)

        gain = np.ones((v.size, u.size), np.float32)
        for u0, v0 in zip(self.at[::2], self.at[1::2]):
            for sign in (1, -1):
                gain *= reject(np.hypot(wrapped(u - sign * u0), wrapped(v - sign * v0)))
        if self.strip != "none":
            across, along = (u, v) if self.strip == "rows" else (v, u)
            gain *= np.where(np.abs(along) < self.start, 1, reject(np.abs(across)))
        return gain
