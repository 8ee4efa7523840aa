"""Projections, boxes and lines, against NumPy and SciPy."""

import csv
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, make_clip, pictures, refusal
from scipy import ndimage

from filters import Frame, UsageError
from stream import measure, open_source, process
from stream.calibration import shading_of
from stream.measuring import Table

DATA = np.random.default_rng(0).integers(100, 4000, (4, 3, 2, 24, 32)).astype(np.uint16)
NAMES = ["=1+1;=cmd", "MARCH1"]


@pytest.fixture
def stack():
    facts = {"axes": "TZCYX", "TimeIncrement": 60, "PhysicalSizeZ": 2, "Channel": {"Name": NAMES}}
    facts |= {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25}
    tifffile.imwrite("in.ome.tif", DATA, metadata=facts, photometric="minisblack")
    return "in.ome.tif"


@pytest.mark.parametrize("how", ["max", "mean"])
@pytest.mark.parametrize(("over", "axis", "axes"), [("z", 1, "TCYX"), ("time", 0, "ZCYX")])
def test_a_projection_keeps_values_and_calibration(stack, how, over, axis, axes):
    process(stack, "out.ome.tif", "none", project=f"{how}-{over}")
    with tifffile.TiffFile("out.ome.tif") as written:
        assert written.series[0].axes == axes
        assert np.allclose(written.asarray(), getattr(DATA, how)(axis=axis), rtol=1e-6, atol=0)
        text = written.ome_metadata
    assert 'PhysicalSizeX="0.5"' in text and "MARCH1" in text
    assert ("TimeIncrement" in text, "PhysicalSizeZ" in text) == (over == "z", over == "time")


def test_a_projection_over_time_takes_in_the_range_and_is_then_filtered():
    make_clip("in.mkv", "-c:v ffv1 -pix_fmt bgr0")
    done = livelens("process in.mkv -o out.png -c negative --project Max --start .2 --duration .5")
    assert done.returncode == 0, done.stderr
    assert np.array_equal(pictures("out.png")[0], 255 - pictures("in.mkv")[2:7].max(axis=0))
    assert "try max-time" in refusal(livelens("process in.mkv -o z.png --project max-z"), 2)
    assert "max-z" in refusal(livelens("process in.mkv -o z.png --project sum"), 2)


def test_what_is_not_a_number_is_left_out():
    data = np.float32([np.full((8, 8), 2), np.full((8, 8), 4)])
    data[0, :4] = np.nan
    tifffile.imwrite("in.tif", data, imagej=True, metadata={"axes": "ZYX"})
    process("in.tif", "out.tif", "none", project="mean")
    assert tifffile.imread("out.tif")[3:5, 0].tolist() == [4, 3]
    assert measure("in.tif", "flip", box=(0, 0, 8, 8)).inputs[""].tolist() == [2, 4]


def test_a_box_gives_true_counts_at_true_times_and_names_stay_text(stack):
    table = measure(stack, "flip,brightness=10", box=(2, 3, 5, 7), plane={"Z": 1})
    with table.save("out.csv").open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    expected = DATA[:, 1, :, 3:10, 25:30].mean(axis=(2, 3))
    places = [[n + 1, 60 * n] for n in range(4)]
    assert np.allclose(np.float64(rows), np.hstack([places, expected, expected + 10]))
    assert headings[:3] == ["frame", "time (s)", "input Z 2 =1+1; =cmd (counts)"]


