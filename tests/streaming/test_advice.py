from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import ffmpeg, livelens, make_combed, pictures
from scenes import noisy, scene, still, to_bytes, tone
from skimage import data

from benchmarks.quality import lit_scenes
from filters import Frame
from stream import describe, run
from stream.advice import advise

GOOD = (cv2.GaussianBlur(scene(192, 256), (0, 0), 3) - 115) * 2 + 115
Y, X = np.indices(GOOD.shape)
SOURCES = {
    "none": to_bytes(still(GOOD, 6)),
    "denoise": to_bytes(noisy(still(GOOD, 6), 6)),
    "notch": to_bytes(still(GOOD + tone(GOOD.shape, 0.11, 0.07, 8), 6)),
    "denoise,relight": to_bytes(noisy(still(GOOD / 5, 6), 2)),
    "denoise,stretch=saturate=0": np.uint16(
        noisy(still(500 + 90 * np.exp(-((Y % 48 - 24) ** 2 + (X % 48 - 24) ** 2) / 6), 6), 5)
    ),
}


@pytest.mark.parametrize("chain", SOURCES)
def test_advises_only_the_filters_that_help(chain):
    facts = describe(SOURCES[chain][:1])
    assert facts["suggested_chain"] == chain and facts["advice"]
    assert (facts["suggested_preset"] == "fluorescence") == ("saturate" in chain)


def test_video_gets_the_filters_that_follow_the_light_even_if_it_is_good_now():
    color = np.stack([SOURCES["none"]] * 3, axis=3)
    color[:, :30, :30, 0] = 0
    assert describe(color)["suggested_chain"] == "denoise,whitebalance,relight"


def test_auto_says_in_plain_words_what_it_does_to_a_dim_yellow_picture():
    facts = describe([to_bytes(data.astronaut() * (0.4, 0.35, 0.24))])
    words = " ".join(facts["advice"])
    assert "the light looks yellow" in words and "times brighter" in words


def test_auto_stays_linear_on_channels_of_bytes():
    tifffile.imwrite("two.tif", to_bytes([GOOD / 5] * 2), imagej=True, metadata={"axes": "CYX"})
    assert describe("two.tif")["suggested_chain"].endswith("stretch=saturate=0")


def test_a_half_clipped_picture_is_not_well_exposed():
    facts = describe([to_bytes(np.where(X < 130, 255, GOOD))])
    assert facts["exposure"] == "overexposed" and "lower the exposure" in facts["advice"][0]


def test_auto_applies_the_advice_and_loses_no_frame():
    results = {}
    for chain in "auto,negative", "denoise,relight,negative":
        run(iter(SOURCES["denoise"]), chain, results.setdefault(chain, []).append)
    assert all(np.array_equal(a.luma, b.luma) for a, b in zip(*results.values(), strict=True))


def test_auto_chooses_for_each_file_and_records_its_choice():
    for name in "none", "denoise":
        cv2.imwrite(f"{name}.png", SOURCES[name][0])
    livelens("process none.png denoise.png -o out/ -p Auto")
    for name in "none", "denoise":
        assert describe(f"out/{name}.png")["made_by"]["chain"] == name


def test_a_black_opening_does_not_hide_the_cast_of_a_file():
    picture = lit_scenes.fitted(data.camera()[..., None].repeat(3, axis=2)) * (0.9, 0.78, 0.55)
    video = to_bytes([0 * picture] * 15 + [picture] * 45)
    ffmpeg("-f rawvideo -pix_fmt rgb24 -s 320x240 -i - -c:v ffv1 in.mkv", data=video.tobytes())
    assert "the light looks yellow, so most" in str(describe("in.mkv")["advice"])
    run("in.mkv", "auto", (out := []).append)
    assert not out[14].to_array().any() and np.ptp(out[15].to_array().mean(axis=(0, 1))) < 12


def test_auto_deinterlaces_combed_video_unless_that_is_declined():
    make_combed("in.mkv")
    for flag, combed in ("", False), ("--no-deinterlace", True):
        done = livelens(f"process in.mkv -o out.mkv -p auto --overwrite {flag}")
        before, after = (
            np.abs(np.diff(pictures(x), 2, axis=1)).mean() for x in ("in.mkv", "out.mkv")
        )
        assert (after > 0.7 * before) == combed == ("is deinterlaced" not in done.stderr)


def test_its_words_on_the_light_are_true():
    cv2.imwrite("pale.png", to_bytes(110 + 0.55 * data.astronaut()))
    assert "washed out" in str(describe("pale.png")["advice"])
    for gain in np.linspace(0.45, 1, 6):
        frames = [Frame.from_array(to_bytes(gain * data.coffee()[::4, ::4]))] * 3
        assert "1.0 times" not in advise(frames).summary


def test_auto_and_info_take_video_that_changes_size():
    for name, size in ("a", "96x64"), ("b", "128x96"):
        ffmpeg(f"-f lavfi -i testsrc=s={size}:r=10 -frames:v 5 -pix_fmt yuv420p {name}.h264")
    Path("in.h264").write_bytes(Path("a.h264").read_bytes() + Path("b.h264").read_bytes())
    assert describe("in.h264")["suggested_chain"]
    assert run("in.h264", "auto", [].append).frames == 10
