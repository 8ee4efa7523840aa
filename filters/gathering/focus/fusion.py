"""Keeps the sharpest detail so far, in each band of a Laplacian pyramid.

Each band is a running mean, weighted by how near its local energy comes to the best yet. So frames
that are equally sharp are averaged, and memory does not grow. After Burt and Kolczynski,
"Enhanced image capture through fusion", 1993.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np

from filters.color import resize
from filters.engine.buffers import Array, empty
from filters.gathering.focus.softness import COARSE_BAND, FINE_BAND, Softness

_SMALLEST_BAND = 12
_SMOOTHING = 1.5
"""Of the energy, in samples of half its band's size."""
_FROM_FINER = 1.0
_FROM_COARSER = 0.4
"""What a band's neighbours add to its energy. The blur round an edge or a highlight is detail too,
but the frame in which that edge is sharp has far more of it close by. That keeps halos out."""
_GRAIN = 6.0
"""Energies are compared above so many times the grain's, so that empty ground is averaged."""
_GRAIN_PER_OCTAVE = 0.4
_LEAST_RATIO = 0.55
"""A frame with under this share of the best energy counts for nothing, however long it lasts."""


class Fusion:
    def __init__(self, guides: int = 1) -> None:
        """The first so many planes decide together, for all."""
        self._guides, self._count = guides, 0
        self._means: list[list[Array]] = []
        """The pyramid of each plane."""
        self._best: list[Array] = []
        self._totals: list[Array] = []
        """For each band, the best energy, and the sum of the weights, of which the best's is 1."""

    def add(self, planes: Sequence[Array], cover: Array | None = None) -> None:
        """A coarse `cover` is 1 where the planes hold a picture, and 0 elsewhere."""
        shape = planes[0].shape
        depth = max(int(math.log2(max(min(shape) / _SMALLEST_BAND, 1))), 1)
        pyramids = [_pyramid(x, max(depth - _octaves(shape, x.shape), 0)) for x in planes]
        energies = self._energies(pyramids[: self._guides])
        telling = energies[min(COARSE_BAND, depth) - 1]
        if not self._count:
            self._softness = Softness(telling)
            self._means, self._best = pyramids, energies
            self._totals = [np.ones_like(each) for each in energies]
            self._extremes = [(each.copy(), each.copy()) for each in planes[: self._guides]]
        else:
            self._softness.note(telling)
            shares = [self._share(band, each, cover) for band, each in enumerate(energies)]
            for means, pyramid in zip(self._means, pyramids):
                first = _octaves(shape, pyramid[0].shape)
                for band, (mean, new) in enumerate(zip(means, pyramid), first):
                    new -= mean
                    cv2.accumulateProduct(
                        new, resize(shares[min(band, depth - 1)], new.shape), mean
                    )
            for (lowest, highest), plane in zip(self._extremes, planes):
                np.minimum(lowest, plane, out=lowest)
                np.maximum(highest, plane, out=highest)
        self._count += 1
        self._planes: dict[int, Array] = {}

    def _energies(self, pyramids: list[list[Array]]) -> list[Array]:
        """In units of each guide's own grain, which is the least that any frame has shown."""
        if not self._count:
            self._units = [float(np.abs(each[0][::4, ::4]).mean()) or 1 for each in pyramids]
            self._grains = np.full(len(pyramids[0]) - 1, np.inf)
        energies = []
        for bands in zip(*(each[:-1] for each in pyramids)):
            half = (len(bands[0]) + 1) // 2, (bands[0].shape[1] + 1) // 2
            squares = (cv2.multiply(x, x, scale=unit**-2) for x, unit in zip(bands, self._units))
            first, *others = (_halved(each, half) for each in squares)
            energies.append(cv2.GaussianBlur(sum(others, first), (0, 0), _SMOOTHING))
        self._note_grain(energies)
        for finer, coarser in pairwise(energies):
            coarser += _FROM_FINER * _halved(finer, coarser.shape)
        for finer, coarser in zip(energies[-2::-1], energies[::-1]):
            finer += resize(_FROM_COARSER * coarser, finer.shape)
        return energies

    def _note_grain(self, energies: list[Array]) -> None:
        ceiling = np.inf
        for band, energy in enumerate(energies):
            some = energy[:: len(energy) // 24 + 1, :: energy.shape[1] // 24 + 1].ravel()
            quiet = float(np.partition(some, len(some) // 5)[len(some) // 5])
            self._grains[band] = max(min(self._grains[band], quiet, ceiling), 1e-6)
            ceiling = self._grains[band] * _GRAIN_PER_OCTAVE

    def _share(self, band: int, energy: Array, cover: Array | None) -> Array:
        """Of the new frame in this band's mean."""
        floor = np.float32(_GRAIN * self._grains[: band + 1].sum())
        inside = 1 if cover is None else resize(cover, energy.shape)
        best = np.maximum(self._best[band], energy * inside)
        scale = 1 / ((best + floor) * np.float32(1 - _LEAST_RATIO))

        def weight(each: Array) -> Array:
            return cv2.pow((1 - (best - each) * scale).clip(0, 1), 3)

        new = weight(energy) * inside
        total = self._totals[band] * weight(self._best[band]) + new
        self._best[band], self._totals[band] = best, total
        return new / (total + np.float32(1e-12))

    def plane(self, index: int) -> Array:
        """No sample of a guide lies beyond those that the frames had there."""
        if index not in self._planes:
            self._planes[index] = plane = _collapsed(self._means[index])
            for lowest, highest in self._extremes[index : index + 1]:
                np.minimum(np.maximum(plane, lowest, out=plane), highest, out=plane)
        return self._planes[index]

    @property
    def detail(self) -> float:
        """It grows whenever any part becomes sharper."""
        return float(self._best[-1].mean())

    def softness(self) -> tuple[Array, float]:
        """As `Softness.find` gives it."""
        bands = self._means[0][:-1]
        if len(bands) <= COARSE_BAND:
            return np.zeros((1, 1)), 0
        grain = self._grains[FINE_BAND] * self._units[0] ** 2
        return self._softness.find(bands[FINE_BAND], bands[COARSE_BAND], grain)


def _octaves(whole: tuple[int, ...], part: tuple[int, ...]) -> int:
    return round(math.log2(whole[0] / part[0]))


def _halved(plane: Array, shape: tuple[int, ...]) -> Array:
    return cv2.resize(plane, shape[::-1])


def _pyramid(plane: Array, depth: int) -> list[Array]:
    """That many bands, finest first, and then what is left."""
    bands = []
    for _ in range(depth):
        coarse = cv2.pyrDown(plane)
        band = cv2.pyrUp(coarse, empty(plane.shape), plane.shape[::-1])
        bands.append(np.subtract(plane, band, out=band))
        plane = coarse
    return [*bands, plane.copy()]


def _collapsed(pyramid: list[Array]) -> Array:
    plane = pyramid[-1].copy()
    for band in pyramid[-2::-1]:
        plane = cv2.pyrUp(plane, empty(band.shape), band.shape[::-1])
        plane += band
    return plane
