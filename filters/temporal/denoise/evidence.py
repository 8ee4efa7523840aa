"""Decides how much of what a survey found is noise.

Texture adds power to a block, and motion to its change, so the quietest blocks tell. Noise that
changes from frame to frame proves itself. Noise that stands still, as in a photograph or behind
a codec, must look the part. Deviations are in 255ths of the span from black to white, and the
constants were fitted with the quality benchmark.
"""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.scene import ramp
from filters.temporal.denoise.noise import CURVE_POINTS, SHARE, Noise
from filters.temporal.denoise.survey import Survey, energy

_BRIGHTNESS_BINS = 6
# From each ring to the next. Noise is stronger at low frequencies, but only so much.
_STEEPEST_FRESH = np.array([1.3, 1.5, 1.9, 2.6, 4, 6, 10])
_STEEPEST_STANDING = np.array([1.5, 1.3])
_BOLDEST_STANDING = 6
_BOLDEST_REFRESH = 2.5


class _Floor(NamedTuple):
    """The quietest blocks of one frame."""

    rings: Array
    fullness: float
    unit: float

    def _fall(self, lower: int, higher: int) -> float:
        return float(self.rings[lower] / (self.rings[higher] + 1e-30))

    @property
    def _filled(self) -> float:
        """Noise fills a block. Text and drawings leave most of it plain."""
        return ramp(self.fullness, 0.3, 0.5)

    @property
    def white(self) -> Array:
        """White noise is level up to the highest frequency, which no lens lets a scene be."""
        tilt = self.rings[2:4].mean() / (self.rings[5:].mean() + 1e-30)
        # Sparse photons fill no block either, but their spectrum is level from end to end.
        level = ramp(self.rings[:3].mean() / (self.rings[4:].mean() + 1e-30), 4, 2.5)
        level *= ramp(self.fullness, 0.08, 0.14)
        belief = max(self._filled * ramp(tilt, 4.5, 2.2), level)
        return belief * _capped(self.rings, _STEEPEST_FRESH**0.35)

    @property
    def coloured(self) -> Array:
        """A camera's noise is faint, and levels off at low frequencies. Texture keeps rising."""
        boldness = np.sqrt(self.rings @ SHARE * max(1, self._fall(0, 2)) ** 0.6) / self.unit
        belief = max(self._filled * ramp(boldness, 30, 18), ramp(boldness, 5, 2.5))
        return belief * _capped(self.rings, _STEEPEST_STANDING)

    @property
    def coded(self) -> float:
        """Whether a codec has emptied the top rings."""
        return ramp(self._fall(3, 5), 4, 8)

    def in_a_still(self, photograph: bool) -> Array:
        """A camera's JPEG leaves the quietest blocks much quieter than the rest. In a radiograph
        or a micrograph, though, faint texture may be the whole point."""
        hidden = (2.7 if photograph else 0.7) * ramp(self._fall(2, 5), 4, 15)
        return max(hidden, ramp(self._fall(0, 2), 4, 2), 0.3) * self.coloured


