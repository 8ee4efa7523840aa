"""The denoiser's core: a Kalman filter in time, then a Wiener filter, on overlapping DCT blocks.

Each coefficient keeps a mean and a variance. Where it and its neighbours differ from the past by
more than noise explains, the variance is raised and the past counts for less. The Wiener step
then shrinks each coefficient by the noise that is left in it. The history is stored before that
step, so that detail too faint for one frame still builds up over many.

Rows of blocks overlap by half and alternate in phase, like bricks, so two cover every pixel.
All powers below are in units of the noise variance.
"""

from typing import NamedTuple

import numpy as np

from filters.engine import blocks
from filters.engine.blocks import SIDE, dct, idct, maximum, neighbourhood
from filters.engine.buffers import Array, empty
from filters.engine.jit import bands, inline, lean_kernel, run_ranges
from filters.temporal.denoise.access import fetch, fetch_moved, new_scratch
from filters.temporal.denoise.noise import CURVE_POINTS, Noise

_HALF = SIDE // 2
_BATCH = 8  # Blocks per pass, so that each pass's code and data stay in the nearest cache.
_WORD = 65535  # Variances are stored as uint16, since memory traffic bounds the speed.

P = np.array(
    [
        0.0674,
        0.051,
        0.899,
        1.8,
        0.37,
        3.18e-05,
        0.0764,
        0.441,
        7.96,
        1.45,
        0.589,
        1.38,
        0.000297,
        0.188,
        0.282,
        0.0792,
    ],
    np.float32,
)


def _window() -> Array:
    line = np.sin((np.arange(SIDE) + 0.5) * np.pi / SIDE) ** (2 * P[0])
    bump = np.outer(line, line)
    return (bump / (bump + np.roll(bump, (_HALF, _HALF), (0, 1)))).astype(np.float32)


class _Job(NamedTuple):
    """One plane of one frame."""

    plane: Array
    past: Array
    variance: Array
    vectors: Array
    zoom_y: float
    zoom_x: float
    precision: Array
    curve: Array
    curve_start: float
    curve_scale: float
    least_gain: np.float32
    history: Array
    out: Array
    window: Array
    P: Array


