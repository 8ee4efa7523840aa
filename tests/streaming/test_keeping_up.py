"""Stepping down before frames drop, and showing a picture before anything is compiled."""

import subprocess
import sys
import time
from contextlib import closing
from itertools import islice, pairwise
from pathlib import Path

import cv2
import numpy as np
import pytest
from scenes import noisy, scene

from filters import Chain, Filter, Frame, create
from filters.base import MOST_ECONOMY, Economy
from stream.convert.screen import to_bgra
from stream.pipeline.governor import Governor
from stream.pipeline.overlap import Overlap
from stream.sources.demo import DemoSource


def simulate(costs, seconds=300, slowdown=lambda time: 1, recording=False, lags=None):
    """A 30 fps camera, and a chain that takes `costs[economy]` ms. Gives levels and drops."""
    chain, random, levels, late, dropped = Chain(), np.random.default_rng(0), [], 0.0, 0
    governor, lags = Governor(chain), [] if lags is None else lags
    for index in range(30 * seconds):
        spent = costs[chain.economy] / 1000 * slowdown(index / 30) * random.uniform(0.9, 1.1)
        late = max(late + 30 * spent - 1, 0)
        room = max(governor.backlog, governor.reserve)
        dropped, late = dropped + max(late - room, 0), min(late, room)
        governor(spent, 1 / 30, int(late), 0, recording)
        lags.append(late)
        levels.append(chain.economy)
    return levels, dropped


@pytest.mark.parametrize(
    ("costs", "level"),
    [
        ((20, 15, 10, 7), 0),
        ((32, 23, 20, 13), 1),
        ((60, 40, 28, 24), 2),
        ((70, 50, 35, 28), MOST_ECONOMY),
    ],
)
def test_it_settles_where_there_is_room_and_does_not_hunt(costs, level):
    levels, dropped = simulate(costs)
    assert dropped == 0 and np.median(levels) == level
    assert sum(a != b for a, b in pairwise(levels[30 * 60 :])) <= 4


def test_it_steps_back_up_once_the_computer_is_free():
    levels, dropped = simulate((20, 15, 10, 7), 40, lambda time: 2 if 5 < time < 15 else 1)
    assert dropped == 0 and levels[30 * 14] >= 2 and levels[-1] == 0


def test_one_stall_does_not_keep_it_down():
    levels, _ = simulate((18, 15, 12, 10), 40, lambda time: 5 if 5 < time < 5.3 else 1)
    assert max(levels) > 0 and levels[-1] == 0


def test_a_recording_rides_out_seconds_in_which_the_computer_is_taken():
    costs, taken = (60, 40, 26, 22), lambda time: 3 if 20 < time < 20.9 else 1
    assert simulate(costs, 60, taken)[1] > 15
    assert simulate(costs, 60, taken, recording=True)[1] == 0


def test_a_recording_is_spared_the_visible_step_for_a_passing_stall():
    costs, stalls = (60, 40, 26, 22), lambda time: 2 if time % 10 > 9.7 else 1
    assert MOST_ECONOMY in simulate(costs, 60, stalls)[0][150:]
    assert MOST_ECONOMY not in simulate(costs, 60, stalls, recording=True)[0][300:]


def test_a_chain_that_stays_too_slow_drops_evenly_and_stops_lagging():
    lags = []
    simulate((20,) * 4, 40, lambda time: 2.5 if time > 10 else 1, recording=True, lags=lags)
    assert max(lags) > 20 and max(lags[30 * 20 :]) <= 2 and np.diff(lags).min() > -1


def cleaned(text, economy=lambda index: 0):
    """The error in each frame of a slow pan in noise of 10."""
    chain, wide, errors = Chain.parse(text), scene(160, 280), []
    for index in range(36):
        truth, chain.economy = wide[:, index : index + 240], economy(index)
        result = chain(Frame((noisy(truth, 10, index),)))
        errors.append(float(np.std(result.luma - truth)))
    return np.array(errors)