def weigh(found: Survey, span: float, photograph: bool) -> Noise | None:
    level, alone, unit = found.level, energy(found.alone), span / 255
    changed = alone if found.changed is None else energy(found.changed)
    curve = _by_brightness(level, np.minimum(alone, changed))
    patchy = 0.0
    if found.changed is not None:
        patchy = _patchiness(changed / np.interp(level, *curve), _quartile(changed / alone))
    if patchy > 0.5:  # The changes then say more about the codec than about the sensor.
        curve = _by_brightness(level, alone)
    expected = np.interp(level, *curve)
    # A codec wipes the noise from some blocks, so that the next quietest tell more.
    least = _quartile(alone / expected)
    quiet = alone / expected <= max(1.4 * least, patchy * min(4 * least, (4 * unit) ** 2))
    flat = (quiet / expected) @ found.alone / quiet.sum()
    floor = _Floor(flat, float(np.median(found.fullness[quiet])), unit)

    if found.changed is None:
        proven, jitter = floor.white, 0.0
        rings = np.maximum(proven, floor.in_a_still(photograph))
    else:
        proven, rings = _in_video(found.changed / expected[:, None], floor, patchy)
        slight = np.sort(changed[changed < (_BOLDEST_REFRESH * unit) ** 2])
        jitter = 1.5 * patchy * float(slight[len(slight) * 9 // 10]) if len(slight) else 0.0
    if (power := float(rings @ SHARE)) < (1e-5 * span) ** 2:
        return None

    levels = np.linspace(level[0], level[-1], CURVE_POINTS)
    factors = np.interp(levels, *curve)
    if patchy > 0.5 or 2 * proven @ SHARE < power:
        # A level that seems to have bold standing noise holds nothing but texture.
        factors = factors.clip(0, max(1.5, (_BOLDEST_STANDING * unit) ** 2 / power))
    return Noise(rings, levels, factors, _darkness(found, power**0.5), jitter)


def _darkness(found: Survey, sigma: float) -> float:
    """A dark field is mostly white noise, about one level, with nothing much darker on it."""
    lowest, middle, highest = found.level[np.array([2, 50, 98]) * len(found.level) // 100]
    depth = (middle - lowest) / sigma
    if depth > 1 or middle - lowest > max(highest - middle, sigma / 2):
        return 0.0
    typical = np.median(found.alone, axis=0)
    return ramp(depth, 1, 0.7) * ramp(typical[1] / (typical[5] + 1e-30), 5, 3)


def _in_video(changes: Array, floor: _Floor, patchy: float) -> tuple[Array, Array]:
    """By ring: the noise that is new in each frame, and all of it."""
    standing, sizes = np.maximum(floor.white, floor.coloured), energy(changes)
    calm = sizes <= max(1.4 * _quartile(sizes), 8 * patchy * energy(standing))
    fresh = np.minimum(changes[calm].mean(axis=0), floor.rings * (1 + patchy / 2))
    fresh = _capped(fresh, _STEEPEST_FRESH)
    # With no codec at work, what stands still is the scene.
    frozen = patchy * np.maximum(standing * (1 + 1.45 * patchy) - 1.3 * fresh, 0)
    rings = fresh * (1 + 0.1 * floor.coded) + frozen
    # What a codec keeps in the top rings, around edges, is mostly its own ringing.
    return fresh, np.maximum(rings, 0.5 * max(patchy, floor.coded) * rings[1])


def _patchiness(changes: Array, share_changed: float) -> float:
    """Noise is alike in all blocks, unless a codec has kept it in some and frozen the rest."""
    lowest, low = np.sort(changes)[[len(changes) * 2 // 25, len(changes) // 4]]
    return 1.0 if share_changed < 1e-4 else ramp(low / lowest, 1.3, 1.7)


def _quartile(values: Array) -> float:
    return float(np.partition(values, len(values) // 4)[len(values) // 4])


def _capped(rings: Array, steepest: Array) -> Array:
    rings = rings + 1e-4 * rings.max()
    for ring in reversed(range(len(steepest))):
        rings[ring] = min(rings[ring], rings[ring + 1] * steepest[ring])
    return rings


def _by_brightness(level: Array, power: Array) -> tuple[Array, Array]:
    """A few levels, and the noise floor at each relative to the typical one."""
    bins = min(_BRIGHTNESS_BINS, max(1, len(level) // 16))
    size = len(level) // bins
    centres = level[size // 2 :: size][:bins]
    floors = np.sort(power[: bins * size].reshape(bins, size))[:, size // 4]
    if bins >= 3:
        # Sensor noise is near linear in the level. A bin far above that line holds a busy object.
        first, second = np.triu_indices(bins, 1)
        run = np.maximum(centres[second] - centres[first], 1e-20)
        slope = np.median((floors[second] - floors[first]) / run)
        line = slope * centres + np.median(floors - slope * centres)
        floors = np.minimum(floors, np.maximum(1.3 * line, floors.min()))
        ends = floors[[0, -1]] + slope * (level[[0, -1]] - centres[[0, -1]])
        ends = ends.clip(floors[[0, -1]] / 2, floors[[0, -1]] * 2)
        centres, floors = np.r_[level[0], centres, level[-1]], np.r_[ends[0], floors, ends[1]]
    floors = floors + 1e-3 * floors.max()
    return centres, floors / np.median(floors)
