from dataclasses import replace

import numpy as np
import pytest
from scenes import color_scene, luma, run, scene, tone
from scipy import ndimage
from skimage.measure import block_reduce

from filters import Chain, Frame, create

PICTURE = color_scene(48, 64)
FLAT = np.full((400, 500), 100.0)
EXACT = {
    "crop=20:10:3:5": PICTURE[5:15, 3:23],
    "crop": PICTURE[12:36, 16:48],
    "crop=100:10:50:45": PICTURE[38:],
    "flip": PICTURE[:, ::-1],
    "flip=vertical": PICTURE[::-1],
    "rotate": np.rot90(PICTURE, -1),
    "rotate=-90": np.rot90(PICTURE),
    "scale=2:method=nearest": PICTURE.repeat(2, 0).repeat(2, 1),
    "scale=32": block_reduce(PICTURE, (2, 2, 1), np.mean),
    "pixelate=4": block_reduce(PICTURE, (4, 4, 1), np.mean).repeat(4, 0).repeat(4, 1),
    "pixelate=4:antialias=0": PICTURE[::4, ::4].repeat(4, 0).repeat(4, 1),
}


@pytest.mark.parametrize("chain", EXACT)
def test_geometry(chain):
    assert np.abs(Chain.parse(chain)(PICTURE) - EXACT[chain].astype(float)).max() <= 0.501


def test_rotation_by_any_angle():
    expected = ndimage.rotate(scene(), -17, reshape=False, order=1, mode="reflect")
    assert np.abs(luma("rotate=17", scene()) - expected).max() < 1


@pytest.mark.parametrize(
    ("chain", "pixels"),
    [("scalebar", 100), ("scalebar=0.25", 80), ("scale=0.5,scalebar=length=30", 30)],
)
def test_the_scale_bar_has_its_true_length(chain, pixels):
    out = Chain.parse(chain)(replace(Frame((FLAT,)), pixel_size=0.5)).luma
    assert (out == 255).sum(axis=1).max() == pixels


@pytest.mark.parametrize(
    ("settings", "mean", "variance"),
    [
        ("gaussian:8", 0, 64),
        ("erlang:a=0.5:b=3", 6, 12),
        ("exponential:a=0.2", 5, 25),
        ("uniform:a=-4:b=20", 8, 48),
        ("poisson:10", 0, 100 * 100 / 127.5),
        ("periodic:10", 0, 50),
    ],
)
def test_noise_has_its_mean_and_variance(settings, mean, variance):
    noise = luma(f"noise={settings}", FLAT) - 100
    assert noise.mean() == pytest.approx(mean, abs=0.1)
    assert noise.var() == pytest.approx(variance, rel=0.02)


def test_impulses_bands_and_waves():
    specks, bands = luma("noise=impulse:10%", FLAT), luma("noise=banding:6", FLAT)
    assert [(specks == level).mean() for level in (0, 100, 255)] == pytest.approx(
        [0.05, 0.9, 0.05], abs=0.003
    )
    assert not np.ptp(bands, axis=1).any() and bands.std() == pytest.approx(6, rel=0.1)
    waves = luma("noise=periodic:9:period=10:angle=0:roll=0", FLAT)
    assert np.allclose(waves, FLAT + tone(FLAT.shape, 0.1, 0, 9), atol=1e-3)


def test_noise_is_seeded():
    first, again, other = (run(create("noise", seed=seed), [FLAT] * 2) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[0], first[1]) and not np.array_equal(first, other)
