"""Finds and follows waves with only a few cycles across the picture.

At such frequencies the scene is far stronger than any interference. It is made of edges, though,
and between them the slope of the picture is the wave's alone. So these waves are fitted to the
slopes of a small copy, with little weight wherever the scene is busy.
"""

from functools import lru_cache

import cv2
import numpy as np

from filters.engine.buffers import Array
from filters.engine.fourier import frequencies, transform
from filters.engine.jit import lean_kernel
from filters.engine.twins import twin_of
from filters.frequency.notch.peaks import near
from filters.frequency.notch.sweeps import waves
from filters.frequency.notch.tones import Tones
from filters.scene import shrink

BAND = 0.2
"""Cycles per pixel of the small copy."""
_FEWEST_CYCLES = 2.5
_CANDIDATES, _MOST_WAVES = 3, 6
_CALM_TO_FIND, _CALM_TO_KEEP = 0.085, 0.025
_LEAST_SPREAD = 0.74

Response = tuple[Array, Array, Array, complex]
"""A tone's waves down and across, its slopes' direction, and its phasor's scale."""


def reduction(shape: tuple[int, ...]) -> int:
    return max(2, round(min(shape) / 120))


class Slopes:
    """Across and down, in a small copy of a plane, less the tones that are taken out."""

    def __init__(self, plane: Array, white: float | None) -> None:
        self.shape, self.factor = plane.shape, reduction(plane.shape)
        small = shrink(plane, self.factor)
        falling, rising = small[1:, 1:] - small[:-1, :-1], small[:-1, 1:] - small[1:, :-1]
        self.left = np.array([falling - rising, falling + rising]) / np.float32(2)
        self.lit = (self.left.any(axis=0) & (small[1:, 1:] < 0.985 * (white or np.inf))).astype(
            np.float32
        )
        self._size = len(small) - 1, small.shape[1] - 1
        self._places = [(np.arange(side) - (side - 1) / 2) / side for side in self._size]
        # The small copy leaves out a remainder, so its centre is not the plane's.
        self._offset = -(np.array(self.shape) % self.factor) / 2
        self._responses: dict[bytes, Response] = {}

    def _response(self, frequency: Array) -> Response:
        if (key := frequency.tobytes()) not in self._responses:
            self._responses[key] = self._respond(frequency)
        return self._responses[key]

    def _respond(self, frequency: Array) -> Response:
        turns = np.pi * frequency * self.factor
        blur = np.prod(np.sinc(frequency * self.factor) / np.sinc(frequency))
        slope = 2 * np.sin(turns) * np.cos(turns[::-1])
        length = np.hypot(*slope) + 1e-12
        down, across = (waves(f[None] * self.factor, n)[0] for f, n in zip(frequency, self._size))
        scale = 1j * length * blur * np.exp(2j * np.pi * frequency @ self._offset)
        return down, across, (slope / length).astype(np.float32), complex(scale)

    def take_out(self, frequency: Array, phasor: complex) -> None:
        down, across, direction, scale = self._response(frequency)
        _subtract_wave(self.left, direction, down * np.complex64(phasor * scale), across)

    def _busyness(self) -> Array:
        return cv2.blur(self.left[0] ** 2 + self.left[1] ** 2, (3, 3)) + np.float32(1e-20)

    def _weight(self) -> Array:
        busy = self._busyness()
        calm = np.sort(busy[::4, ::4][self.lit[::4, ::4] > 0])
        return self.lit / (1 + busy / (calm[len(calm) // 4] if len(calm) else 1)) ** 2

    def improve(self, frequency: Array, phasor: complex) -> tuple[Array, complex]:
        """One step of weighted least squares, for a tone that is taken out and stays so."""
        down, across, direction, scale = self._response(frequency)
        weight, (y, x) = self._weight(), self._places
        error = weight * (direction[0] * self.left[0] + direction[1] * self.left[1])
        rows, columns = np.array([y**0, y, y * y]), np.array([x**0, x, x * x])
        w = np.float32(rows) @ weight @ np.float32(columns.T) + 1e-20
        e = (
            2
            * (rows[:2] * down.conj())
            @ np.complex64(error)
            @ (columns[:2] * across.conj()).T
            / scale
        )
        moved = phasor + e[0, 0] / w[0, 0]
        normal = np.array(
            [[w[0, 0], w[1, 0], w[0, 1]], [w[1, 0], w[2, 0], w[1, 1]], [w[0, 1], w[1, 1], w[0, 2]]]
        )
        lean = (np.array([e[0, 0], e[1, 0], e[0, 1]]) - (moved - phasor) * normal[0]) / (
            moved + 1e-20
        )
        turn = np.linalg.solve(normal + np.diag([0, 1, 1]) * 2e-3 * w[0, 0], lean.imag).clip(-2, 2)
        self.take_out(frequency, -phasor)
        frequency = frequency + turn[1:] / (2 * np.pi * self.factor * np.array(self._size))
        self.take_out(frequency, phasor := moved * np.exp(1j * turn[0]))
        return frequency, phasor

    def calming(self, frequency: Array, phasor: complex) -> tuple[float, float]:
        """How much calmer the slopes are for a tone's being out, and over what share of them."""
        after, kept = self._busyness(), self.left.copy()
        self.take_out(frequency, -phasor)
        before, self.left = self._busyness(), kept
        floor = np.float32(0.05 * abs(phasor * self._response(frequency)[3]) ** 2)
        gain = np.log((before + floor) / (after + floor)) * self.lit
        gain, lit = (
            cv2.resize(each, (4, 4), interpolation=cv2.INTER_AREA) for each in (gain, self.lit)
        )
        return float(gain.sum() / (lit.sum() + 1e-9)), float(
            (gain > 0).sum() / max((lit > 0.2).sum(), 1)
        )

    def candidates(self) -> Array:
        """The frequencies that stand out most where the scene is calm."""
        height, width = (2 * cv2.getOptimalDFTSize(side) for side in self._size)
        engine, weight = transform((height, width)), np.sqrt(self._weight())
        u, v = frequencies(engine.shape)
        engine.picture[:], along = 0, np.complex64(0)
        for field, frequency in zip(self.left, (v, u)):
            level = np.vdot(field, weight) / (weight.sum() + 1e-20)
            engine.picture[: len(field), : field.shape[1]] = (field - level) * weight
            along = along + frequency * engine.forward()
        emphasis, allowed = _band(self._size, engine.shape)
        strength = np.abs(along) * emphasis
        peaks = np.flatnonzero((strength == cv2.dilate(strength, np.ones((5, 5)))) & allowed)
        best = peaks[np.argsort(-strength.flat[peaks])[:_CANDIDATES]]
        rows, columns = np.unravel_index(best, strength.shape)
        return np.column_stack([v[rows, 0], u[0, columns]]).astype(float) / self.factor


@lru_cache(maxsize=8)
def _band(size: tuple[int, int], padded: tuple[int, int]) -> tuple[Array, Array]:
    """Over a half spectrum: a weight that levels the scene's, and where a long wave may lie."""
    u, v = frequencies(padded)
    radius, cycles = np.hypot(v, u) + np.float32(1e-9), np.hypot(v * size[0], u * size[1])
    return radius**-0.7, (radius < BAND) & (cycles > _FEWEST_CYCLES) & ((u > 0) | (v > 0))


def _subtract_plainly(slopes: Array, direction: Array, down: Array, across: Array) -> None:
    slopes -= direction[:, None, None] * np.outer(down, across).real


@twin_of(_subtract_plainly)
@lean_kernel
def _subtract_wave(slopes: Array, direction: Array, down: Array, across: Array) -> None:
    for axis in range(2):
        for y in range(len(down)):
            turn, line = down[y] * direction[axis], slopes[axis, y]
            for x in range(len(across)):
                line[x] -= turn.real * across[x].real - turn.imag * across[x].imag


def fit_long(slopes: Slopes, known: Array, tried: Array, sensitivity: float) -> Tones:
    """The `known` waves that are still there, and those of `tried` that prove to be."""
    found = [(frequency, 0j) for frequency in known]
    for _ in range(5):
        found = [slopes.improve(*wave) for wave in found]
    kept = []
    for wave in found:
        if slopes.calming(*wave)[0] > _CALM_TO_KEEP:
            kept.append(wave)
        else:
            slopes.take_out(wave[0], -wave[1])
    bins = 1 / np.array(slopes.shape)
    for frequency in tried[: _MOST_WAVES - len(kept)]:
        wave = frequency, 0j
        for step in range(8):
            wave = slopes.improve(*wave)
            if step == 2 and slopes.calming(*wave)[0] < _CALM_TO_KEEP:
                break
        calm, spread = slopes.calming(*wave)
        others = np.reshape([each[0] for each in kept], (-1, 2))
        distinct = (
            np.hypot(*(wave[0] / bins)) > _FEWEST_CYCLES
            and not near(wave[0][None], others, 0.7 * bins)[0]
        )
        if distinct and calm > _CALM_TO_FIND / sensitivity and spread > _LEAST_SPREAD:
            kept.append(wave)
        else:
            slopes.take_out(wave[0], -wave[1])
    return Tones.exact(
        np.reshape([each[0] for each in kept], (-1, 2)),
        np.array([each[1] for each in kept], complex),
    )
