"""Parts two tones that lie so close that they make one peak, whose strength seems to wander."""

from dataclasses import replace

import numpy as np

from filters.engine.buffers import Array
from filters.frequency.notch.peaks import Peaks, near
from filters.frequency.notch.tones import Tones, fit, tile_centres

_OFFSETS = np.linspace(-4, 4, 65)
"""In cycles across the picture."""
_MOST_PAIRS = 3


def split_pairs(plane: Array, peaks: Peaks, tones: Tones) -> tuple[Peaks, int]:
    """`peaks`, each pair as two, and how many were added. `tones` are fits to the first few."""
    wandering = (tones.scatter > 0.15) & (peaks.prominence[: len(tones)] > 8)
    order, frequency = list(range(len(peaks))), list(peaks.frequency)
    for index in np.flatnonzero(wandering)[:_MOST_PAIRS][::-1]:
        guess = _two_tones(tones[np.array([index])], plane.shape)
        both, _ = fit(plane, guess)
        bins = 1 / np.array(plane.shape)
        apart = not near(both.frequency[:1], both.frequency[1:], 0.7 * bins)[0]
        taken = near(both.frequency, np.delete(tones.frequency, index, 0), 0.7 * bins).any()
        misfit = (both.scatter * both.amplitude).max() / (tones.scatter * tones.amplitude)[index]
        if apart and not taken and misfit < 0.55 and both.scatter.max() < 0.45:
            order.insert(index, index)
            frequency[index : index + 1] = both.frequency
    split = replace(peaks[np.array(order, int)], frequency=np.reshape(frequency, (-1, 2)))
    return split, len(split) - len(peaks)


def _two_tones(tone: Tones, shape: tuple[int, ...]) -> Array:
    """Each in turn is the best single tone for what the other leaves in the tiles."""
    down, across = (
        np.exp(2j * np.pi * np.outer(_OFFSETS, tile_centres(side) / side)) for side in shape
    )
    tiles = tone.tiles.reshape(down.shape[1], across.shape[1])
    other, offsets = 0 * tiles, np.zeros((2, 2))
    for turn in range(12):
        match = down.conj() @ (tiles - other) @ across.conj().T / tiles.size
        row, column = np.unravel_index(np.abs(match).argmax(), match.shape)
        other = match[row, column] * np.outer(down[row], across[column])
        offsets[turn % 2] = _OFFSETS[row], _OFFSETS[column]
    return tone.frequency + offsets / shape
