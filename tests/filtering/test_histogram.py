import cv2
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scenes import color_scene, luma, noisy, run, scene, still, to_bytes
from scipy import ndimage

from filters import Chain, Frame, create
from filters.gamut import relight


def test_equalize_gives_the_worked_values():
    picture = np.uint8([[33, 32, 58, 43], [39, 99, 33, 63], [21, 31, 55, 33], [58, 58, 63, 99]])
    expected = [[85, 34, 187, 119], [102, 255, 85, 221], [0, 17, 136, 85], [187, 187, 221, 255]]
    assert create("equalize")(picture).tolist() == expected
    counts = [790, 1023, 850, 656, 329, 245, 122, 81]
    frame = Frame((np.repeat(np.arange(8), counts).reshape(64, 64),), depth=3)
    mapped = create("equalize", "cdf")(frame).to_array().ravel()
    assert mapped[np.cumsum(counts) - 1].tolist() == [1, 3, 5, 6, 6, 7, 7, 7]


def test_equalize_agrees_with_opencv():
    picture = to_bytes(scene())
    assert np.abs(luma("equalize", picture) - cv2.equalizeHist(picture)).max() < 0.51


def test_match_gives_the_worked_values():
    frame = Frame((np.arange(4).reshape(2, 2),), depth=2)
    assert create("match", histogram="0|0.5|0.5|0")(frame).to_array().tolist() == [[1, 1], [2, 2]]


def test_match_takes_the_quantiles_of_a_reference():
    picture, reference = to_bytes(scene()), to_bytes(scene(seed=3) / 2)
    own = np.searchsorted(np.sort(picture, axis=None), picture, "right")
    assert np.array_equal(
        create("match", reference)(picture), np.sort(reference, axis=None)[own - 1]
    )


@pytest.mark.parametrize("size", [3, 11, 41])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_localeq_equals_a_recount(size, dtype):
    top = np.iinfo(dtype).max
    picture = (scene(37, 50) * top / 255).astype(dtype)
    windows = sliding_window_view(np.pad(picture, size // 2, "symmetric"), (size, size))
    expected = (windows <= picture[..., None, None]).mean(axis=(2, 3)) * top
    assert np.abs(create("localeq", size)(picture) - expected).max() < 0.52


def test_localstats_follows_its_rule():
    picture = scene()
    picture[20:60, 30:90] /= 6
    mean, deviation = (ndimage.generic_filter(picture, each, 3) for each in (np.mean, np.std))
    chosen = (mean <= 0.4 * picture.mean()) & (abs(deviation / picture.std() - 0.21) <= 0.19)
    assert chosen.sum() > 100
    assert (abs(luma("localstats", picture) - np.where(chosen, 4, 1) * picture) > 0.01).sum() <= 2


@pytest.mark.parametrize("shape", [(128, 160), (121, 163), (480, 640)])
@pytest.mark.parametrize(("clip", "tiles"), [(2, 8), (4, 3), (0, 4), (40, 1)])
def test_clahe_without_guards_is_opencvs(shape, clip, tiles):
    picture = to_bytes(scene(*shape))
    ours = luma(f"clahe={clip}:{tiles}:smooth=1:guard=0", picture)
    assert np.abs(ours - cv2.createCLAHE(clip, (tiles, tiles)).apply(picture)).max() <= 1.01


def test_clahe_flickers_less_and_keeps_contrast():
    video = still(to_bytes(scene(240, 320)), 30)
    for index, frame in enumerate(video):
        frame[80:150, 8 * index : 8 * index + 50] = 20
    ours, theirs = run("clahe=3", video), np.array([*map(cv2.createCLAHE(3).apply, video)], float)
    unchanged = np.diff(video[10:], axis=0) == 0
    flicker = [abs(np.diff(each[10:], axis=0))[unchanged].mean() for each in (ours, theirs)]
    assert flicker[0] < flicker[1] / 2
    assert np.diff(ours[-1]).std() > 0.9 * np.diff(theirs[-1]).std()


def test_clahe_leaves_flat_noise_alone():
    video = to_bytes(noisy(np.full((4, 240, 320), 100), 4))
    assert run("clahe=3", video)[-1].std() < 4.4 < cv2.createCLAHE(3).apply(video[-1]).std() / 2


def test_clahe_adapts_at_once_to_a_cut():
    second = scene(seed=7) / 2
    assert abs(run("clahe", [scene()] * 12 + [second])[-1] - luma("clahe", second)).mean() < 0.5


def test_clahe_has_no_seams():
    ramp = np.add.outer(np.linspace(0, 90, 240), np.linspace(40, 140, 320))
    assert abs(np.diff(luma("clahe=3", ramp), 2)).max() < 1


@pytest.mark.parametrize(
    "convert", [lambda p: np.uint16(p * 3 + 400), lambda p: np.float32(p / 900)]
)
def test_clahe_uses_the_occupied_range(convert):
    out = create("clahe")(Frame.from_array(convert(scene())))
    assert np.ptp(out.luma) > 0.9 * out.peak
    assert np.corrcoef(out.luma.ravel(), scene().ravel())[0, 1] > 0.9


def test_clahe_keeps_hue():
    picture = to_bytes(color_scene(120, 160) * np.array([1.7, 0.7, 0.2]))
    hues = [
        cv2.cvtColor(np.float32(each), cv2.COLOR_RGB2HSV)
        for each in (picture, Chain.parse("clahe=4")(picture))
    ]
    vivid = hues[1][..., 1] * hues[1][..., 2] > 40
    turn = (hues[0] - hues[1])[..., 0][vivid]
    assert abs((turn + 180) % 360 - 180).max() < 2


@pytest.mark.parametrize("steps", [(1, 1), (1, 2), (2, 2), (1, 4), (4, 4)])
def test_clahe_relights_colour_as_every_other_filter_does(steps):
    whole = Frame.from_array(to_bytes(scene(603, 517)[..., None] * [0.9, 0.6, 0.4]))
    frame = Frame((whole.luma, *(plane[:: steps[0], :: steps[1]] for plane in whole.chroma)))
    fused = create("clahe", clip=3)(frame)
    assert np.abs(fused.chroma[1] - frame.chroma[1]).mean() > 2
    assert np.allclose(fused.chroma, relight(frame, fused.luma).chroma, atol=0.3)


def test_clahe_does_not_strengthen_bands_or_grain():
    wall = 60 + np.indices((240, 320))[1] / 8
    for fault in noisy(np.zeros((240, 1)), 2) + 0 * wall, noisy(0 * wall, 2):
        out = luma("clahe", wall + fault)
        assert np.diff(out, axis=0).std() / out.mean() < 1.05 * np.diff(fault, axis=0).std() / 80


def test_slow_bands_of_a_lamp_get_no_stronger():
    turns = np.arange(240) / 90 + np.arange(75)[:, None] / 30
    video = noisy(scene(240, 320) * (1 + 0.05 * np.sin(2 * np.pi * turns))[..., None], 2)
    before, after = (x[15:].mean(axis=2).std(axis=0).mean() for x in (video, run("clahe", video)))
    assert after < before
