"""In measured data, the denoiser keeps what the input plainly shows."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scenes import noisy, run

from benchmarks.quality.measured import Change, grainy_share, noise_left, share_kept
from filters import Chain, Frame


@settings(max_examples=12)
@given(
    radius=st.floats(3, 14),
    errors=st.floats(5, 12),
    sign=st.sampled_from([1, -1]),
    frames=st.integers(1, 3),
    photons=st.floats(300, 5000),
    seed=st.integers(0, 99),
)
def test_a_cell_keeps_a_change_of_five_standard_errors(radius, errors, sign, frames, photons, seed):
    change = Change(radius, sign * errors, frames, photons=photons, ground=0.4 * photons)
    assert 0.85 < share_kept("denoise", change, seed) < 1.15


@pytest.mark.parametrize("radius", [3, 6])
def test_a_spot_that_appears_from_nothing_is_kept_from_seven_errors(radius):
    assert share_kept("denoise", Change(radius, 7, photons=200)) > 0.85


def test_active_cells_come_back_without_islands_of_grain():
    random, (y, x) = np.random.default_rng(0), np.indices((128, 128))
    cells = np.hypot(y % 32 - 16, x % 32 - 16) < 4
    activity = (random.random((16, 4, 4)) < 0.3).repeat(32, axis=1).repeat(32, axis=2)
    video = np.float32(random.poisson(20 + 4 * cells * activity))
    assert grainy_share(video, np.array(list(map(Chain.parse("denoise"), video)))) < 0.01


def test_plain_noise_is_still_removed():
    assert noise_left("denoise") < 0.1


@pytest.mark.parametrize("effort", ["fast", "standard"])
def test_a_change_of_colour_is_kept_if_the_frames_are_called_measured(effort):
    y, x = np.indices((96, 96))
    cell, kept = np.hypot(y - 48, x - 48) < 12, {}
    video = noisy(np.zeros((13, 3, 96, 96)), 8) + np.reshape([100, 0, 0], (3, 1, 1))
    video[-1, 2] += 4 * cell
    for measured in False, True:
        chain = Chain.parse(f"denoise=effort={effort}")
        *_, last = (chain(Frame(tuple(each), measured=measured)) for each in video)
        kept[measured] = last.planes[2][cell].mean() / video[-1, 2][cell].mean()
    assert kept[False] < 0.85 < kept[True]


def test_floats_keep_the_mean_of_a_cell_with_a_third_of_a_photon():
    y, x = np.indices((96, 96))
    cell = np.hypot(y - 48, x - 48) < 12
    video = np.random.default_rng(0).poisson(0.05 + 0.3 * cell, (30, 96, 96))
    out = run("denoise", video, depth=16)
    for part in np.hypot(y - 48, x - 48) < 9, np.hypot(y - 48, x - 48) > 15:
        assert out[:, part].mean() == pytest.approx(video[:, part].mean(), rel=0.1)
