"""The projections focus and mosaic, from file to file."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import ffmpeg, livelens, refusal
from skimage import data

import stream
from benchmarks import specimens
from filters.gathering.mosaic import filter as stitching
from stream.sinks import pyramid

SLIDE = np.hstack([data.immunohistochemistry(), data.astronaut()])[:400, :760]
GREY = np.uint16(SLIDE[..., 1]) * 16 + 100
CORNERS = [(top, left) for top in (0, 110, 220) for left in (0, 130, 260, 390, 520)]
CALIBRATED = {"imagej": True, "resolution": (2, 2)}


def tiles(order=range(15)):
    return np.array([GREY[y : y + 180, x : x + 240] for y, x in np.take(CORNERS, order, 0)])


def write_tiles(folder, pictures):
    Path(folder).mkdir()
    for number, each in enumerate(pictures):
        tifffile.imwrite(f"{folder}/{number}.tif", each, metadata={"unit": "um"}, **CALIBRATED)


def test_a_video_of_a_sweep_gives_one_sharp_picture_and_so_does_a_batch():
    truth = SLIDE[:256, :384]
    video = np.array(list(specimens.sweep(truth, np.linspace(0, 1, 16), 0.03, 1)))
    ffmpeg("-f rawvideo -pix_fmt rgb24 -s 384x256 -i - -crf 8 in.mp4", data=video.tobytes())
    assert livelens("process in.mp4 -o sharp.png --project focus").returncode == 0
    assert specimens.scored(cv2.imread("sharp.png")[..., ::-1], truth)[0] > 32
    assert livelens("process in.mp4 -o out/ --format png --project focus").returncode == 0
    assert np.array_equal(cv2.imread("out/in.png"), cv2.imread("sharp.png"))


@pytest.mark.parametrize("kind", ["u2", "i2", "f4"])
def test_a_stack_gives_each_time_and_channel_with_its_planes_taken_alike(kind):
    sharp = GREY[:128, :192].astype(np.float32)
    stack = np.zeros((2, 3, 2, 128, 192), kind)
    for t, z in np.ndindex(2, 3):
        stack[t, z, 0] = sharp if z == t + 1 else cv2.GaussianBlur(sharp, (0, 0), 4)
        stack[t, z, 1] = 1000 * (z + 1)  # It has no detail of its own to go by.
    facts = {"axes": "TZCYX", "unit": "um", "finterval": 5}
    tifffile.imwrite("in.tif", stack, metadata=facts, **CALIBRATED)
    assert "changed by focus stacking" in livelens("process in.tif -o o.tif --project focus").stderr
    out = tifffile.imread("o.tif")
    assert out.shape == (2, 2, 128, 192) and out.dtype == kind
    assert np.abs(out[:, 0] - sharp).mean() < 15
    assert np.median(out[:, 1], axis=(1, 2)) == pytest.approx([2000, 3000], abs=150)
    with stream.open_source("o.tif") as source:
        assert next(iter(source)).pixel_size == 0.5 and source.stack.interval == 5


@pytest.mark.parametrize("seed", range(3))
def test_tiles_in_any_order_keep_their_depth_and_strays_are_counted(seed):
    stray = np.uint16(data.coins()[:180, :240]) * 16
    write_tiles("tiles", np.random.default_rng(seed).permutation([*tiles(), stray]))
    said = livelens("process tiles -o whole.tif --project mosaic").stderr
    assert "1 of 16 frames could not be placed" in said and "changed by stitching" in said
    whole = tifffile.imread("whole.tif")
    assert whole.dtype == np.uint16 and whole.shape == GREY.shape
    assert np.abs(whole.astype(int) - GREY).mean() < 8
    with stream.open_source("whole.tif") as source:
        assert next(iter(source)).pixel_size == 0.5


def test_pictures_that_do_not_overlap_are_refused():
    write_tiles("tiles", tiles([0, 4, 12]))
    result = livelens("process tiles -o whole.tif --project mosaic --no-measured")
    assert "overlap" in refusal(result) and not Path("whole.tif").exists()


@pytest.mark.parametrize("is_huge", [False, True])
def test_a_large_mosaic_is_a_tiled_pyramid_with_all_its_channels(is_huge, monkeypatch):
    monkeypatch.setattr(pyramid, "_LARGE_PIXELS", 10**5)
    monkeypatch.setattr(stitching, "_WHOLE_PIXELS", 10**5 if is_huge else 10**9)
    facts = {"axes": "TCYX", "unit": "um"}
    tifffile.imwrite("in.tif", np.stack([tiles(), tiles() // 2], 1), metadata=facts, **CALIBRATED)
    stream.process("in.tif", "whole.tif", project="mosaic")
    with tifffile.TiffFile("whole.tif") as file:
        full, half = (each.asarray() for each in file.series[0].levels)
        assert file.is_ome and file.pages.first.is_tiled and file.series[0].axes == "CYX"
        assert 'PhysicalSizeX="0.5"' in file.ome_metadata
    assert np.abs(full - np.array([GREY, GREY // 2], int)).mean() < 8
    assert np.abs(half[0] - cv2.resize(GREY, (380, 200)).astype(int)).mean() < 10
    if is_huge:
        for rest in "-o no.tif -c gamma=2", "-o no.png":
            result = livelens(f"process in.tif {rest} --project mosaic --no-measured")
            assert "too large" in refusal(result)
