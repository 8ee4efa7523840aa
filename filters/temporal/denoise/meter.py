"""Follows the noise of one plane from frame to frame."""

from dataclasses import replace

import numpy as np

from filters.engine.buffers import Array
from filters.temporal.denoise.access import Motion
from filters.temporal.denoise.evidence import weigh
from filters.temporal.denoise.noise import RING_RADIUS, Noise
from filters.temporal.denoise.survey import survey

_FIRST_SAMPLES, _SAMPLES = 2048, 256


class NoiseMeter:
    def __init__(self) -> None:
        self.noise: Noise | None = None
        """None while the plane shows none."""
        self._count = 0

    @property
    def settled(self) -> bool:
        return self._count > 3

    def measure(
        self, plane: Array, before: Array | None, motion: Motion, span: float, photograph: bool
    ) -> None:
        """`span` is the range of levels from black to white, as the picture will be seen."""
        self._count += 1
        most = _FIRST_SAMPLES if before is None else _SAMPLES
        found = survey(plane, before, motion, most, self._count)
        new, old = weigh(found, span, photograph) if found else None, self.noise
        self.noise = _blend(old, new, self._count) if old and new and self._count > 2 else new


def with_blotches(chroma: Noise, luma: Noise, zoom: float) -> Noise:
    """Demosaicing leaves wide blotches of colour, which JPEG flattens into steps that no
    quiet block shows. They go with the part of the luma's noise that is not white."""
    coloured = max(luma.rings[0] - 2 * luma.rings[-2:].mean(), 0) * zoom**2
    blotches = 4 * coloured * np.exp(-((RING_RADIUS * zoom / 0.17) ** 2))
    return replace(chroma, rings=np.maximum(chroma.rings, blotches))


def _blend(old: Noise, new: Noise, count: int) -> Noise:
    change = abs(np.log(new.sigma / old.sigma))
    # A change of gain is followed at once, but behind a codec the readings swing by themselves.
    weight = (
        max(0.15, 2 / count) if old.jitter and new.jitter else min(1.0, 0.25 + (change / 0.3) ** 2)
    )
    curve = np.interp(new.levels, old.levels, old.curve)
    return Noise(
        old.rings + weight * (new.rings - old.rings),
        new.levels,
        curve + weight * (new.curve - curve),
        old.darkness + weight * (new.darkness - old.darkness),
        max(new.jitter, 0.97 * old.jitter),  # A codec refreshes only now and then.
    )
