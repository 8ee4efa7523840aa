"""Automatic ranges: steady in time, shared along Z, and unmoved by samples out of range."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from media import pictures
from scenes import noisy, run, scene

import stream
from filters import Chain, Frame
from filters.color import Color
from stream.convert.visible import DimRange

Y, X = np.indices((96, 128))
SPOTS = np.exp(-((Y % 32 - 16) ** 2 + (X % 32 - 16) ** 2) / 8)
SHARES = np.array([0.1, 0.4, 1, 0.6, 0.2])


def process_spots(axes, **chain):
    planes = noisy(500 + 2000 * SHARES[:, None, None] * SPOTS, 4).astype(np.uint16)
    tifffile.imwrite("in.tif", planes, imagej=True, metadata={"axes": axes})
    stream.process("in.tif", chain.pop("output", "out.tif"), **chain)


def shares(planes):
    heights = np.array([plane[SPOTS > 0.99].mean() - np.median(plane) for plane in planes])
    return heights / heights.max()


@pytest.mark.parametrize("axes", ["ZYX", "TYX"])
@pytest.mark.parametrize("preset", ["fluorescence", "auto"])
def test_planes_keep_their_relative_brightness(preset, axes):
    process_spots(axes, chain=stream.load_preset(preset))
    assert np.allclose(shares(out := tifffile.imread("out.tif")), SHARES, atol=0.02)
    assert out.max() > 60_000


@pytest.mark.parametrize(
    "chain", ["stretch=saturate=0.01", "contrast=0.5,stretch=saturate=0", "clahe=1"]
)
def test_a_z_stack_shares_one_range_wherever_the_filter_stands(chain):
    process_spots("ZYX", chain=chain)
    assert np.allclose(shares(tifffile.imread("out.tif")), SHARES, atol=0.06)


@pytest.mark.parametrize("chain", ["equalize", "match", "threshold", "relight=0"])
def test_a_level_means_the_same_in_every_z_plane(chain):
    process_spots("ZYX", chain=chain)
    before, after = (tifffile.imread(name).ravel() for name in ("in.tif", "out.tif"))
    assert (np.diff(after[np.argsort(before)].astype(int)) >= 0).all()


def test_a_z_stack_shares_one_range_in_a_video_for_people():
    process_spots("ZYX", chain="none", output="out.mp4")
    assert np.allclose(shares(pictures("out.mp4")[..., 1]), SHARES, atol=0.05)


def thermal():
    """Something hot comes into view for half of every second, and a speck flickers."""
    video = noisy(np.array([7000 + 3 * scene(96, 128)] * 150), 5)
    video[np.arange(150) % 30 >= 15, 40:70, 50:90] += 1500
    video[::2, :3, :3] -= 20
    return video


def test_stretch_does_not_pump():
    wall = run("stretch", thermal(), depth=16)[45:, 5:30].mean(axis=(1, 2))
    assert np.ptp(wall) < 0.02 * wall.mean()


def test_display_levels_do_not_pump():
    levels = DimRange(follows=True)
    assert len(set([levels(Frame((each,), depth=16)) for each in thermal()][15:])) == 1


def test_equalize_does_not_jump():
    wall = run("equalize", thermal(), depth=16)[30:, 5:30].mean(axis=(1, 2))
    assert np.abs(np.diff(wall)).max() < 0.01 * wall.mean()


def test_a_range_narrows_again_once_the_hot_thing_has_gone():
    video = np.concatenate([thermal()[15:30], *[thermal()[:15]] * 10])
    assert run("stretch", video, depth=16)[-1].max() > 60_000


@pytest.mark.parametrize("chain", ["stretch", "equalize", "relight"])
def test_samples_below_black_and_above_white_throw_nothing(chain):
    running, means, dim = Chain.parse(chain), [], scene(96, 128) / 6
    for index in range(8):
        luma, tint = dim - 5, np.full((48, 64), 1.0)
        luma[: index % 2], luma[-1, : index % 3] = -18, 270
        frame = replace(Frame((luma, tint, -tint)), color=Color(limited=True))
        means.append(running(frame).luma.mean())
    assert min(means) > 60 and np.ptp(means) < 0.05 * min(means)


def test_equalize_survives_a_change_in_the_scale_of_float_data():
    picture = scene(96, 128) / 255
    below = np.where((Y == 0) & (X == 0), -0.01, picture)
    first, second = run("equalize", [picture, below], depth=32)
    assert np.abs(first - second).mean() < 0.01
