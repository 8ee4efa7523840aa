"""For the best effort: a second network looks at what shrinking took out, and corrects it."""

from itertools import product

import numpy as np

from filters.engine.buffers import Array, empty
from filters.engine.cores import in_bands
from filters.engine.sampling import enlarged, halve
from filters.temporal.denoise import decisions as d, network
from filters.temporal.denoise.picture import Picture

_TILE, _RIM = 192, 24
"""At half size. Nothing here sees farther than the rim, so tiles leave no seams."""
TRUST = 0.6
"""The whole correction fits the simulator better than it fits real noise."""


def refine(mean: Picture, cleaned: Picture, left: Array, noise: Array, span: float) -> Picture:
    """`mean` and `cleaned` are the picture before and after shrinking."""
    out = Picture(*(empty(stack.shape) for stack in cleaned))
    log_noise = enlarged(np.log(noise), left.shape)
    corners = list(product(*(range(0, side, _TILE) for side in left.shape[1:])))

    def work(start: int, stop: int) -> None:
        for y, x in corners[start:stop]:
            top, side = max(y - _RIM, 0), max(x - _RIM, 0)
            seen = top, y + _TILE + _RIM, side, x + _TILE + _RIM
            maps = _part(left, seen), _part(log_noise, seen)
            tile = _refined(_tile(mean, seen), _tile(cleaned, seen), *maps, span)
            inner = y - top, y - top + _TILE, x - side, x - side + _TILE
            for target, source in zip(_tile(out, (y, y + _TILE, x, x + _TILE)), _tile(tile, inner)):
                target[:] = source

    in_bands(work, (len(corners), left.size * _TILE))
    return out


def _part(stack: Array, box: tuple[int, ...], zoom: int = 1) -> Array:
    top, bottom, left, right = (zoom * each for each in box)
    return stack[:, top:bottom, left:right]


def _tile(picture: Picture, box: tuple[int, ...]) -> Picture:
    return Picture(_part(picture.luma, box, 2), _part(picture.chroma, box))


def _refined(
    mean: Picture, cleaned: Picture, left: Array, log_noise: Array, span: float
) -> Picture:
    left = np.minimum(left, 1)
    unit = np.float32(span) * np.sqrt(np.exp(log_noise) * left)[[0, 0, 0, 0, 1, 1]]
    removed = _packed(*(before - after for before, after in zip(mean, cleaned)))
    detail = _packed(*(x - enlarged(halve(halve(x.copy())), x.shape) for x in cleaned))
    levels = (log_noise - d.USUAL_LOG_ENERGY) / d.SPREAD
    features = np.arcsinh(removed / unit), np.arcsinh(detail / unit), levels, left[:1]
    change = TRUST * unit * network.run("best", np.concatenate(features))
    rows, columns = left.shape[1:]
    luma = change[:4].reshape(2, 2, rows, columns).transpose(2, 0, 3, 1).reshape(1, 2 * rows, -1)
    _, height, width = cleaned.luma.shape
    return Picture(cleaned.luma + luma[:, :height, :width], cleaned.chroma + change[4:])


def _packed(luma: Array, chroma: Array) -> Array:
    """Six planes at half size, of which luma makes four."""
    even = np.pad(luma[0], [(0, side % 2) for side in luma[0].shape], "edge")
    return np.array([*(even[y::2, x::2] for y, x in np.ndindex(2, 2)), *chroma])
