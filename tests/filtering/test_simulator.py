"""The trainer's simulator, which needs no PyTorch."""

import numpy as np
from skimage import data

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
