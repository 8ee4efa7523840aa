"""For measured data: puts back a change that the frame plainly shows, however faint and wide.

The network judges cell by cell, but a whole region can prove a change that none of its cells does.
So at each of several sizes, the region's mean change is tested against its standard error. Where
it stands out, what cleaning took from that region is given back, less its finest grain.
"""

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.sampling import LOW, SOFT, enlarged, filtered, halve, pooled
from filters.scene import sparse

_DOUBTFUL = 4.0, 3.5, 3.1, 2.8
"""In standard errors, for regions with radii of about 3, 6, 11 and 22 pixels. Chance has more
tries at the small ones."""
_CERTAIN = 0.6
"""So many more, and all is given back."""
_MOST_PASSED_ON = 2
_AROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


def restore(frame: Array, past: Array, cleaned: Array) -> None:
    """In place. Each is a stack of one plane, and the `past` has been moved to match the frame."""
    removed = filtered(frame - cleaned, SOFT)
    coarser = halve(removed)
    missing = [removed, removed, coarser, halve(coarser)]
    given = np.zeros_like(cleaned)
    for scores, doubtful, lost in zip(_scores(frame - past), _DOUBTFUL, missing):
        share = ((np.abs(scores) - doubtful) / _CERTAIN).clip(0, 1)
        if share.any():
            share = enlarged(cv2.dilate(share[0], _AROUND)[None], cleaned.shape)
            # A smaller region has already had the finer part of this back.
            more = (share - given).clip(0)
            cleaned += more * enlarged(lost, cleaned.shape)
            given += more


def _scores(change: Array) -> list[Array]:
    """The change in standard errors, at half the size and at each further half."""
    grain = np.square(change - filtered(change, SOFT))
    noise = np.sqrt(enlarged(filtered(pooled(grain, 4), SOFT), change.shape))
    # Borders and blown parts have no noise, and their rounding errors are no news.
    varies = noise > 0.05 * np.quantile(sparse(noise[0]), 0.9)
    level = np.divide(change, noise, out=np.zeros_like(change), where=varies)
    scores, taps, scatter = [], np.ones(1), 0.0
    for octave in range(len(_DOUBTFUL)):
        level = halve(level)
        taps = np.convolve(taps, _spaced(LOW, 2**octave))
        error = float(np.square(np.convolve(taps, _spaced(SOFT, 2 ** (octave + 1)))).sum())
        means = filtered(level, SOFT)
        # Real noise is seldom white, so the errors are scaled by how the smallest regions scatter.
        scatter = scatter or max(_deviation(means[0]) / error, 1)
        scores.append(means / (scatter * error))
        # A strong, small change must not pass for a faint, wide one as well.
        most = _MOST_PASSED_ON * scatter * float(np.square(taps).sum())
        level = level.clip(-most, most)
    return scores


def _deviation(plane: Array) -> float:
    """From the median distance to the median, of the samples that are not zero."""
    sample = sparse(plane)
    sample = sample[sample != 0] if sample.any() else sample
    return 1.48 * float(np.median(np.abs(sample - np.median(sample))))


def _spaced(taps: tuple[float, ...], step: int) -> Array:
    spaced = np.zeros((len(taps) - 1) * step + 1)
    spaced[::step] = taps
    return spaced
