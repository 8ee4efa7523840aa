import cv2
import numpy as np
import pytest
from scenes import moved, noisy, run, scene, still

from filters import Chain, Frame, LivelensError, UsageError, create

VIDEO = noisy(still(scene(30, 40), 12), 10)
PICTURE = scene(240, 320)
INNER = np.s_[20:-20, 20:-20]


@pytest.mark.parametrize("frames", [1, 4, 7])
@pytest.mark.parametrize("mode", ["mean", "median", "max", "min"])
def test_average_combines_exactly_the_last_frames(mode, frames):
    expected = [getattr(np, mode)(VIDEO[max(0, n + 1 - frames) : n + 1], axis=0) for n in range(12)]
    assert np.allclose(run(f"average={frames}:{mode}", VIDEO), expected, atol=1e-3)


def test_average_stacks_and_decays():
    assert np.allclose(run("average=2:stack", VIDEO)[-1], VIDEO.mean(axis=0), atol=1e-3)
    step = run("average=4:exponential", [np.zeros((2, 2))] * 6 + [np.full((2, 2), 64)] * 2)
    assert step[-2:, 0, 0].tolist() == [16, 28]


def test_average_can_be_shortened_while_running():
    chain = Chain.parse("average=8")
    run(chain, VIDEO[:-1])
    chain[0].frames = 3
    assert np.allclose(run(chain, VIDEO[-1:])[0], VIDEO[-3:].mean(axis=0), atol=1e-3)


def test_average_refuses_a_history_that_is_too_large():
    with pytest.raises(UsageError, match="use up to 258"):
        create("average", 4000)(np.zeros((1080, 1920), np.uint8))


def test_lock_makes_a_drifting_specimen_stackable():
    random, chain = np.random.default_rng(0), Chain.parse("stabilize=mode=lock,average=mode=stack")
    shifts = [np.zeros(2), *(random.uniform(-3, 3, 2) + 0.2 * n for n in range(35))]
    for seed, shift in enumerate(shifts):
        out = chain(Frame((noisy(moved(PICTURE, *shift), 10, seed),)))
        assert np.hypot(*(chain[0].shift - shift)) < 0.25
    assert np.std((out.luma - PICTURE)[INNER]) < 1.15 * 10 / 6


def test_lock_follows_the_specimen_and_not_the_dust():
    y, x = np.indices(PICTURE.shape)
    dust = np.where(np.hypot(y % 70 - 30, x % 83 - 41) < 4, 0.45, 1)
    specimen, chain = cv2.GaussianBlur(PICTURE, (0, 0), 2) / 3 + 80, Chain.parse("stabilize=lock")
    for n in range(30):
        chain(Frame((noisy(moved(specimen, 0.3 * n, -0.4 * n) * dust, 2, n),)))
        assert chain[0].shift == pytest.approx([0.3 * n, -0.4 * n], abs=1)


def test_lock_holds_a_few_faint_spots():
    random, spots = np.random.default_rng(0), np.zeros((240, 320))
    spots[random.integers(20, 220, 10), random.integers(20, 300, 10)] = 900
    spots, chain = cv2.GaussianBlur(spots, (0, 0), 1.5) + 20, Chain.parse("stabilize=lock")
    for n, shift in enumerate([np.zeros(2), *random.uniform(-3, 3, (20, 2))]):
        chain(Frame((noisy(moved(spots, *shift), 6, n),)))
        assert chain[0].shift == pytest.approx(shift, abs=0.5)


def test_lock_takes_a_new_view_after_a_cut():
    other = scene(240, 320, seed=8)
    out = run("stabilize=lock", [PICTURE] * 3 + [other] * 7 + [moved(other, 2, -3)])
    assert abs(out[-1] - other)[INNER].mean() < 0.3


def test_smooth_removes_shake_and_follows_a_pan():
    random, chain, shown = np.random.default_rng(0), Chain.parse("stabilize=smooth:10"), []
    for n in range(60):
        shift = random.uniform(-3, 3, 2) + np.array([0, 1.5 * n])
        chain(Frame((moved(PICTURE, *shift),)))
        shown.append(shift - chain[0].shift)
    steps = np.diff(shown[30:], axis=0)
    assert steps.std(axis=0).max() < 0.6 and steps[:, 1].mean() == pytest.approx(1.5, abs=0.2)


def test_deflicker_holds_brightness_but_ignores_a_visitor():
    gains = 1 + 0.2 * np.sin(2.1 * np.arange(60))
    video = noisy(gains[:, None, None] * PICTURE * 0.8, 2)
    video[45:, 100:160, 100:160] *= 0.6
    corner = run("deflicker", video)[30:, :80].mean(axis=(1, 2))
    assert corner.std() / corner.mean() < 0.005


def test_subtract_takes_each_kind_of_reference():
    assert np.allclose(
        run("subtract=previous:gain=2", VIDEO)[1:], 128 + 2 * np.diff(VIDEO, axis=0), atol=1e-3
    )
    assert np.allclose(run("subtract=first:absolute", VIDEO), abs(VIDEO - VIDEO[0]), atol=1e-3)
    steady = PICTURE + (VIDEO - VIDEO.mean(axis=0))[:, :1, :1] / 10
    assert np.allclose(
        run("subtract", steady)[-1], 128 + steady[-1] - steady[:-1].mean(axis=0), atol=1e-3
    )
    assert np.allclose(run(create("subtract", VIDEO[5]), VIDEO), 128 + VIDEO - VIDEO[5], atol=1e-3)


def test_logic_masks_colour_too():
    picture, mask = np.full((4, 4, 3), (200, 50, 20), np.uint8), np.uint8(255 * np.eye(4))
    assert np.abs(create("logic", mask=mask)(picture) - picture * np.eye(4)[..., None]).max() <= 1


def test_flatfield_removes_shading_and_hot_pixels():
    y, x = np.mgrid[-1:1:240j, -1:1:320j]
    shading, dark = 1 - 0.2 * (x * x + y * y), 8 + x
    dark[50, 60] = 90
    picture, flat = 120 * shading + dark, 200 * shading + dark
    picture[50, 60] = 255
    assert np.allclose(
        run(create("flatfield", flat, dark), [picture]), 120 * shading.mean(), rtol=0.005
    )
    assert np.allclose(run(create("flatfield", dark=dark), [picture]), 120 * shading, rtol=0.005)
    assert np.allclose(run(create("flatfield", 200 * shading), [90 * shading]), 90 * shading.mean())


def test_flatfield_evens_out_colour():
    tinted = (
        np.linspace([150, 120, 100], [100, 120, 150], 64)[None].repeat(32, axis=0).astype(np.uint8)
    )
    assert np.ptp(create("flatfield", tinted)(tinted)[:, 4:-4], axis=(0, 1)).max() <= 3


def test_a_reference_of_another_size_is_refused():
    with pytest.raises(LivelensError, match="flat is 4x3 but the picture is 320x240"):
        create("flatfield", np.ones((3, 4)))(PICTURE)
