"""Finds the tones that travel with the rest of the picture, and so belong to the scene."""

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.peaks import near
from filters.frequency.notch.tones import Tones
from filters.registration import find_shift, spectrum_of
from filters.scene import shrink

_VOTES_NEEDED = 3
_MOST_VOTES = 72


class Scenery:
    def __init__(self) -> None:
        self.frequency = self._votes = np.empty((0, 2))
        self._earlier: tuple[Array, Tones] | None = None
        self._undecided = False

    def watch(self, residual: Array, tones: Tones, due: bool) -> None:
        """Compare each tone's change of phase with the motion of the picture less its tones."""
        earlier, self._earlier = self._earlier, (residual, tones)
        if not (earlier and len(tones) and len(earlier[1]) == len(tones)):
            self._undecided = True
            return
        if not (due or self._undecided):
            return
        factor = max(1, round(min(residual.shape) / 150))
        before, after = shrink(earlier[0], factor), shrink(residual, factor)
        shift, certainty = find_shift(spectrum_of(before), spectrum_of(after), after.shape)
        expected = -2 * np.pi * factor * tones.frequency @ shift
        miss = np.angle(tones.phasor / earlier[1].phasor * np.exp(-1j * expected))
        # Beyond half a turn a frame, a small error in the shift could fake any phase.
        telling = (certainty > 0.6) & (np.abs(expected) > 0.3) & (np.abs(expected) < np.pi)
        agrees = np.abs(miss) < 0.05 + 0.15 * np.abs(expected)
        for frequency, agreed in zip(tones.frequency[telling], agrees[telling]):
            same = near(self._votes, frequency[None], 2 / np.array(residual.shape))
            votes = [frequency] * min(same.sum() + 1, _VOTES_NEEDED) * int(agreed)
            self._votes = np.vstack([self._votes[~same], *votes])[-_MOST_VOTES:]
        places, counts = np.unique(self._votes, axis=0, return_counts=True)
        self.frequency = places[counts >= _VOTES_NEEDED]
        self._undecided = bool((counts < _VOTES_NEEDED).any() and (telling & agrees).any())