def test_every_effort_cleans_a_pan_and_auto_is_standard_on_a_small_one():
    fast, standard, best = (
        cleaned(f"denoise=effort={e}")[20:].mean() for e in ("fast", "standard", "best")
    )
    assert best < standard < 2.6 and fast < 2.6
    assert cleaned("denoise")[20:].mean() == pytest.approx(standard, rel=0.02)


def test_a_change_of_effort_is_clean_from_its_first_frame():
    errors = cleaned("denoise", lambda index: Economy.FAST_CLEANING * (16 <= index < 26))
    assert errors[16:].max() < 5 and errors[-1] < 1.1 * errors[15]
    assert cleaned("denoise", lambda index: MOST_ECONOMY - 1)[-1] < 5
    assert cleaned("denoise", lambda index: MOST_ECONOMY)[-1] < 8


def test_no_step_down_brings_the_grain_back():
    """On the demo's plain ground, through the whole chain: contrast must not undo the cleaning."""
    chain, grain = Chain.parse("notch,denoise,clahe"), []
    for index, frame in enumerate(islice(DemoSource(live=False), 65)):
        chain.economy = min(index // 15, MOST_ECONOMY)
        patch = chain(frame).luma[8:40, 400:900]
        grain.append(float(np.diff(patch).std()))
    before = np.diff(frame.luma[8:40, 400:900]).std()
    assert max(grain[15:]) < before / 8


def test_an_effort_that_is_asked_for_never_depends_on_timing():
    steady, pressed = (
        cleaned("denoise=effort=standard", lambda _, n=n: n) for n in (0, MOST_ECONOMY)
    )
    assert np.array_equal(steady, pressed)


@pytest.mark.parametrize("shape", [(1, 1), (17, 30), (31, 45), (40, 33), (100, 170)])
@pytest.mark.parametrize("chroma", [0, 2])
def test_the_screen_scales_as_opencv_does(shape, chroma):
    random = np.random.default_rng(0)
    planes = random.uniform(0, 255, (31, 45)), *random.uniform(-60, 60, (chroma, 16, 23))
    frame = Frame(planes if shape != (1, 1) else tuple(plane[:1, :1] for plane in planes))
    scaled = frame.map_planes(lambda plane: cv2.resize(plane, shape[::-1]))
    expected = np.atleast_3d(scaled.to_array()).astype(int)
    assert np.abs(to_bgra(frame, shape)[..., 2::-1] - expected).max() <= 1


def test_nothing_is_left_to_compile_once_the_default_chain_is_warm():
    code = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from skimage import data
from benchmarks.quality import camera_model
from filters import DEFAULT_CHAIN, Chain, Frame

chain = Chain.parse(f"noise=periodic:8,{DEFAULT_CHAIN},deflicker,whitebalance,relight")
chain.warm_up()
chain.filters[-2].set(warmth=9)
chain.filters[-1].set(exposure=0.1)
Dispatcher.compile = None
view = np.array([data.coffee()[100:292, 150 + n : 406 + n] for n in range(18)])
for index, (y, cb, cr) in enumerate(zip(*camera_model.shoot(view, "H.264")[0])):
    chain.economy = index // 5
    chain(Frame((y, cb - 128.0, cr - 128.0)))
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])


def test_overlapping_frames_stay_in_order_when_a_filter_fails():
    seen = []

    class Failing(Filter):
        name = "failing"

        def apply(self, frame):
            assert frame.time != 3
            return frame

    class Slow(Filter):
        name = "slow"

        def apply(self, frame):
            time.sleep(0.05 * (frame.time in (2, 3)))
            seen.append(frame.time)
            return frame

    chain = Chain([Failing(), Slow(), create("negative")])
    chain.on_error = lambda *_: None
    with closing(Overlap(chain)) as overlap:
        for index in range(8):
            list(overlap.push(Frame((np.zeros((2, 2)),), index)))
        list(overlap.drain())
    assert seen == list(range(8))
