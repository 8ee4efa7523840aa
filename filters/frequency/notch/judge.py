"""Tells interference from real structure. A high peak proves nothing: brick has those too."""

from typing import NamedTuple

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.evidence import FINE, Evidence, Pattern, tones_roughen

UNGUARDED = 2
"""From this sensitivity on, nothing is spared for looking like structure."""
_MOST_PATTERNS = 4


class Verdict(NamedTuple):
    pure: Array
    """Which tones to subtract."""
    broad: Array
    """Which peaks to mask."""
    structure: bool = False
    """Whether the scene has a real pattern."""
    screen: bool = False
    """Whether a fine lattice, such as a halftone, has aliased all over the spectrum."""


def judge(seen: Evidence) -> Verdict:
    """Interference is everywhere. It is a pure tone, or else too fine or too faint to be the
    subject. Patterns that show the marks of structure are spared, with all their harmonics."""
    guarded, count = seen.sensitivity < UNGUARDED, len(seen.tones)
    pure = seen.everywhere & seen.steady
    varies = seen.modulated | (seen.fine & ~seen.steady)
    broad = seen.everywhere & varies & seen.clear & seen.compact
    broad &= seen.fine | seen.faint | (not guarded)

    spared, judged = np.zeros((2, len(pure)), bool)
    for leader in np.flatnonzero(seen.clear[:count]).tolist():
        if spared[leader] or judged[leader]:
            continue
        pattern, fine = Pattern(seen, leader), seen.fine[leader]
        if leader >= _MOST_PATTERNS or pattern.members[:leader].any():
            # A straggler speaks for itself alone.
            spared[leader] = (
                guarded
                and (pure | broad)[leader]
                and tones_roughen(seen.plane, seen.tones[np.array([leader])])
            )
            continue
        judged |= pattern.members
        built = pattern.lattice or pattern.sharp
        ruled = not fine and (
            pattern.lattice or (pattern.sharp and not (pure & seen.faint)[leader])
        )
        if guarded and (pure | broad)[pattern.skirts].any() and pattern.outlined:
            spared |= pattern.echoes | pattern.skirts
        elif not (pure[leader] or broad[leader]):
            spared |= pattern.echoes & built
        elif guarded and (ruled or (pattern.sharp and pattern.dominant) or pattern.roughens):
            spared |= pattern.echoes
        elif (
            fine
            and not spared.any()
            and (pattern.crowded or (broad[leader] and (pattern.lattice or pattern.crossed)))
        ):
            products = (np.hypot(*seen.peaks.frequency.T) > FINE / 4) & (seen.peaks.prominence > 5)
            return Verdict(pure[:count], products, screen=True)
        elif broad[leader]:
            broad |= pattern.members
    return Verdict((pure & ~spared)[:count], broad & ~spared, bool(spared.any()))
