import cv2
import numpy as np
import pytest
from scenes import color_scene, luma, run, scene, to_bytes
from skimage.filters import threshold_otsu

from filters import Chain, create

FORMULAS = {
    "negative": lambda r, top: top - r,
    "log": lambda r, top: top * np.log1p(r) / np.log1p(top),
    "exp": lambda r, top: (1 + top) ** (r / top) - 1,
    "gamma=0.4": lambda r, top: top * (r / top) ** 0.4,
    "gamma=2.5:gain=1.2": lambda r, top: 1.2 * top * (r / top) ** 2.5,
    "brightness=-20": lambda r, top: r - 20,
    "brightness=20%": lambda r, top: r + top / 5,
    "stretch=50:200": lambda r, top: (r - 50) * top / 150,
    "curve=20%/60%": lambda r, top: top * np.interp(r / top, [0, 0.2, 1], [0, 0.6, 1]),
    "threshold=100": lambda r, top: top * (r >= 100),
    "slice=100:150": lambda r, top: top * ((r >= 100) & (r <= 150)),
    "slice=100:150:7:keep=1": lambda r, top: np.where((r >= 100) & (r <= 150), 7, r),
    "bitplane=0": lambda r, top: top * (r % 2),
    "bitplane=5": lambda r, top: top * (r // 32 % 2),
    "posterize=2": lambda r, top: r - r % ((top + 1) / 4),
    "logic=and:value=240": lambda r, top: r.astype(int) & 240,
    "logic=or:value=9": lambda r, top: r.astype(int) | 9,
    "logic=xor:value=-1": lambda r, top: top - r,
}


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("chain", FORMULAS)
def test_follows_its_formula_at_every_level(chain, dtype):
    top = np.iinfo(dtype).max
    levels = np.arange(top + 1.0).reshape(16, -1)
    expected = np.clip(FORMULAS[chain](levels, top), 0, top)
    assert np.abs(Chain.parse(chain)(levels.astype(dtype)) - expected).max() < 0.52


def test_float_data_keeps_its_precision():
    picture = np.random.default_rng(0).uniform(0.001, 1, (30, 30)).astype(np.float32)
    assert np.allclose(create("gamma", 0.4)(picture), picture**0.4, atol=1e-5)


def test_automatic_threshold_is_otsus():
    picture = to_bytes(scene())
    assert np.array_equal(create("threshold")(picture) > 0, picture > threshold_otsu(picture))


def test_automatic_stretch_uses_percentiles_and_restarts_at_a_cut():
    first, second = scene(), scene(seed=5) / 3
    low, high = np.percentile(second, [1, 99])
    expected = ((second - low) * 255 / (high - low)).clip(0, 255)
    assert np.abs(run("stretch=saturate=1", [first] * 5 + [second])[-1] - expected).max() < 1


@pytest.mark.parametrize("membership", create("fuzzy").parameters["membership"].options)
def test_fuzzy_darkens_dark_and_brightens_bright(membership):
    levels = np.arange(256.0)[None]
    out = luma(f"fuzzy={membership}", levels)[0]
    assert (np.diff(out) >= -1e-3).all() and np.allclose(out + out[::-1], 255, atol=0.01)
    assert (out[1:127] < levels[0, 1:127]).all()


def test_fuzzy_is_the_weighted_mean_of_its_rules():
    # A quarter of the way up is wholly dark, one third grey and not bright.
    assert luma("fuzzy=triangular:0.25", np.full((2, 2), 63.75)) == pytest.approx(
        127.5 / 4, abs=0.1
    )


def test_colour_is_inverted_dropped_or_mapped():
    picture = color_scene()
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    assert np.array_equal(create("negative")(picture), 255 - picture)
    assert np.abs(create("gray")(picture) - grey[..., None].astype(int)).max() <= 1
    assert set(np.unique(create("threshold")(picture))) == {0, 255}
    mapped = cv2.applyColorMap(grey, cv2.COLORMAP_MAGMA)[..., ::-1]
    assert np.array_equal(create("colormap", name="magma")(grey), mapped)
