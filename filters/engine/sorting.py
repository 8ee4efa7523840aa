"""Order statistics of a few values at every pixel, a whole row at a time."""

import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import inline


@inline
def sort_columns(rows: Array) -> None:
    """Sort down each column with Batcher's merge network, whose steps vectorise along rows."""
    count, run = len(rows), 1
    while run < count:
        gap = run
        while gap:
            for first in range(gap % run, count - gap, 2 * gap):
                for upper in range(first, min(first + gap, count - gap)):
                    if upper // (2 * run) == (upper + gap) // (2 * run):
                        lower = np.uintp(upper + gap)
                        for x in range(rows.shape[1]):
                            a, b = rows[upper, x], rows[lower, x]
                            rows[upper, x], rows[lower, x] = (a, b) if a < b else (b, a)
            gap //= 2
        run *= 2
