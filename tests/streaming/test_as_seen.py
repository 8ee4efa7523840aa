"""Stacks, written as people see them."""

from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, pictures, refusal

from filters import UsageError
from stream import Look, open_source, process


def save(axes="TCYX"):
    """Channel n is a bar in the nth third. It rises from 100 by 100 for each step of time, and by
    20 for each Z plane."""
    sizes = {"T": 4, "Z": 2, "C": 3}
    data = np.full((*(sizes[axis] for axis in axes[:-2]), 48, 96), 100, np.uint16)
    for place in np.ndindex(data.shape[:-2]):
        at = {"T": 3, "Z": 0} | dict(zip(axes, place))
        data[place][12:36, 32 * at["C"] : 32 * at["C"] + 32] += 100 * (at["T"] + 1) + 20 * at["Z"]
    facts = {"axes": axes, "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "TimeIncrement": 30}
    tifffile.imwrite("in.ome.tif", data, metadata=facts, photometric="minisblack")
    return data


@pytest.mark.parametrize("axes", ["TCYX", "CTYX"])
def test_a_video_of_channels_is_their_composite_with_one_range(axes):
    save(axes)
    process("in.ome.tif", "out.mp4", "none")
    bars = pictures("out.mp4")[:, 24, [16, 48, 80]]
    expected = np.multiply.outer([0.25, 0.5, 0.75, 1], [(255, 0, 0), (0, 255, 0), (0, 90, 255)])
    assert bars.shape == expected.shape and np.abs(bars - expected).max() < 10


@pytest.mark.parametrize(("name", "count"), [("out.mkv", 1), ("out.png", 12)])
def test_with_no_look_the_lossless_formats_keep_every_plane(name, count):
    save()
    report = process("in.ome.tif", name, "none")
    assert len(report.written) == count and (count > 1 or len(pictures(name)) == 12)


@pytest.mark.parametrize("axes", ["TZCYX", "TCZYX", "ZCYX"])
def test_the_chosen_channels_colours_levels_and_plane(axes):
    save(axes)
    look = "--show 1:Green:100:610 --show 3:magenta:100:1120 --z-plane 2 --height 96"
    assert livelens(f"process in.ome.tif -o out.png -c none {look}").returncode == 0
    written = sorted(Path().glob("out*.png"))
    assert len(written) == (4 if "T" in axes else 1)
    last = cv2.imread(str(written[-1]))[..., ::-1]
    assert last.shape == (96, 192, 3)
    assert last[48, [32, 96, 160]].tolist() == [[0, 210, 0], [0, 0, 0], [105, 0, 105]]


def test_the_bar_is_true_at_the_outputs_size_and_the_stamp_changes():
    save()
    process("in.ome.tif", "out.png", "none", look=Look("1", None, "white", True, 480))
    first, second, *_ = (cv2.imread(str(each), 0) for each in sorted(Path().glob("out*.png")))
    assert (first[400:] == 255).sum(axis=1).max() == 100  # 5 µm, at 0.05 µm for a pixel.
    assert first[:60].max() == 255 and (first[:60] != second[:60]).any()


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--show 4", "no channel 4"), ("--show 1:gren", "green"), ("--z-plane 2", "no Z plane 2")],
)
def test_a_look_that_cannot_be_is_refused(flags, words):
    save()
    assert words in refusal(livelens(f"process in.ome.tif -o out.mp4 -c none {flags}"), 2)
    assert not list(Path().glob("*.mp4"))


@pytest.mark.parametrize("text", ["", "0", "one", "1:5:2", "1:red:1", "1:1:2:3:4", "1:nan:3"])
def test_a_channel_that_makes_no_sense_is_refused(text):
    with pytest.raises(UsageError):
        Look((text,))


def test_stacks_that_are_not_numbered_parts_are_not_joined_without_a_word(caplog):
    for names, warned in (["run", "run_1"], False), (["control", "treated"], True):
        Path(names[0]).mkdir()
        for name in names:
            tifffile.imwrite(f"{names[0]}/{name}.tif", np.zeros((2, 8, 8), "u2"))
        open_source(names[0]).close()
        assert ("joined into one series" in caplog.text) == warned
