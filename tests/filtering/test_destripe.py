import numpy as np
import pytest
from scenes import noisy, psnr, run, scene, still
from scipy import ndimage
from skimage import data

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


def test_removes_lines_that_vary_along_their_length_and_run_into_white():
    truth = CLEAN[0].copy()
    truth[:, 200:] = 255
    along = 1 + np.sin(np.arange(320) / 45 + noisy(np.zeros((360, 1)), 2, 5)) * 0.8
    spoiled = np.where(truth < 255, truth + along * noisy(np.zeros((360, 1)), 7, 3), 255)
    out = run("destripe", [spoiled])[0]
    stripes = [np.diff(each - truth, axis=0).std() for each in (spoiled, out)]
    assert stripes[1] < stripes[0] / 4 and np.abs(out[:, 215:] - 255).max() < 1


def test_rolling_bands_are_not_turned_into_standing_ones():
    picture = data.astronaut()[:360, :, 1] * 0.8 + 20
    time, row = np.indices((30, 360, 1))[:2]
    video = noisy(picture * (1 + 0.06 * np.sin(2 * np.pi * (3.3 * row / 360 + time / 3.1))), 3)
    errors = (run("destripe=rows", video) - picture)[18:].mean(axis=2)
    assert errors.mean(axis=0).std() < 0.5 and errors.std() < 1
