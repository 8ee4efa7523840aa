"""Finds the tones that travel with the rest of the picture, and so belong to the scene."""

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.tones import Tones
from filters.registration import find_shift, spectrum_of
from filters.scene import shrink

_VOTES_NEEDED = 3


class Scenery:
    """A tone is on trial only for the first frames after it is found, and must move with the
    scene in every one. One that has been removed for longer never comes back, since a rolling
    tone can keep step with a camera by chance."""

    def __init__(self) -> None:
        self.frequency = np.empty((0, 2))
        self._votes = np.empty(0, int)
        """For each tone: how often it has kept step, or -1 once it is known for interference."""
        self._earlier: tuple[Array, Tones] | None = None

    def watch(self, residual: Array, tones: Tones, origin: Array, due: bool) -> None:
        """`origin` is each tone's place in the last frame's list, or -1 if it is new."""
        earlier, self._earlier = self._earlier, (residual, tones)
        votes, old = np.r_[self._votes, 0][origin], origin >= 0
        on_trial = old & (votes >= 0) & (votes < _VOTES_NEEDED)
        if earlier and (on_trial.any() or (due and (votes > 0).any())):
            factor = max(1, round(min(residual.shape) / 150))
            before, after = shrink(earlier[0], factor), shrink(residual, factor)
            shift, certainty = find_shift(spectrum_of(before), spectrum_of(after), after.shape)
            expected = -2 * np.pi * factor * tones.frequency @ shift
            turn = tones.phasor / np.r_[earlier[1].phasor, 1][origin]
            miss = np.abs(np.angle(turn * np.exp(-1j * expected)))
            # Beyond half a turn a frame, a small error in the shift could fake any phase.
            sure = (certainty > 0.6) & (np.abs(expected) < np.pi)
            agrees = miss < 0.05 + 0.15 * np.abs(expected)
            kept_step = sure & agrees & (np.abs(expected) > 0.3)
            votes[on_trial] = np.where(kept_step, votes + 1, -1)[on_trial]
            votes[old & sure & ~agrees] = -1
        self._votes, self.frequency = votes, tones.frequency[votes >= _VOTES_NEEDED]
