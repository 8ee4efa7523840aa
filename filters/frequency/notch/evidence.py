"""The kinds of evidence on whether peaks are interference or part of the scene."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.outline import ends_at_an_outline
from filters.frequency.notch.peaks import Peaks, near
from filters.frequency.notch.tones import Tones, values_at
from filters.frequency.roughness import roughens
from filters.scene import sparse

FINE = 1 / 8.5
"""Halftone screens and scan lines have at least this frequency; tiles and bricks seldom do."""
_PROBES = np.random.default_rng(0).random((2, 2048))


@dataclass
class Evidence:
    """On each peak. `tones` are fits to the first few, and `lit` the tiles that could show one."""

    plane: Array
    peaks: Peaks
    tones: Tones
    lit: Array
    sensitivity: float
    white: float | None

    @cached_property
    def contrast(self) -> float:
        return max(float(sparse(self.plane).std()), 1e-15)

    @cached_property
    def fine(self) -> Array:
        return np.hypot(*self.peaks.frequency.T) > FINE

    @cached_property
    def clear(self) -> Array:
        """Far above the spectrum around it."""
        return self.peaks.prominence > 14 / self.sensitivity

    @cached_property
    def faint(self) -> Array:
        """Too weak to be what the picture is of."""
        return self.peaks.amplitude < 0.15 * self.sensitivity * self.contrast

    @cached_property
    def compact(self) -> Array:
        """Banding with no steady period is one long ridge instead, and is left to destripe."""
        return self.peaks.radius.max(axis=1) < 12 * self.peaks.resolution.min()

    @cached_property
    def everywhere(self) -> Array:
        """Interference covers the frame; a striped shirt does not."""
        strength = np.sort(np.abs(self.tones.tiles[:, self.lit]))
        weakest, typical = (strength[:, strength.shape[1] // part] for part in (10, 2))
        return self._for_all(weakest > 0.3 / self.sensitivity**2 * typical)

    @cached_property
    def modulated(self) -> Array:
        """The scene alone scatters a tone's tiles by about 2 / prominence; this is far more."""
        scatter = self.tones.scatter
        return self._for_all(
            (scatter > 0.12) & (scatter * self.peaks.prominence[: len(scatter)] > 9)
        )

    @cached_property
    def steady(self) -> Array:
        """One wave, with the same strength and phase all over."""
        most = np.where(self.modulated[: len(self.tones)], 0.3, 0.45 * self.sensitivity**0.5)
        return self._for_all(is_steady(self.tones, self.contrast, most))

    def _for_all(self, of_tones: Array) -> Array:
        return np.pad(of_tones, (0, len(self.peaks) - len(of_tones)))


def is_steady(tones: Tones, contrast: float, most_scatter: Array | float) -> Array:
    """A tone that makes much of the picture's contrast leaves little scene to scatter it."""
    allowance = (0.25 * contrast / (tones.amplitude + 1e-30)).clip(0.4, 1)
    return tones.scatter < most_scatter * allowance


def tones_roughen(plane: Array, tones: Tones) -> bool:
    y, x = (_PROBES * (np.array(plane.shape)[:, None] - 1)).astype(np.intp)
    y, x = y + np.array([[0], [1], [0]]), x + np.array([[0], [0], [1]])
    seen, pattern = plane[y, x], values_at(tones, plane.shape, y, x)
    return roughens(seen[1:] - seen[0], pattern[1:] - pattern[0])


class Pattern:
    """A strong peak with its harmonics, and the evidence on them together."""

    def __init__(self, evidence: Evidence, leader: int) -> None:
        self._evidence, self._peaks, self.leader = evidence, evidence.peaks, leader
        self._share = self._peaks.amplitude / self._peaks.amplitude[leader]
        self.members, self.lattice = _family(self._peaks, leader)

    @cached_property
    def sharp(self) -> bool:
        """Strong harmonics: lines and edges, rather than a wave."""
        peaks = self._peaks
        others = ~near(peaks.frequency, peaks.frequency[self.leader, None], 4 * peaks.resolution)
        return bool((self.members & others & (self._share > 0.15) & (peaks.prominence > 7)).any())

    @property
    def dominant(self) -> bool:
        """With it gone, there would be hardly any picture."""
        power = (self._peaks.amplitude[self.members] ** 2).sum() / 2 / self._evidence.contrast**2
        return bool(power > (0.85 if self._evidence.fine[self.leader] else 0.5))

    @property
    def crowded(self) -> bool:
        """A screen that is too fine for the sampling aliases into many peaks."""
        return bool((self._evidence.clear & (self._share > 0.05)).sum() >= 12)

    @property
    def crossed(self) -> bool:
        """A second wave of about the same period and strength runs across it, as in a halftone."""
        own, all = self._peaks.frequency[self.leader], self._peaks.frequency
        length = np.hypot(*all.T) / np.hypot(*own)
        across = np.abs(all @ own) < 0.3 * length * (own @ own)
        alike = (np.abs(length - 1) < 0.25) & (self._share > 0.4)
        return bool((across & alike & self._evidence.everywhere & ~self._evidence.steady).any())

    @property
    def outlined(self) -> bool:
        seen = self._evidence
        return ends_at_an_outline(seen.plane, self._peaks.frequency[self.leader], seen.white)

    @property
    def skirts(self) -> Array:
        """The side peaks that an outline gives to each member."""
        peaks = self._peaks
        return near(peaks.frequency, peaks.frequency[self.members], 12 * peaks.resolution)

    @cached_property
    def roughens(self) -> bool:
        tones = self._evidence.tones
        return tones_roughen(self._evidence.plane, tones[self.members[: len(tones)]])

    @property
    def echoes(self) -> Array:
        """Its members, and the faint peaks that its aliased harmonics probably make."""
        faint = ~self.members & (self._share < 0.3)
        many = (faint & self._evidence.clear).sum() > 4
        found = self.members | (faint & (many | (self._share < 0.03)))
        scatter = self._evidence.tones.scatter
        if scatter[self.leader] > 0.6:  # An irregular pattern has no perfect harmonics.
            found[: len(scatter)] &= scatter > 0.15
        return found


def _family(peaks: Peaks, leader: int) -> tuple[Array, bool]:
    """The harmonics of one peak, and whether they make a two-dimensional lattice."""
    points = peaks.frequency / peaks.resolution
    first = points[leader]
    slack = 0.3 + 0.6 * (peaks.radius / peaks.resolution - 2).max(axis=1)
    multiple = np.rint(points @ first / (first @ first))
    line = np.hypot(*(points - np.outer(multiple, first)).T) < slack * np.sqrt(abs(multiple) + 1)
    line &= multiple != 0
    best = np.zeros(len(peaks), bool)
    strong = (peaks.amplitude > 0.08 * peaks.amplitude[leader]) & (peaks.prominence > 5)
    for second in points[strong & ~line][:12]:
        basis = np.array([first, second])
        if abs(np.linalg.det(basis)) < 0.3 * np.hypot(*first) * np.hypot(*second):
            continue
        steps = np.rint(points @ np.linalg.inv(basis))
        miss = np.hypot(*(points - steps @ basis).T)
        members = miss < np.minimum(slack * np.sqrt(abs(steps).sum(axis=1)), np.hypot(*first) / 6)
        mixed = members & strong & steps.all(axis=1)
        if mixed.sum() >= 2 and members.sum() > best.sum():
            best = members
    return line | best, bool(best.any())
