"""Colour follows brightness, and the default chain does not repaint."""

import cv2
import numpy as np
import pytest
from scenes import luma, noisy, psnr, run, scene, still, to_bytes
from skimage import data

from benchmarks.quality import camera_model, harm
from benchmarks.quality.clahe import contrast
from filters import DEFAULT_CHAIN, Chain, Frame, create
from filters.color import BT2020, PQ, Color
from stream import load_preset
from stream.convert.visible import tone_mapped

TAN = scene()[..., None] / 225 * np.array([2696, 1694, 1209])
Y, X = np.indices((120, 160))


def hsv(picture):
    return cv2.cvtColor(np.float32(picture / picture.max()), cv2.COLOR_RGB2HSV)


@pytest.mark.parametrize("scale", [1 / 16, 1, 16, 1 / 65536])
@pytest.mark.parametrize(
    "chain",
    [DEFAULT_CHAIN, "stretch", "equalize", "gamma=0.8", "contrast=1.2:0", "localeq", "homomorphic"],
)
def test_hue_and_saturation_hold_at_any_depth(chain, scale):
    picture = (TAN * scale).astype({1 / 16: np.uint8, 1 / 65536: np.float32}.get(scale, np.uint16))
    out = Chain.parse(chain)(picture)
    shown = (out.max(axis=2) < 0.95 * out.max()) & (out.min(axis=2) > 0.05 * out.max())
    hue, saturation, _ = np.median(hsv(out)[shown], axis=0)
    assert hue == pytest.approx(19.6, abs=1.2) and saturation == pytest.approx(0.552, rel=0.06)


def test_12_bit_colour_comes_out_as_it_would_at_full_scale():
    narrow, full = (Chain.parse(DEFAULT_CHAIN)(np.uint16(TAN) * gain) for gain in (1, 16))
    assert np.abs(narrow.astype(int) - full).mean() < 150


def test_tone_mapping_keeps_the_hue_of_bright_colours():
    def pq(light):
        power = (light / 10_000) ** 0.1593017578125
        return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375

    signal = np.float32(pq(np.outer([50, 400, 2000], [1, 0.45, 0.1])))[None]
    frame = Frame((signal[..., 0],) * 3, depth=32, color=Color(BT2020, BT2020, PQ)).with_rgb(signal)
    assert np.ptp(hsv(tone_mapped(frame).to_array())[..., 0]) < 1


@pytest.mark.parametrize("skin", harm.SKINS)
def test_skin_keeps_its_tone(skin):
    lightness, saturation = harm.skin_change(skin)
    assert lightness < 5 and saturation < 10


def test_the_default_adds_contrast_and_lifts_what_is_dim_or_flat():
    picture = data.camera().astype(float)
    for changed, least in (picture, 1.04), (picture / 4 + 90, 1.2), (picture / 4, 1.7):
        video = still(changed, 11)
        assert contrast(run("clahe", video)) > least * contrast(video)
    assert luma("clahe", picture / 4).mean() > 1.7 * picture.mean() / 4


def test_a_wall_is_not_mottled():
    wall = 150 + X / 8 + cv2.GaussianBlur(noisy(0.0 * X, 6), (0, 0), 3)
    picture = np.hstack([wall, data.camera()[100:220, 150:310]])
    blotches = [
        (p - cv2.blur(p, (21, 21)))[15:-15, 15:120].std() for p in (picture, luma("clahe", picture))
    ]
    assert blotches[1] < 1.15 * blotches[0]


def test_a_still_view_from_a_compressed_camera_gets_calmer():
    view = still(to_bytes(data.coffee()[100:292, 150:406] / 2 + 60), 30)
    video = camera_model.shoot(view, "H.264")[0][0].astype(float)
    videos = video, run("denoise", video), run(DEFAULT_CHAIN, video)
    before, cleaned, after = (np.abs(np.diff(np.rint(v[15:]), axis=0)).mean() for v in videos)
    assert max(cleaned, after) < 0.8 * before


def test_whitebalance_finds_the_light_despite_a_large_coloured_thing():
    greys = np.dstack([scene()] * 3)
    greys[:, :60] *= (0.9, 0.45, 0.1)
    out = create("whitebalance")(to_bytes(greys * (1.1, 0.95, 0.7))).astype(float)
    assert np.ptp(out[:, 70:].mean(axis=(0, 1))) < 10  # From 48: a little warmth is left.


def test_whitebalance_from_a_given_grey():
    picture = np.uint8([[[160, 128, 90], [80, 64, 45], [255, 255, 255]]])
    assert create("whitebalance", "160/128/90")(picture).tolist() == [
        [[133] * 3, [67] * 3, [255] * 3]
    ]


def test_saturation_and_contrast_follow_their_formulas():
    picture = np.uint8([[[150, 120, 100]]])
    grey = picture @ [0.299, 0.587, 0.114]
    assert np.abs(create("saturation", 2)(picture) - (2.0 * picture - grey)).max() <= 0.51
    assert np.allclose(luma("contrast=2:100", scene()), 2 * scene() - 100, atol=1e-3)


def test_hotpixels_go_and_real_spots_stay():
    spots = 150 * np.exp(-((Y % 40 - 20) ** 2 + (X % 40 - 20.3) ** 2) / (2 * 0.9**2))
    truth = noisy(40 + spots, 2)
    spoiled = truth.copy()
    spoiled[3::37, 5::41] += 90
    spoiled[0, 0], spoiled[70, 90] = 255, 0
    out = luma("hotpixels", spoiled)
    assert np.abs(out - truth).max() < 8
    assert np.array_equal(out[spots > 1], np.float32(truth)[spots > 1])


def test_hotpixels_go_from_a_colour_camera():
    sent, truth = camera_model.shoot(np.full((1, 192, 256, 3), 70, np.uint8), "poor sensor")
    out = create("hotpixels")(Frame((sent[0][0], sent[1][0] - 128.0, sent[2][0] - 128.0)))
    assert (out.luma > truth[0][0] + 45).sum() < (sent[0][0] > truth[0][0] + 45).sum() / 4


def test_brightfield_keeps_a_white_background_white_and_evens_it():
    specimen = np.hypot(Y - 60, X - 80) < 25
    slide = np.where(specimen, scene() * 0.8, 242) * (1 - ((X - 80) / 240) ** 2)
    out = run(load_preset("brightfield"), noisy(still(slide, 4), 1.5))[-1]
    assert psnr(out[np.hypot(Y - 60, X - 80) > 32], 242) > 38
