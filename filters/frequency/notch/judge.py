"""Tells interference from real structure.

A high peak proves nothing: brick has those too. Interference covers the whole frame, and is
either a pure tone, or a pattern that is too fine or too faint and smooth to be the subject.
"""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.peaks import Peaks
from filters.frequency.notch.tones import Tones
from filters.scene import sparse

_FINE = 1 / 8.5
"""Halftone screens and scan lines have at least this frequency; tiles and bricks seldom do."""
_PURE_SCATTER = 0.45
_CLEAR_PROMINENCE = 14
_CROWD = 12
UNGUARDED = 2
"""From this sensitivity on, nothing is spared for looking like structure."""


class Verdict(NamedTuple):
    pure: Array
    """Which tones to subtract."""
    broad: Array
    """Which peaks to mask."""
    structure: bool = False
    """Whether the scene has a real pattern."""
    screen: bool = False
    """Whether a fine lattice, such as a halftone, has aliased all over the spectrum."""


def judge(plane: Array, peaks: Peaks, tones: Tones, lit: Array, sensitivity: float) -> Verdict:
    """`tones` are fits to the first few `peaks`. `lit` marks tiles that could show a pattern."""
    count, contrast = len(tones), float(sparse(plane).std())
    strength = np.sort(np.abs(tones.tiles[:, lit]))
    evenness = strength[:, strength.shape[1] // 10] / (strength[:, strength.shape[1] // 2] + 1e-9)
    everywhere = evenness > 0.3 / sensitivity**2
    frequency = np.hypot(*peaks.frequency.T)
    fine, clear = frequency > _FINE, peaks.prominence > _CLEAR_PROMINENCE / sensitivity

    # The scene alone scatters the tiles by about 2 / prominence; more is modulation.
    modulated = (tones.scatter > 0.12) & (tones.scatter * peaks.prominence[:count] > 9)
    steady = is_steady(tones, contrast, np.where(modulated, 0.3, _PURE_SCATTER * sensitivity**0.5))
    pure = everywhere & steady
    broad = np.zeros(len(peaks), bool)
    # Row banding with no steady period is one long ridge, and is left to destripe.
    compact = peaks.radius.max(axis=1) < 12 * peaks.resolution.min()
    broad[:count] = everywhere & modulated & (clear & compact)[:count]
    guarded = sensitivity < UNGUARDED
    if guarded:
        broad &= fine | (peaks.amplitude < 0.15 * sensitivity * contrast)

    structure = np.zeros(len(peaks), bool)
    for leader in np.flatnonzero((clear | broad)[: min(count, 4)]).tolist():
        family, lattice = _family(peaks, leader)
        if structure[leader] or family[:leader].any():
            continue
        strong = (peaks.amplitude > 0.15 * peaks.amplitude[leader]) & (peaks.prominence > 7)
        harmonics = (family & strong).sum() > 1
        power = (peaks.amplitude[family] ** 2).sum() / 2 / max(contrast**2, 1e-30)
        crowd = (clear & (peaks.amplitude > 0.05 * peaks.amplitude[leader])).sum()
        is_subject = harmonics and power > (0.85 if fine[leader] else 0.5)
        is_coarse = not fine[leader] and (lattice or (harmonics and not pure[leader]))
        if not (pure[leader] or broad[leader]) or (guarded and (is_subject or is_coarse)):
            # Harmonics that alias fit no lattice, but give themselves away by their number.
            faint = ~family & (peaks.amplitude < 0.3 * peaks.amplitude[leader])
            many = (faint & clear).sum() > 4
            spared = family | (faint & (many | (peaks.amplitude < 0.03 * peaks.amplitude[leader])))
            if tones.scatter[leader] > 0.6:  # An irregular pattern has no perfect harmonics.
                spared[:count] &= tones.scatter > 0.15
            if harmonics or lattice:
                structure |= spared
        elif (
            fine[leader]
            and not structure.any()
            and (crowd >= _CROWD or (lattice and broad[leader]))
        ):
            return Verdict(pure, (frequency > _FINE / 4) & (peaks.prominence > 5), screen=True)
        elif broad[leader]:
            broad |= family
    return Verdict(pure & ~structure[:count], broad & ~structure, bool(structure.any()))


def is_steady(tones: Tones, contrast: float, most_scatter: Array | float) -> Array:
    """A tone that makes much of the picture's contrast leaves little scene to scatter it."""
    allowance = (0.25 * contrast / (tones.amplitude + 1e-30)).clip(0.4, 1)
    return tones.scatter < most_scatter * allowance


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
