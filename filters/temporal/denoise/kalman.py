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
from filters.engine.blocks import SIDE, Block, dct, idct, maximum, neighbourhood
from filters.engine.buffers import Array, empty
from filters.engine.jit import bands, inline, lean_kernel, run_ranges
from filters.temporal.denoise.access import fetch, fetch_moved, new_scratch
from filters.temporal.denoise.noise import CURVE_POINTS, Noise

_HALF = SIDE // 2
_BATCH = 8  # Blocks per pass, so that each pass's code and data stay in the nearest cache.
_WORD = 65535  # Variances are stored as uint16, since memory traffic bounds the speed.

# These weights were fitted together, for PSNR and for the contrast of faint spots, on webcam,
# hand-held, panning and synthetic clips under white, shot and correlated noise.
_NEARBY_CHANGE, _OVERALL_CHANGE, _CHANGE_FLOOR = 0.065, 0.6, 1.8
_DOUBT_LINEAR, _DOUBT_SQUARE = 0.34, 0.18
_OWN_POWER, _NEARBY_POWER, _POWER_FLOOR, _SHRINKAGE = 0.135, 0.145, 3.55, 1.3
_SPOT_TRIGGER, _SPOT_THRESHOLD, _SPOT_SOFTNESS, _SPOT_GAIN = 1.15, 7.65, 0.67, 2.2

_BUMP = np.outer(*[np.sin((np.arange(SIDE) + 0.5) * np.pi / SIDE) ** 0.8] * 2)
_WINDOW = (_BUMP / (_BUMP + np.roll(_BUMP, (_HALF, _HALF), (0, 1)))).astype(np.float32)
_BOX_RESPONSE = (1 + 2 * np.cos(np.arange(SIDE) * np.pi / SIDE)) / 3
_SPOT_RESPONSE = np.outer(_BOX_RESPONSE, _BOX_RESPONSE) ** 4


class _Job(NamedTuple):
    """One plane of one frame."""

    plane: Array
    past: Array
    variance: Array
    vectors: Array
    zoom_y: float
    zoom_x: float
    precision: Array
    spot_precision: float
    curve: Array
    curve_start: float
    curve_scale: float
    least_gain: np.float32
    history: Array
    out: Array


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
            spot_precision=1 / float(np.mean(noise.spectrum * _SPOT_RESPONSE) * strength**2),
            curve=(1 / noise.curve).astype(np.float32),
            curve_start=noise.levels[0],
            curve_scale=(CURVE_POINTS - 1) / max(noise.levels[-1] - noise.levels[0], 1e-20),
            least_gain=np.float32(1 if self._history is None else 1 / frames),
            history=empty(plane.shape),
            out=empty(plane.shape),
        )
        shares = bands(self._rows, _HALF * plane.shape[1], per_core=2)
        strips = {start: empty((2 * SIDE, (self._columns + 2 | 1) * SIDE)) for start, _ in shares}

        def work(start: int, stop: int) -> None:
            spectra = empty((2 * _BATCH * SIDE, SIDE))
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
    start: int, stop: int, job: _Job, strip: Array, spectra: Array, scratch: Array, spots: Array
) -> None:
    """`strip` gathers the overlapping blocks of both results, a ring of SIDE lines for each."""
    height, width = job.plane.shape
    strip[:] = 0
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
                blocks.prefetch(source, y + SIDE + n % 2 * _HALF, column * SIDE * _HALF)
                spectrum = dct(fetch_moved(source, y + dy, x + dx, scratch))
                blocks.store(spectra, n * SIDE, 0, spectrum)
            for n in range(count):
                slot = (row * columns + first + n) * SIDE
                spots[n] = _estimate(job, spectra, 2 * n * SIDE, slot)
            for n in range(2 * count):
                column, ring = first + n // 2, n % 2 * SIDE
                blocks.prefetch(job.out if n % 2 else job.history, y, column * SIDE * _HALF)
                block, x = idct(blocks.load(spectra, n * SIDE, 0)), column * SIDE - phase
                if n % 2 and spots[n // 2]:
                    block = _with_spots(block, fetch(job.plane, y, x, scratch), spots[n // 2])
                block = block * blocks.load(_WINDOW, 0, 0)
                blocks.overlap(strip, ring + phase, x + _HALF, block, ring + _HALF - phase)
        for line in range(max(y, 0), min(y + _HALF, height)):
            _copy(strip[phase + line - y, _HALF:], job.history[line])
            _copy(strip[SIDE + phase + line - y, _HALF:], job.out[line])


@inline
def _copy(source: Array, target: Array) -> None:
    for x in range(len(target)):
        target[x] = source[x]


@inline
def _motion(job: _Job, y: int, x: int) -> tuple[float, float]:
    row = min(int(y / (job.zoom_y * SIDE)), job.vectors.shape[0] - 1)
    column = min(int(x / (job.zoom_x * SIDE)), job.vectors.shape[1] - 1)
    return job.vectors[row, column, 0] * job.zoom_y, job.vectors[row, column, 1] * job.zoom_x


@inline
def _estimate(job: _Job, spectra: Array, at: int, slot: int) -> float:
    """Replace the spectra of the present and the past by those of the history and the output.

    Returns the precision for `_with_spots` if something changed in the block, otherwise zero.
    """
    now, past = blocks.load(spectra, at, 0), blocks.load(spectra, at + SIDE, 0)
    point = (blocks.corner(now) / SIDE - job.curve_start) * job.curve_scale + 0.5
    scale = job.curve[int(min(point, CURVE_POINTS - 1)) if point > 0 else 0]
    weight = blocks.load(job.precision, 0, 0) * scale

    change = now - past
    surprise = change * change * weight
    overall = blocks.total(surprise) / SIDE**2
    excess = neighbourhood(surprise) * _NEARBY_CHANGE + (overall * _OVERALL_CHANGE - _CHANGE_FLOOR)
    excess = maximum(excess, 0)
    blocks.prefetch(job.variance, slot + _BATCH * SIDE, 0)
    doubt = blocks.load_words(job.variance, slot, 0) * (1 / _WORD)
    doubt = doubt + excess * (excess * _DOUBT_SQUARE + _DOUBT_LINEAR)
    # The gain is also the variance of the new mean.
    gain = maximum(1 - 1 / (doubt + 1), job.least_gain)
    mean = past + gain * change
    blocks.store_words(job.variance, slot, 0, gain * _WORD)
    blocks.store(spectra, at, 0, mean)

    power = blocks.with_corner(mean * mean * weight, 0)
    signal = power * _OWN_POWER + neighbourhood(power) * _NEARBY_POWER - gain * _POWER_FLOOR
    signal = maximum(signal, 0)
    clean = mean * signal / (signal + gain * _SHRINKAGE)
    blocks.store(spectra, at + SIDE, 0, blocks.with_corner(clean, blocks.corner(mean)))
    return scale * job.spot_precision * (overall > _SPOT_TRIGGER or job.least_gain == 1)


@inline
def _with_spots(clean: Block, seen: Block, precision: float) -> Block:
    """A small flash is faint in every coefficient, yet plain in space. Put back what was lost."""
    lost = neighbourhood(neighbourhood(seen - clean)) * (1 / 81)
    excess = maximum(lost * lost * (precision / _SPOT_THRESHOLD) - 1, 0)
    return clean + lost * (_SPOT_GAIN - _SPOT_GAIN * _SPOT_SOFTNESS / (excess + _SPOT_SOFTNESS))
