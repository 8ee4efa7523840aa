"""Focus stacking and stitching, on a simulated microscope."""

import cv2
import numpy as np
import pytest
from skimage import data

from benchmarks import specimens
from filters import Frame, create
from filters.gathering.mosaic import atlas

SPECIMEN = data.immunohistochemistry()[:256, :384]
SLIDE = np.hstack([data.immunohistochemistry(), data.astronaut()])[:400, :760]
VIEW = 180, 240


def gathered(name, pictures):
    running = create(name)
    troubles = [running(each) is not None and running.work.trouble for each in pictures]
    return running.work, troubles


def decibels(work, truth):
    return specimens.scored(work.result().luma, truth, 12)[0]


@pytest.mark.parametrize(
    "foci",
    [
        np.linspace(0, 1, 20),
        np.r_[np.linspace(0.5, 1, 6), np.linspace(1, 0, 9)],
        np.r_[np.linspace(0, 1, 14), [0.4] * 60],
    ],
    ids=["steadily", "to and fro", "and then resting"],
)
def test_a_sweep_with_breathing_and_shake_is_sharp_everywhere(foci):
    pictures = list(specimens.sweep(SPECIMEN, foci, 0.03, 1))
    work, troubles = gathered("focusstack", pictures)
    assert decibels(work, SPECIMEN) > 32.5 > specimens.scored(pictures[0], SPECIMEN)[0] + 4
    assert not any(troubles) and work.progress == "nothing is soft"


def test_resting_removes_grain_evenly():
    ground = np.full_like(SPECIMEN, 120)
    ground[:, :100] = SPECIMEN[:, :100]
    work, _ = gathered("focusstack", [specimens.filmed(np.float32(ground), n) for n in range(25)])
    empty = work.result().luma[:, 160:]
    assert empty.std() < 1.2 and cv2.blur(np.abs(empty - 120), (16, 16)).max() < 1.6


def test_a_highlight_gets_no_halo():
    dark = np.full_like(SPECIMEN, 40)
    dark[:, :80], dark[122:134, 224:236] = SPECIMEN[:, :80], 255
    luma = gathered("focusstack", specimens.sweep(dark, np.linspace(1, -0.1, 20)))[0].result().luma
    around = luma[108:148, 210:250].copy()
    around[11:29, 11:29] = 40
    assert np.abs(cv2.blur(around, (3, 3)) - 40).max() < 6 and luma[125:131, 227:233].min() > 240


def test_a_specimen_that_is_moved_away_leaves_the_stack_as_it_was():
    running, sweep = create("focusstack"), list(specimens.sweep(SPECIMEN, [0, 0.2, 0.4, 0.6]))
    before = list(map(running, sweep[:3]))[-1]
    for other in data.coffee()[:256, :384], np.full_like(SPECIMEN, 200):
        assert np.array_equal(running(other), before) and "moved away" in running.status
    assert not np.array_equal(running(sweep[3]), before) and "soft" in running.status


def test_the_hatching_marks_the_soft_side_only():
    picture = SPECIMEN.copy()
    picture[:, 192:] = cv2.GaussianBlur(SPECIMEN, (0, 0), 5)[:, 192:]
    marks = np.abs(create("focusstack", mark=True)(picture).astype(int) - picture).max(axis=2) > 9
    assert not marks[:, :150].any() and marks[:, 250:].mean() > 0.1


def slid(path, slide=SLIDE):
    return list(specimens.views(slide, VIEW, np.asarray(path, float)))


def test_three_rows_come_out_even_and_true_whatever_the_exposure():
    pictures = slid(specimens.rows_of(SLIDE, VIEW, 80))
    exposures = np.where(np.arange(80) % 30 < 18, 1, 0.8)
    work, troubles = gathered("mosaic", [np.uint8(x * e) for x, e in zip(pictures, exposures)])
    score, stretch = specimens.scored(work.result().luma, SLIDE, 12)
    assert score > 35 and stretch < 0.5 and not any(troubles)


def test_a_hand_that_turns_the_slide_is_followed():
    path = specimens.rows_of(SLIDE[20:-20, 20:-20], VIEW, 80) + 20
    work, _ = gathered("mosaic", slid(np.column_stack([path, 3 * np.sin(np.arange(80) / 20)])))
    assert specimens.scored(work.result().luma, SLIDE[24:-24, 24:-24], 12)[0] > 31


def test_on_empty_glass_it_adds_nothing_and_finds_its_place_again():
    slide = np.hstack([SLIDE[:, :400], np.full((400, 500, 3), 220, np.uint8), SLIDE[:, 400:]])
    lefts = [*range(10, 1000, 30), *[100] * 4]
    work, troubles = gathered("mosaic", slid([(left, 100) for left in lefts], slide))
    assert all(troubles[14:33]) and not troubles[-1]
    assert 400 < work.result().shape[1] < 640


def test_a_start_on_empty_glass_does_not_hold_it_up():
    blank = slid([(0, 0)] * 3, np.full_like(SLIDE, 220))
    work, troubles = gathered("mosaic", blank + slid([(20 * n, 50) for n in range(12)]))
    assert not any(troubles[6:]) and work.result().shape[1] > 400


def test_blurred_frames_do_not_replace_sharp_ones():
    there = slid([(12 * n, 50) for n in range(20)])
    back = [cv2.blur(each, (5, 1)) for each in slid([(12 * n + 6, 58) for n in range(18, 0, -1)])]
    truth = SLIDE[50:230, :460]
    alone, both = (decibels(gathered("mosaic", x)[0], truth) for x in (there, there + back))
    assert both > alone - 0.5


def test_a_lattice_is_followed_by_going_on_from_the_last_place():
    y, x = np.indices((400, 760))
    lattice = np.dstack([np.uint8(60 + 120 * ((x % 20 < 8) & (y % 20 < 8)))] * 3)
    work, _ = gathered("mosaic", slid([(3 * n, 0) for n in range(40)], lattice))
    assert abs(work.result().shape[1] - 357) <= 8 and work.survey.guesses > 20


def test_at_its_limit_it_stops_growing_and_keeps_the_map(monkeypatch):
    monkeypatch.setattr(atlas, "MOST_TILES", 1)
    work, troubles = gathered("mosaic", slid([(25 * n, 50 + n) for n in range(20)]))
    assert any("limit" in each for each in troubles) and 450 < work.result().shape[1] <= 512


def test_the_map_is_shown_whole_and_can_be_seen_at_full_size():
    running = create("mosaic")
    shown = [running(Frame.from_array(x)) for x in slid([(25 * n, 50) for n in range(20)])][-1]
    height, width = shown.atlas.shape
    close = shown.atlas.part((0.4, 0.45, 100 / width, 50 / height), (50, 100))
    likeness = cv2.matchTemplate(Frame.from_array(SLIDE).luma, close.luma, cv2.TM_CCOEFF_NORMED)
    assert shown.shape == VIEW and likeness.max() > 0.93
    assert create("negative")(shown).atlas is None
