"""The trainer's simulator, which needs no PyTorch."""

import numpy as np
import pytest
from skimage import data

from training import variations
from training.scenes import Material
from training.simulator import SIDE, UNIT, simulate

MATERIAL = Material([data.coffee(), data.astronaut()], [], [])


def test_a_seed_gives_the_same_clip_and_another_gives_another():
    first, again, other = (simulate(MATERIAL, seed, 3)[1] for seed in (0, 0, 1))
    assert all(map(np.array_equal, first, again))
    assert not np.array_equal(first.luma[0], other.luma[0])


def test_clips_run_from_clean_to_very_noisy_with_the_truth_at_their_level():
    clips = [simulate(MATERIAL, 0, index)[1] for index in range(24)]
    noises = [(clip.luma[:, 0] / UNIT - clip.luma[:, 1] / UNIT) * 255 for clip in clips]
    assert all(noise.shape[1:] == (SIDE, SIDE) for noise in noises)
    assert min(map(np.std, noises)) < 1 and max(map(np.std, noises)) > 15
    assert max(abs(noise.mean()) for noise in noises) < 1.5


def test_variations_keep_a_clip_and_its_truth_together():
    (_, clip), (_, other) = (simulate(MATERIAL, 0, index) for index in (1, 2))
    random = np.random.default_rng(0)
    cleared, scrolled = variations.cleared(clip, random), variations.scrolled(clip, random)
    assert np.array_equal(*np.split(cleared.chroma, 2, axis=1))
    assert abs(cleared.luma[:, 0] - clip.luma[:, 1].clip(0, UNIT)).mean() < 4 * UNIT / 255
    assert np.diff(scrolled.luma, axis=1).std() == pytest.approx(np.diff(clip.luma, axis=1).std())
    swapped = variations.with_colour_noise_of(other, clip).chroma
    assert np.array_equal(
        swapped[0, :2] - clip.chroma[0, 2:], np.subtract(*np.split(other.chroma[0], 2))
    )
