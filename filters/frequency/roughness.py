"""The test that a pattern is really in the picture's plain areas, and not made by its edges."""

import numpy as np

from filters.engine.buffers import Array


def roughens(steps: Array, pattern: Array) -> bool:
    """Whether taking a `pattern` from the `steps` between pixels would print it on plain ground,
    such as the paper between letters.

    Roughness is the mean root of the steps, in which a few large ones count for little.
    """
    # A smooth area that was rounded to whole counts has steps of zero too, and is not plain.
    sizes = np.abs(steps)
    count = sizes.min(where=sizes > 1e-4 * sizes.max(), initial=np.inf)
    rounding = min(0.25 * np.mean(pattern**2), count**2)
    before, after = (np.mean((each**2 + rounding) ** 0.25) for each in (steps, steps - pattern))
    return bool(after > 1.02 * before)
