"""Follows the interference in one plane from frame to frame."""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.judge import Verdict, is_steady, judge
from filters.frequency.notch.mask import Mask
from filters.frequency.notch.peaks import closeness, find_peaks, near
from filters.frequency.notch.scenery import Scenery
from filters.frequency.notch.tones import Tones, fit, subtract
from filters.scene import shrink, sparse

SMALLEST_SIDE = 32
_MOST_TONES = 24
_FEW_CANDIDATES = 6
_LOST_SCATTER = 0.75
_LEAST_PROMINENCE = 4
_COARSE_BAND = 0.2


class Tracker:
    """`search` now and then; `follow` and `clean` for every frame."""

    def __init__(self) -> None:
        self.tones = Tones.none()
        self.mask = Mask()
        self.lost = False
        """Whether a tone has just vanished, perhaps to reappear at another frequency."""
        self.scenery = Scenery()
        self._structure = False

    def follow(self, plane: Array, least: float) -> None:
        self.lost = False
        if len(self.tones):
            tones, _ = fit(plane, self.tones.frequency)
            alive = (tones.scatter < _LOST_SCATTER) & (tones.amplitude > least / 2)
            self.tones, self.lost = tones[alive & _distinct(tones, plane.shape)], not alive.all()

    def search(self, plane: Array, white: float | None, least: float, sensitivity: float) -> None:
        peaks = find_peaks(plane, _LEAST_PROMINENCE / sensitivity**0.5, least)
        known = near(peaks.frequency, self.tones.frequency, 1.5 * peaks.resolution)
        clear = peaks.prominence > 12
        # The scene makes faint peaks at low frequencies, where `search_coarse` sees better.
        short = np.hypot(*peaks.frequency.T) > _COARSE_BAND / _coarse_factor(plane)
        doubtful = np.flatnonzero(~clear & ~known & (short | (peaks.prominence > 6)))
        settled = (self.tones.scatter < 0.12).all() and not len(self.mask.peaks)
        if settled and not len(doubtful) and known[clear].all():
            self._structure = False
            return
        doubtful = doubtful[np.argsort(-peaks.prominence[doubtful])[:_FEW_CANDIDATES]]
        wanted = np.union1d(np.flatnonzero(clear | known)[:_MOST_TONES], doubtful)
        order = np.r_[wanted, np.setdiff1d(np.arange(len(peaks)), wanted)]
        peaks, verdict = peaks[order], Verdict(known, known)
        if len(wanted):
            tones, level = fit(plane, peaks.frequency[: len(wanted)])
            verdict = judge(plane, peaks, tones, _lit(level, white), sensitivity)
            self._adopt(plane, tones.frequency[verdict.pure & (tones.amplitude > least)])
        self._structure = verdict.structure
        self.mask.update(peaks[verdict.broad], plane if verdict.screen else None)

    def search_coarse(self, plane: Array, residual: Array, sensitivity: float) -> bool:
        """Look for long waves, which the scene's edges hide from `search`. True on a find."""
        factor = _coarse_factor(plane)
        if (
            min(plane.shape) < factor * SMALLEST_SIDE
            or self._structure
            or self.mask.screen is not None
        ):
            return False
        before = self.tones
        smooth = _without_edges(shrink(residual, factor))
        peaks = find_peaks(smooth, 4.5 / sensitivity**0.5, 0)
        peaks = peaks[np.hypot(*peaks.frequency.T) < _COARSE_BAND]
        if len(peaks):
            tones, _ = fit(smooth, peaks.frequency[np.argsort(-peaks.prominence)[:_FEW_CANDIDATES]])
            self._adopt(plane, tones.frequency[tones.scatter < 0.55] / factor)
        return self.tones is not before

    def _adopt(self, plane: Array, frequency: Array) -> None:
        frequency = frequency[~near(frequency, self.tones.frequency, 1.5 / np.array(plane.shape))]
        if len(frequency):
            tones, _ = fit(plane, np.vstack([self.tones.frequency, frequency])[:_MOST_TONES])
            self.tones = tones[
                _distinct(tones, plane.shape)
                & is_steady(tones, float(sparse(plane).std()), _LOST_SCATTER)
            ]

    def clean(self, plane: Array, white: float | None, spared: Array) -> tuple[Array, Tones]:
        """`plane` less its tones, and those tones."""
        spared = np.vstack([spared, self.scenery.frequency])
        tones = self.tones[~near(self.tones.frequency, spared, 3 / np.array(plane.shape))]
        if self.mask.screen is not None:
            white = None  # A screen's clipping is part of the screen.
        return subtract(plane, tones, white) if len(tones) else plane, tones


def _coarse_factor(plane: Array) -> int:
    return max(2, round(min(plane.shape) / 200))


def _distinct(tones: Tones, shape: tuple[int, ...]) -> Array:
    """False for a tone that has drifted onto an earlier one, or onto zero frequency."""
    points = np.vstack([[0, 0], tones.frequency])
    twins = np.tril(closeness(points, points, 1.5 / np.array(shape)), -1)
    return np.count_nonzero(twins[1:], axis=1) == 0


def _without_edges(plane: Array) -> Array:
    """The Laplacian of `plane`, but for what its steep slopes contribute."""
    across, down = cv2.Sobel(plane, -1, 1, 0), cv2.Sobel(plane, -1, 0, 1)
    steepness = cv2.dilate(across**2 + down**2, np.ones((3, 3), np.uint8))
    usual = np.median(steepness[::3, ::3]) + 2.5e-7 * steepness.max() + 1e-20
    weight = 1 / (1 + (steepness / (4 * usual)) ** 2)
    return cv2.Sobel(across * weight, -1, 1, 0) + cv2.Sobel(down * weight, -1, 0, 1)


def _lit(level: Array, white: float | None) -> Array:
    """Tiles that are neither black nor blown out."""
    lit = (level > 0.3 * level.mean()) & (level < 0.97 * white) if white else level < np.inf
    return lit if lit.mean() > 0.4 else np.ones_like(lit)
