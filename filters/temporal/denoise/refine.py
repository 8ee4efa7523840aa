"""For the best effort: a second network looks at what shrinking took out, and corrects it."""

from itertools import product

import numpy as np

from filters.engine.buffers import Array
from filters.engine.jit import in_bands
from filters.engine.sampling import enlarged, halve
from filters.temporal.denoise import decisions as d, network

_TILE, _RIM = 160, 20
"""At half size. The network sees no farther than the rim, so tiles leave no seams."""
_TRUST = 0.5
"""The whole correction fits the simulator better than it fits real noise."""


def refine(
    means: list[Array], cleaned: list[Array], left: Array, noise: Array, span: float
) -> list[Array]:
    """`means` and `cleaned` are the stacks of luma and of chroma, before and after shrinking."""
    half, (height, width) = left.shape[1:], means[0].shape[1:]
    logs, left = enlarged(np.log(noise), half), np.minimum(left, 1)
    unit = np.float32(span) * np.sqrt(np.exp(logs) * left)[[0, 0, 0, 0, 1, 1]]
    removed = _packed(*(mean - each for mean, each in zip(means, cleaned)))
    detail = _packed(*(x - enlarged(halve(halve(x)), x.shape) for x in cleaned))
    levels = (logs - d.USUAL_LOG_ENERGY) / d.SPREAD
    corners = list(product(*(range(0, side, _TILE) for side in half)))
    change = np.empty_like(unit)

    def work(start: int, stop: int) -> None:
        for y, x in corners[start:stop]:
            top, side = min(y, _RIM), min(x, _RIM)
            seen = np.s_[:, y - top : y + _TILE + _RIM, x - side : x + _TILE + _RIM]
            scaled = (np.arcsinh(each[seen] / unit[seen]) for each in (removed, detail))
            answer = network.run("best", np.concatenate([*scaled, levels[seen], left[:1][seen]]))
            change[:, y : y + _TILE, x : x + _TILE] = answer[:, top:, side:][:, :_TILE, :_TILE]

    in_bands(work, (len(corners), unit.size * _TILE))
    change *= _TRUST * unit
    luma = change[:4].reshape(2, 2, *half).transpose(2, 0, 3, 1).reshape(1, 2 * half[0], -1)
    return [cleaned[0] + luma[:, :height, :width], cleaned[1] + change[4:]]


def _packed(luma: Array, chroma: Array) -> Array:
    """Six planes at half size, of which luma makes four."""
    even = np.pad(luma[0], [(0, side % 2) for side in luma[0].shape], "edge")
    return np.array([*(even[y::2, x::2] for y, x in np.ndindex(2, 2)), *chroma])
