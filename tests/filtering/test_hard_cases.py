"""Kinds of picture that throw a denoiser, and its choice of effort."""

import numpy as np
import pytest
from scenes import noisy, psnr, run, scene, still
from skimage import data

from benchmarks import sharp
from benchmarks.quality import camera, camera_model, hard, harm
from filters import Chain, Frame, create
from filters.base import Economy
from filters.temporal.denoise import filter as denoise_filter


@pytest.mark.parametrize("effort", ["fast", "standard"])
@pytest.mark.parametrize("shape", ["bars", "a disc"])
def test_the_picture_inside_a_mask_is_as_clean_as_when_cropped(shape, effort):
    assert hard.lost_to_a_mask(f"denoise=effort={effort}", shape) < 0.75


@pytest.mark.parametrize("effort", ["auto", "fast", "standard"])
def test_the_frame_after_a_cut_is_as_clean_as_a_fresh_start(effort):
    assert hard.lost_to_a_cut(f"denoise=effort={effort}") < 0.05


def test_a_change_of_light_or_a_large_intruder_is_no_cut():
    picture = scene(192, 256)
    lit, entered = picture + 25, picture.copy()
    entered[:, :70] = 240
    for changed in lit, entered:
        video = noisy(np.array([*still(picture, 12), changed]), 10)
        kept, fresh = (run("denoise", each)[-1, :, 100:] for each in (video, video[-1:]))
        assert psnr(kept, changed[:, 100:]) > psnr(fresh, changed[:, 100:]) + 1


def test_thin_coloured_lines_keep_their_colour():
    assert hard.thread_colour_kept("denoise") > 0.6


def test_a_faint_streak_stays_and_leaves_no_trail():
    kept, trail = hard.streak_kept("denoise")
    assert kept > 0.61 and abs(trail) < 0.05


@pytest.mark.parametrize("extra", ["bead", "border"])
def test_far_off_values_do_not_switch_cleaning_off(extra):
    assert hard.left_beside("denoise", extra) < 1.25 * hard.left_beside("denoise", "nothing") < 0.2


@pytest.mark.parametrize("effort", ["fast", "standard"])
@pytest.mark.parametrize("name", ["text, 9 px", "terminal", "dense table", "chart"])
def test_a_scrolling_screen_is_left_alone(name, effort):
    picture, denoise = harm.pictures()[name], create("denoise", effort=effort)
    for top in 0, 3, 5, 9, 10:
        view = picture[top : top + 400]
        assert psnr(denoise(view), view) > 50


def test_fast_is_nearly_as_clean_as_standard_on_a_sharp_view():
    view = np.array(list(sharp.frames("sharp", 20, 360, 640)))
    sent, (truth, *_) = camera_model.shoot(view, "MJPEG")
    fast, standard = (
        psnr(camera.filtered(f"denoise=effort={each}", sent)[0][10:], truth[10:])
        for each in ("fast", "standard")
    )
    assert fast > standard - 0.8


@pytest.mark.parametrize("hurried", [False, True])
@pytest.mark.parametrize(
    ("shape", "depth", "fast"),
    [((720, 1280), 8, True), ((480, 640), 8, False), ((720, 1280), 16, False)],
)
def test_auto_is_fast_for_large_ordinary_video_alone(shape, depth, fast, hurried, monkeypatch):
    asked, decide = [], denoise_filter.decide
    monkeypatch.setattr(
        denoise_filter, "decide", lambda *x: asked.append(x[2].halvings) or decide(*x)
    )
    chain = Chain.parse("denoise")
    chain.hurried = hurried
    run(chain, noisy(np.full((2, *shape), 100), 5), depth)
    assert asked == [fast and hurried, fast]  # In a file, the first frame may be a still.
    chain.economy = Economy.FAST_CLEANING
    run(chain, noisy(np.full((1, *shape), 100), 5, 1), depth)
    assert chain[0].cleans_less != fast


def test_a_change_of_effort_keeps_what_was_averaged():
    picture, denoise = data.gravel()[:161, :223] / 2 + 60, create("denoise")
    efforts = [*["standard"] * 16, "fast", "fast", "best", "fast", "standard"]
    errors = []
    for effort, frame in zip(efforts, noisy(still(picture, len(efforts)), 10)):
        denoise.set(effort=effort)
        errors.append(np.std(denoise(Frame((frame,))).luma - picture))
    assert max(errors[16:]) < 1.25 * errors[15] < 0.6 * errors[0]


@pytest.mark.parametrize("steps", [(2, 2), (1, 2), (1, 1)])
def test_the_last_step_of_economy_is_still_cleaner_than_a_sharp_input(steps):
    picture, denoise = data.coffee()[40:311, 90:477].astype(float), create("denoise")
    truth = [picture[..., 1], *(picture[:: steps[0], :: steps[1], n] / 3 - 30 for n in (0, 2))]
    denoise.economy = max(Economy)
    for seed in range(0, 24, 3):
        out = denoise(Frame(tuple(noisy(x, 6, seed + n) for n, x in enumerate(truth))))
    assert all(np.std(plane - x) < 5.5 for plane, x in zip(out.planes, truth, strict=True))


@pytest.mark.parametrize("scene", sharp.SCENES)
def test_the_last_step_of_economy_loses_little_and_keeps_what_was_averaged(scene):
    sent, (truth, *_) = camera_model.shoot(np.array(list(sharp.frames(scene, 22, 360, 640))), "raw")

    def scores(steps):
        chain, found = Chain.parse("denoise"), []
        for chain.economy, true, y, cb, cr in zip(steps, truth, *sent):
            found.append(psnr(chain(Frame((y, cb - 128.0, cr - 128.0))).luma, true))
        return np.array(found[10:])

    fast, lean = Economy.FAST_CLEANING, Economy.LEAN_CLEANING
    stepped = scores([fast] * 10 + [lean] * 8 + [fast] * 4)
    lost = scores([fast] * 22) - stepped
    assert lost.mean() < 2 and lost[-1] < 0.7
    assert stepped.min() > psnr(sent[0], truth) + 2
