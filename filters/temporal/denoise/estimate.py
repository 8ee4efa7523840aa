"""What the standard tier makes of one block's spectrum: a Kalman step, then a Wiener step.

Each coefficient keeps a mean and a variance. Where it and its neighbours differ from the past by
more than noise explains, the variance is raised and the past counts for less. The Wiener step
then shrinks each coefficient by the noise that is left in it. All powers are in units of the
noise variance. The work goes row by row, since whole blocks would not fit the registers.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, beside, maximum, row, store, total
from filters.engine.buffers import Array
from filters.engine.jit import inline
from filters.temporal.denoise.access import WORD, precision_at
from filters.temporal.denoise.noise import RADIUS, Noise


class Tuning(NamedTuple):
    """Fitted together with the quality benchmark, for PSNR and for the contrast of faint spots."""

    overstatement: float
    """Of the noise."""
    overall_change: float
    change_floor: float
    own_power: float
    power_floor: float
    chance_floor: float
    """What fine ripples must clear as well, in a block that holds nothing else."""
    shrinkage: float
    spots: float


LUMA = Tuning(1.0, 0.6, 1.8, 0.11, 2.64, 3.6, 1.6, 1.0)
CHROMA = Tuning(1.35, 0.25, 1.0, 0.07, 1.4, 6.0, 2.3, 0.0)
_NEARBY_CHANGE, _NEARBY_POWER = 0.065, 0.145
_DOUBT_LINEAR, _DOUBT_SQUARE = 0.34, 0.18
_RADIUS = RADIUS.astype(np.float32)

_SURPRISE, _GAIN, _VARIANCE, _POWER, NOTES = range(0, 5 * SIDE, SIDE)
"""The rows at which `notes` holds each kind of figure, and how many it needs."""


class Beliefs(NamedTuple):
    """About one plane of one frame."""

    tuning: Tuning
    precision: Array
    ripple_precision: Array
    """The same, but zero for the mean."""
    lookup: Array
    alertness: float
    least_gain: float
    news: float
    """1, or less for a repeated frame, which tells little that is new."""
    variance: Array
    """Of each coefficient of the history, block under block."""

    @classmethod
    def of(
        cls, noise: Noise, tuning: Tuning, least_gain: float, news: float, variance: Array
    ) -> "Beliefs":
        precision = np.float32(1 / tuning.overstatement) / noise.spectrum
        tables = precision, precision * (_RADIUS > 0), noise.lookup
        return cls(tuning, *tables, noise.alertness, least_gain, news, variance)


@inline
def estimate(
    beliefs: Beliefs, slot: int, spectra: Array, at: int, notes: Array
) -> tuple[float, float]:
    """Replace the spectra of the present and the past, one under the other from row `at` on, by
    those of the history and the output. Returns the precision at the block's level, and its change.
    """
    scale = precision_at(beliefs.lookup, spectra[at, 0] / SIDE)
    change = _note_surprise(beliefs, spectra, at, notes) * scale * beliefs.alertness
    _note_gains(beliefs, slot, notes, scale, change)
    content = _update(beliefs, spectra, at, notes, scale)
    _shrink(beliefs, spectra, at, notes, scale, content)
    return scale, change


@inline
def _note_surprise(beliefs: Beliefs, spectra: Array, at: int, notes: Array) -> float:
    """Returns its mean."""
    surprises = row(_RADIUS, 0, 0) * 0
    for n in range(SIDE):
        change = row(spectra, at + n, 0) - row(spectra, at + SIDE + n, 0)
        surprise = change * change * row(beliefs.precision, n, 0)
        store(notes, _SURPRISE + n, 0, beside(surprise))
        surprises = surprises + surprise
    return total(surprises) / SIDE**2


@inline
def _note_gains(beliefs: Beliefs, slot: int, notes: Array, scale: float, change: float) -> None:
    """How much of each change to believe, and the variance that is then left."""
    tuning, news = beliefs.tuning, beliefs.news
    nearby = scale * beliefs.alertness * _NEARBY_CHANGE
    overall = change * tuning.overall_change - tuning.change_floor
    above = own = row(notes, _SURPRISE, 0)
    for n in range(SIDE):
        below = row(notes, _SURPRISE + min(n + 1, SIDE - 1), 0)
        excess = maximum((above + own + below) * nearby + overall, 0)
        above, own = own, below
        known = blocks.row_words(beliefs.variance, slot + n, 0)
        doubt = known * (news / WORD) + excess * (excess * _DOUBT_SQUARE + _DOUBT_LINEAR)
        variance = gain = maximum(doubt / (doubt + 1), beliefs.least_gain)
        if news < 1:
            variance = gain + (1 - gain) * known * ((1 - news) / WORD)
        blocks.store_words(beliefs.variance, slot + n, 0, variance * WORD)
        store(notes, _GAIN + n, 0, gain)
        store(notes, _VARIANCE + n, 0, variance)


@inline
def _update(beliefs: Beliefs, spectra: Array, at: int, notes: Array, scale: float) -> float:
    """The Kalman step. Returns by how much the block's power exceeds the noise left in it."""
    powers = variances = row(_RADIUS, 0, 0) * 0
    for n in range(SIDE):
        past = row(spectra, at + SIDE + n, 0)
        mean = past + row(notes, _GAIN + n, 0) * (row(spectra, at + n, 0) - past)
        power = mean * mean * row(beliefs.ripple_precision, n, 0)
        store(spectra, at + n, 0, mean)
        store(notes, _POWER + n, 0, beside(power))
        powers, variances = powers + power, variances + row(notes, _VARIANCE + n, 0)
    return max(total(powers) * scale / total(variances) - 1, 0)


@inline
def _shrink(
    beliefs: Beliefs, spectra: Array, at: int, notes: Array, scale: float, content: float
) -> None:
    """The Wiener step, which spares the block's mean."""
    tuning = beliefs.tuning
    chance = tuning.chance_floor / (1 + content / 0.375)
    above = own = row(notes, _POWER, 0)
    for n in range(SIDE):
        below = row(notes, _POWER + min(n + 1, SIDE - 1), 0)
        mean, variance = row(spectra, at + n, 0), row(notes, _VARIANCE + n, 0)
        power = mean * mean * row(beliefs.ripple_precision, n, 0) * (scale * tuning.own_power)
        power = power + (above + own + below) * (scale * _NEARBY_POWER)
        above, own = own, below
        signal = maximum(power - variance * (row(_RADIUS, n, 0) * chance + tuning.power_floor), 0)
        store(spectra, at + SIDE + n, 0, mean * signal / (signal + variance * tuning.shrinkage))
    store(spectra, at + SIDE, 0, blocks.with_corner(row(spectra, at + SIDE, 0), spectra[at, 0]))