class PlaneDenoiser:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._rows, self._columns = -(-shape[0] // _HALF) + 1, -(-(shape[1] + _HALF) // SIDE)
        self._variance = empty((self._rows * self._columns * SIDE, SIDE), np.uint16)
        self._history: Array | None = None

    def forget(self) -> None:
        self._history = None

    def __call__(
        self,
        plane: Array,
        vectors: Array,
        zoom: tuple[float, float],
        noise: Noise,
        frames: int,
        strength: float,
    ) -> Array:
        job = _Job(
            plane,
            plane if self._history is None else self._history,
            self._variance,
            vectors,
            *zoom,
            precision=1 / (noise.spectrum * np.float32(strength**2)),
            curve=(1 / noise.curve).astype(np.float32),
            curve_start=noise.levels[0],
            curve_scale=(CURVE_POINTS - 1) / max(noise.levels[-1] - noise.levels[0], 1e-20),
            least_gain=np.float32(1 if self._history is None else 1 / frames),
            history=empty(plane.shape),
            out=empty(plane.shape),
            window=_window(),
            P=P,
        )
        shares = bands(self._rows, _HALF * plane.shape[1])
        strips = {start: empty((2 * SIDE, (self._columns + 2 | 1) * SIDE)) for start, _ in shares}

        def work(start: int, stop: int) -> None:
            strips[start].fill(0)
            spectra = empty(((2 * _BATCH + 2) * SIDE, SIDE))
            _denoise(start, stop, job, strips[start], spectra, new_scratch(), np.empty(_BATCH))

        run_ranges(work, shares)
        # The lower halves of each band's last blocks belong to the next band's first lines.
        for start, stop in shares[:-1]:
            for index, target in enumerate((job.history, job.out)):
                seam = target[(stop - 1) * _HALF : stop * _HALF]
                left_over = strips[start][index * SIDE + stop % 2 * _HALF :, _HALF:]
                seam += left_over[: len(seam), : seam.shape[1]]
        self._history = job.history
        return job.out


@lean_kernel
def _denoise(
    start: int, stop: int, job: _Job, strip: Array, spectra: Array, scratch: Array, drift: Array
) -> None:
    """`strip` gathers the overlapping blocks of both results, a ring of SIDE lines for each."""
    height, width = job.plane.shape
    columns = -(-(width + _HALF) // SIDE)
    for row in range(start, stop):
        y, phase = (row - 1) * _HALF, row % 2 * _HALF
        for first in range(0, columns, _BATCH):
            count = min(_BATCH, columns - first)
            for n in range(2 * count):
                column = first + n // 2
                x, dy, dx = column * SIDE - phase, 0.0, 0.0
                source = job.past if n % 2 else job.plane
                if n % 2:
                    dy, dx = _motion(job, y + _HALF, x + _HALF)
                    drift[n // 2] = job.P[12] if dy or dx else job.P[5]
                blocks.prefetch(source, y + SIDE + n % 2 * _HALF, column * SIDE * _HALF)
                spectrum = dct(fetch_moved(source, y + dy, x + dx, scratch))
                blocks.store(spectra, n * SIDE, 0, spectrum)
            for n in range(count):
                slot = (row * columns + first + n) * SIDE
                _estimate(job, spectra, 2 * n * SIDE, slot, np.float32(drift[n]))
            for n in range(2 * count):
                column, ring = first + n // 2, n % 2 * SIDE
                blocks.prefetch(job.out if n % 2 else job.history, y, column * SIDE * _HALF)
                block = idct(blocks.load(spectra, n * SIDE, 0)) * blocks.load(job.window, 0, 0)
                x = column * SIDE - phase + _HALF
                blocks.overlap(strip, ring + phase, x, block, ring + _HALF - phase)
        for line in range(max(y, 0), min(y + _HALF, height)):
            for ring, target in ((0, job.history), (SIDE, job.out)):
                for x in range(width):
                    target[line, x] = strip[ring + phase + line - y, x + _HALF]


@inline
def _motion(job: _Job, y: int, x: int) -> tuple[float, float]:
    row = min(int(y / (job.zoom_y * SIDE)), job.vectors.shape[0] - 1)
    column = min(int(x / (job.zoom_x * SIDE)), job.vectors.shape[1] - 1)
    return job.vectors[row, column, 0] * job.zoom_y, job.vectors[row, column, 1] * job.zoom_x


@inline
def _estimate(job: _Job, spectra: Array, at: int, slot: int, drift: float) -> None:
    """Replace the spectra of the present and the past by those of the history and the output."""
    P = job.P
    now, past = blocks.load(spectra, at, 0), blocks.load(spectra, at + SIDE, 0)
    point = (blocks.corner(now) / SIDE - job.curve_start) * job.curve_scale + 0.5
    weight = blocks.load(job.precision, 0, 0) * job.curve[int(min(max(point, 0), CURVE_POINTS - 1))]
    blocks.prefetch(job.variance, slot + _BATCH * SIDE, 0)
    doubt = blocks.load_words(job.variance, slot, 0) * (1 / _WORD)

    change = now - past
    surprise = change * change * weight / (doubt * P[14] + 1)
    overall = blocks.total(surprise) / SIDE**2
    excess = maximum(neighbourhood(surprise) * P[1] + (overall * P[2] - P[3]), 0)
    # Misalignment makes an error in proportion to the detail that is there.
    detail = blocks.with_corner(past * past * weight, 0)
    shift = max(overall - P[11], 0) * P[10] / (blocks.total(detail) / SIDE**2 + P[15]) + drift
    prior = doubt + excess * (excess * P[13] + P[4]) + detail * shift
    gain = maximum(1 - 1 / (prior + 1), job.least_gain)
    mean = past + gain * change
    blocks.store_words(job.variance, slot, 0, gain * _WORD)
    blocks.store(spectra, at, 0, mean)

    power = blocks.with_corner(mean * mean * weight, 0)
    signal = maximum(power * P[6] + neighbourhood(power) * P[7] - gain * P[8], 0)
    clean = mean * signal / (signal + gain * P[9])
    blocks.store(spectra, at + SIDE, 0, blocks.with_corner(clean, blocks.corner(mean)))