def test_several_boxes_give_their_means_less_the_background_and_as_df_over_f(stack):
    boxes = {"=cell": (2, 3, 5, 7), "ground": (20, 10, 4, 4), "other": (9, 9, 1, 1)}
    data = DATA.astype(np.float32) + 5000
    data[..., 10:14, 20:24] /= 10
    tifffile.imwrite("in.tif", data, imagej=True, metadata={"axes": "TZCYX"})
    with open_source("in.tif", project="max-z") as source:
        table = measure(source, "brightness=10", boxes=boxes, background="ground", baseline=2)
    with table.save("out.csv").open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    columns, flat = dict(zip(headings, np.float64(rows).T)), data.max(axis=1)[:, 1]
    cell, ground = flat[:, 3:10, 2:7].mean(axis=(1, 2)), flat[:, 10:14, 20:24].mean(axis=(1, 2))
    signal = cell - ground
    assert np.allclose(columns["output =cell channel 2 (counts)"], cell + 10)
    assert np.allclose(columns["input =cell channel 2 less background (counts)"], signal)
    for side in "input", "output":
        found = columns[f"{side} =cell channel 2 (dF/F)"]
        assert np.allclose(found, signal / signal[:2].mean() - 1, atol=1e-5)
    assert Path("out.csv.txt").read_text().splitlines()[:4] == [
        "source: in.tif",
        "chain: brightness=offset=10",
        "projection: max-z",
        "place of =cell: left 2, top 3, width 5, height 7 (px)",
    ]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"boxes": []}, "no box"),
        ({"boxes": [(0, 0, 2.5, 2)]}, "whole numbers"),
        ({"boxes": [(0, 0, 2, 2)], "background": "ground"}, "choose from: Box 1"),
        ({"box": (0, 0, 2, 2), "baseline": 0}, "1 or more"),
        ({"box": (0, 0, 2, 2), "boxes": [(0, 0, 2, 2)]}, "one thing"),
        ({"line": (0, 0, 2, 2), "baseline": 3}, "for boxes"),
    ],
)
def test_boxes_that_make_no_sense_are_refused(stack, asked, words):
    with pytest.raises(UsageError, match=words):
        measure(stack, **asked)


def test_a_time_that_is_not_known_is_not_made_up():
    for n in range(3):
        cv2.imwrite(f"f{n}.png", np.full((8, 8, 3), (10, 20, 30 + n), np.uint8))
    table = measure("f%d.png", box=(1, 1, 3, 3))
    assert list(table.places) == ["frame"] and table.inputs["red"].tolist() == [30, 31, 32]
    with pytest.raises(UsageError, match="outside"):
        measure("f0.png", box=(6, 6, 3, 3))


def test_a_profile_follows_its_line_in_micrometres(stack):
    table = measure(stack, line=(28, 2, 4, 20), plane={"Z": 0, "C": 1})
    ys, xs = np.linspace((2, 28), (20, 4), 31).T
    expected = ndimage.map_coordinates(DATA[0, 0, 1].astype(float), [ys, xs], order=1)
    assert np.allclose(table.inputs["Z 1 MARCH1"], expected)
    assert table.places["distance (µm)"][-1] == pytest.approx(np.hypot(12, 4.5))


def test_calibrated_values_stand_beside_the_counts():
    facts = {"cf": 0, "c0": -10, "c1": 2, "vunit": "photons"}
    tifffile.imwrite("in.tif", np.full((8, 8), 50, np.uint16), imagej=True, metadata=facts)
    measure("in.tif", box=(0, 0, 4, 4)).save("out.csv")
    assert Path("out.csv").read_text("utf-8-sig").splitlines() == [
        '"plane","input (counts)","output (counts)","calibrated input (photons)"',
        "1,50,50,90",
    ]
    read = np.genfromtxt("out.csv", delimiter=",", names=True, encoding="utf-8-sig")
    assert read["input_counts"] == 50


def test_shading_is_found_behind_a_specimen():
    y, x = np.indices((120, 160))
    light = 200 - ((y - 50) ** 2 + (x - 90) ** 2) / 150
    specimen = 1 - 0.6 * (np.hypot(y % 40 - 20, x % 40 - 20) < 9)
    assert np.abs(shading_of(Frame((light * specimen,))).luma / light - 1).max() < 0.02


@pytest.mark.parametrize(
    "look",
    [
        lambda source: source.preview(1),
        lambda source: measure(source, line=(0, 0, 3, 3)),
        lambda source: open_source(source, project="max").preview(1),
    ],
)
def test_a_series_that_is_left_out_is_named_from_the_first_plane_on(look, caplog):
    with tifffile.TiffWriter("two.ome.tif") as writer:
        for planes in DATA[:2, :, 0]:
            writer.write(planes, metadata={"axes": "TYX"}, photometric="minisblack")
    with open_source("two.ome.tif") as source:
        look(source)
    assert "holds 2 series" in caplog.text


def test_a_table_with_decimal_commas_has_semicolons_and_keeps_names_as_text():
    curves = {"a,=1;b": np.array([0.5, np.nan])}
    table = Table({"time (s)": np.array([0.0, 1.25])}, curves, {})
    text = table.save("out.csv", decimal_comma=True).read_text("utf-8-sig")
    assert text.splitlines() == ['"time (s)";"input a, =1;b (counts)"', "0;0,5", "1,25;"]
