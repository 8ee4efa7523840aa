"""Follows the interference in one plane from frame to frame."""

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.evidence import Evidence, is_steady, tones_roughen
from filters.frequency.notch.judge import Verdict, judge
from filters.frequency.notch.long_waves import BAND, Slopes, fit_long, reduction
from filters.frequency.notch.mask import Mask
from filters.frequency.notch.outline import lit
from filters.frequency.notch.pairs import split_pairs
from filters.frequency.notch.peaks import closeness, find_peaks, near
from filters.frequency.notch.scenery import Scenery
from filters.frequency.notch.sweeps import subtract
from filters.frequency.notch.tones import Tones, fit
from filters.scene import sparse

SMALLEST_SIDE = 32
_MOST_TONES = 24
_FEW_CANDIDATES = 6
_LOST_SCATTER = 0.75
_LEAST_PROMINENCE = 4
_SAME = 0.7
"""Tones nearer than this many cycles across the picture are one."""


class Tracker:
    """`search` now and then; `follow`, `follow_long` and `clean` for every frame."""

    def __init__(self) -> None:
        self.short = self.long = self._previous = Tones.none()
        self.mask = Mask()
        self.lost = False
        """Whether a tone has just vanished, perhaps to reappear at another frequency."""
        self.scenery = Scenery()
        self._structure = False

    @property
    def tones(self) -> Tones:
        return self.short + self.long

    def follow(self, plane: Array, least: float) -> None:
        self.lost, self._previous = False, self.tones
        if len(self.short):
            tones, _ = fit(plane, self.short.frequency)
            # A busy moment in the scene scatters a tone's tiles, but leaves its strength.
            unchanged = np.abs(tones.amplitude / self.short.amplitude - 1) < 0.2
            most_scatter = _LOST_SCATTER * np.where(unchanged, 2, 1)
            alive = (tones.scatter < most_scatter) & (tones.amplitude > least / 2)
            self.short, self.lost = tones[alive & _distinct(tones, plane.shape)], not alive.all()

    def search(self, plane: Array, white: float | None, least: float, sensitivity: float) -> None:
        peaks = find_peaks(plane, _LEAST_PROMINENCE / sensitivity**0.5, least)
        peaks = peaks[~near(peaks.frequency, self.long.frequency, 1.5 * peaks.resolution)]
        known = near(peaks.frequency, self.short.frequency, 1.5 * peaks.resolution)
        clear = peaks.prominence > 12
        # The scene makes faint peaks at low frequencies, where `follow_long` sees better.
        credible = ~_is_long(peaks.frequency, plane.shape) | (peaks.prominence > 6)
        doubtful = np.flatnonzero(~clear & ~known & credible)
        settled = (self.short.scatter < 0.12).all() and not len(self.mask.peaks)
        if settled and not len(doubtful) and known[clear].all():
            self._structure = False
            return
        doubtful = doubtful[np.argsort(-peaks.prominence[doubtful])[:_FEW_CANDIDATES]]
        wanted = np.union1d(np.flatnonzero(clear | known)[:_MOST_TONES], doubtful)
        order = np.r_[wanted, np.setdiff1d(np.arange(len(peaks)), wanted)]
        peaks, verdict = peaks[order], Verdict(known, known)
        if len(wanted):
            tones, level = fit(plane, peaks.frequency[: len(wanted)])
            peaks, added = split_pairs(plane, peaks, tones)
            if added:
                tones, level = fit(plane, peaks.frequency[: len(wanted) + added])
            verdict = judge(Evidence(plane, peaks, tones, lit(level, white), sensitivity, white))
            self._adopt(plane, tones.frequency[verdict.pure & (tones.amplitude > least)])
        self._structure = verdict.structure
        self.mask.update(peaks[verdict.broad], plane if verdict.screen else None)

    def follow_long(
        self, plane: Array, white: float | None, sensitivity: float, search: bool
    ) -> None:
        """A search also takes over the long ones among the `short` tones, to fit them better."""
        search = search and not self._structure and self.mask.screen is None
        if not (search or len(self.long)) or min(plane.shape) < 2 * SMALLEST_SIDE:
            return
        slopes, tried = Slopes(plane, white), np.empty((0, 2))
        offered = _is_long(self.short.frequency, plane.shape) & (self.short.scatter > 0.1) & search
        for frequency, phasor in zip(self.short.frequency[~offered], self.short.phasor[~offered]):
            slopes.take_out(frequency, phasor)
        long = fit_long(slopes, self.long.frequency, self.short.frequency[offered], sensitivity)
        if search:
            tried = slopes.candidates()
            new = fit_long(slopes, np.empty((0, 2)), tried, sensitivity)
            bins = 1.5 / np.array(plane.shape)
            others = np.vstack(
                [long.frequency, self.short.frequency[~offered], self.mask.peaks[:, :2]]
            )
            new = new[~near(new.frequency, others, bins)]
            if len(new) and not tones_roughen(plane, new):
                long += new
        self.long = long[_distinct(long, plane.shape)]
        self.short = self.short[
            ~(offered & near(self.short.frequency, long.frequency, 1 / np.array(plane.shape)))
        ]

    def _adopt(self, plane: Array, frequency: Array) -> None:
        bins = 1 / np.array(plane.shape)
        if not near(frequency, self.short.frequency, _SAME * bins).all():
            others = self.short.frequency[~near(self.short.frequency, frequency, bins)]
            tones, _ = fit(plane, np.vstack([others, frequency])[:_MOST_TONES])
            steady = is_steady(tones, float(sparse(plane).std()), _LOST_SCATTER)
            known = near(tones.frequency, self.short.frequency, _SAME * bins)
            self.short = tones[_distinct(tones, plane.shape) & (steady | known)]

    @property
    def idle(self) -> bool:
        """Whether it has nothing to follow or remove."""
        return not (self.short or self.long or self._previous or len(self.mask.peaks))

    def watch_scene(self, residual: Array, due: bool) -> None:
        tones, bins = self.tones, 1 / np.array(residual.shape)
        same = closeness(tones.frequency, self._previous.frequency, _SAME * bins)
        origin = np.column_stack([np.zeros(len(same), bool), same]).argmax(axis=1) - 1
        self.scenery.watch(residual, tones, origin, due)

    def clean(self, plane: Array, white: float | None, spared: Array) -> tuple[Array, Tones]:
        """`plane` less its tones, and those tones."""
        spared, tones = np.vstack([spared, self.scenery.frequency]), self.tones
        tones = tones[~near(tones.frequency, spared, 3 / np.array(plane.shape))]
        if self.mask.screen is not None:
            white = None  # A screen's clipping is part of the screen.
        return subtract(plane, tones.frequency, tones.phasor, white) if len(tones) else plane, tones


def _is_long(frequency: Array, shape: tuple[int, ...]) -> Array:
    return np.hypot(*frequency.T) < BAND / reduction(shape)


def _distinct(tones: Tones, shape: tuple[int, ...]) -> Array:
    """False for a tone that has drifted onto an earlier one, or onto zero frequency."""
    bins = 1 / np.array(shape)
    twins = np.tril(closeness(tones.frequency, tones.frequency, _SAME * bins), -1).any(axis=1)
    return ~twins & ~near(tones.frequency, np.zeros((1, 2)), 1.5 * bins)
