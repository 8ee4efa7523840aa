import numpy as np
import pytest
from scenes import noisy, psnr, run, scene, still
from scipy import ndimage

CLEAN = noisy(still(scene(360, 320), 20), 1)
ROWS = np.arange(360)[:, None]


def gained(spoiled, truth):
    return psnr(run("destripe", spoiled)[10:], truth[10:]) - psnr(spoiled[10:], truth[10:])


@pytest.mark.parametrize("shape", [(20, 360, 1), (1, 360, 1), (1, 1, 320)])
def test_removes_line_offsets(shape):
    assert gained(CLEAN + noisy(np.zeros(shape), 6, 3), CLEAN) > 10


def test_removes_wide_bands_that_change():
    bands = ndimage.gaussian_filter1d(noisy(np.zeros((20, 360, 1)), 15, 3), 2, axis=1)
    assert gained(CLEAN + bands, CLEAN) > 8


@pytest.mark.parametrize("sharpness", [0.1, 5])
def test_removes_rolling_lamp_bands(sharpness):
    waves = np.sin(ROWS / 11 + 0.7 * np.arange(20)[:, None, None])
    assert gained(CLEAN * (1 + 0.15 * np.tanh(sharpness * waves) / np.tanh(sharpness)), CLEAN) > 15


def test_real_horizontal_edges_stay():
    edges = CLEAN / 2 + 60 * (ROWS > 100) + 40 * (ROWS // 3 == 70) - 35 * (ROWS > 290)
    assert np.array_equal(run("destripe", edges), np.float32(edges))
    spoiled = edges + noisy(np.zeros((20, 360, 1)), 6, 3)
    steps = np.diff((run("destripe", spoiled) - edges)[10:].mean(axis=(0, 2)))
    assert abs(steps).max() < 3 and gained(spoiled, edges) > 9
