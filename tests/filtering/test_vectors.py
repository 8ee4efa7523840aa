"""The values that kernels hold in vector registers, and what is built on them, against SciPy."""

import numba
import numpy as np
import pytest
from scipy import ndimage

from filters.engine import blocks, lines, sampling
from filters.engine.layers import Layer


def random(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def test_block_operations():
    @numba.njit
    def work(plane, out):
        block = blocks.load(plane, 1, 2)
        blocks.store(out, 0, 0, 2 - block * blocks.total(block))
        blocks.store(out, 16, 0, 0.25 * block + 0.75 * blocks.load(plane, 1, 3))
        blocks.store(out, 32, 0, blocks.column(plane, 2, 0) * blocks.row(plane, 3, 0))
        blocks.store(out, 48, 0, blocks.rows_total(block))

    work(plane := random(20, 24), out := np.empty((49, 16), np.float32))
    block = plane[1:17, 2:18]
    expected = [
        2 - block * block.sum(),
        0.25 * block + 0.75 * plane[1:17, 3:19],
        np.outer(plane[2, :16], plane[3, :16]),
        block.sum(axis=0),
    ]
    assert np.allclose(out, np.vstack(expected), atol=1e-4)


@numba.njit
def enlarge(stack, factor, out):
    for y in range(out.shape[1]):
        for x in range(0, out.shape[2], 16):
            lines.write(out, 0, y, x, lines.enlarged_at(stack, 0, y, x, factor, factor))


@pytest.mark.parametrize("factor", [1, 2, 4, 8, 16])
@pytest.mark.parametrize("width", [1, 5, 16, 37])
def test_lines_interpolate_and_never_write_past_a_row(width, factor):
    stack, out = random(1, 3, width), np.full((2, 3 * factor, width * factor), 9, np.float32)
    enlarge(stack, factor, out)
    expected = ndimage.zoom(stack[0], factor, order=1, mode="nearest", grid_mode=True)
    assert np.allclose(out[0], expected, atol=1e-5) and (out[1] == 9).all()


@pytest.mark.parametrize("shape", [(1, 1), (5, 31), (6, 34), (9, 99)])
def test_halving(shape):
    stack = expected = random(2, *shape)
    for axis in 1, 2:
        expected = ndimage.correlate1d(expected, sampling.LOW, axis, mode="nearest", origin=-1)
    assert np.allclose(sampling.halve(stack), expected[:, ::2, ::2], atol=1e-5)


@pytest.mark.parametrize("side", [1, 3])
def test_a_layer(side):
    stack, weight, bias = random(5, 7, 37), random(8, 5, side, side), random(8)
    expected = [
        sum(ndimage.correlate(plane, taps, mode="nearest") for plane, taps in zip(stack, each))
        for each in weight
    ]
    out = Layer(weight, bias)(stack[:2], stack[2:], least=0)
    assert np.allclose(out, np.maximum(expected + bias[:, None, None], 0), atol=1e-4)
