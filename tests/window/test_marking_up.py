"""Shapes, calibration, the picture to hand over, and what an audience is told."""

import csv
import shlex
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, make_combed, refusal
from skimage import data
from test_measured_view import drag, measured

from filters import UsageError
from stream import open_source
from stream.convert.marks import COLOURS
from stream.viewer.actions import calibrating, opening, saving, viewing
from stream.viewer.actions.calibrating import Typed
from stream.viewer.actions.table import ACTIONS
from stream.viewer.measuring.scale import LENGTHS, parse_amount
from stream.viewer.settings.memory import Memory


def write_cells(name, level=200):
    """A round cell, which brightens, on a darker ground."""
    y, x = np.indices((48, 64)) + 0.5
    video = np.full((4, 48, 64), 100, np.uint16)
    video[:, np.hypot(x - 20, y - 24) <= 10] = (level + 10 * np.arange(4))[:, None]
    tifffile.imwrite(name, video, imagej=True, metadata={"axes": "TYX"})
    return name


def labels(viewer):
    frame, description = viewer.display.frame, viewer.measurements.description
    return [mark.label(frame, description) for mark, _ in viewer.tools.marks]


def draw(viewer, user, tool, start, end):
    user.do(tool)
    drag(viewer, start, end)
    user.do(tool)


def test_ovals_and_lines_are_drawn_moved_resized_undone_and_come_back(opened):
    viewer, user = opened(write_cells("a.tif"))
    draw(viewer, user, "oval", (10, 14), (30, 34))
    assert measured(viewer, user).inputs["Oval 1"].tolist() == [200, 210, 220, 230]
    draw(viewer, user, "measure", (20, 24), (50, 24))
    draw(viewer, user, "measure", (2, 2), (5, 6))
    assert labels(viewer) == ["Oval 1: 20 × 20 px", "Line 1: 30 px", "Line 2: 5 px"]
    drag(viewer, (40, 24), (40, 40))
    drag(viewer, (50.5, 40.5), (60, 40))
    user.wait(lambda: measured(viewer, user).places["y (px)"].tolist() == [40] * 41)
    viewer.editor.add("flip")
    user.do("delete shape", "undo", "undo", "undo")
    assert not viewer.editor.steps and labels(viewer)[1] == "Line 1: 30 px"
    user.do("redo")
    viewer.source_settings.keeps_chain()
    again, user = opened("a.tif")
    user.wait(lambda: labels(again) == ["Oval 1: 20 × 20 px", "Line 1: 40 px", "Line 2: 5 px"])
    opening.switch_to(again, write_cells("b.tif"))
    user.wait(lambda: again.player and again.player.source.name == "b.tif")
    assert again.measurements.table is None


def test_a_projection_is_traced_through_its_frames_and_a_weak_baseline_is_flagged(opened):
    viewer, user = opened(write_cells("a.tif", level=100))
    viewing.project(viewer, "mean-time")
    user.wait(lambda: viewing.projection_of(viewer) and viewer.display.frame)
    draw(viewer, user, "oval", (10, 14), (30, 34))
    draw(viewer, user, "box", (40, 4), (60, 14))
    assert measured(viewer, user).inputs["Oval 1"].tolist() == [100, 110, 120, 130]
    viewer.measurements.shapes.edit(background="Box 1", relative=True, baseline=1)
    assert list(user.wait(lambda: measured(viewer, user).doubts)) == ["Oval 1"]


@pytest.mark.parametrize(
    ("text", "size"), [("5 mm / 356", 14.045), ("0,65µm", 0.65), ("2 um/px", 2), (".5 CM", 5000)]
)
def test_lengths_are_understood(text, size):
    assert parse_amount(text, LENGTHS) == pytest.approx(size, rel=1e-4)


@pytest.mark.parametrize("text", ["5", "0 mm", "-1 mm", "5 mm / 0", "5 cats", "nan mm"])
def test_other_lengths_are_refused(text):
    with pytest.raises(UsageError, match="such as 5 mm"):
        parse_amount(text, LENGTHS)


def test_calibrations_belong_to_the_source_and_its_mode(opened, server):
    viewer, user = opened(server.url, "scale=320:240")
    draw(viewer, user, "measure", (20, 20), (220, 20))
    calibrating.calibrate(viewer, Typed("5 mm", name="10x"))
    user.wait(lambda: labels(viewer) == ["Line 1: 5 mm"])
    assert viewer.display.shown.inputs[0].pixel_size == 50 and len(viewer.editor.steps) == 1
    calibrating.calibrate(viewer, Typed(pixel="12.5", name="40x"))
    user.wait(lambda: labels(viewer) == ["Line 1: 1.25 mm"])
    viewer.scale.toggle("10x")
    viewer.source_settings.keeps_chain()
    viewer, user = opened(server.url)
    user.wait(lambda: viewer.display.frame.pixel_size == 50)
    assert not viewer.player.is_measured
    server.picture = server.picture[:60, :80]
    user.wait(
        lambda: viewer.display.frame.shape == (60, 80) and not viewer.display.frame.pixel_size
    )


def test_what_is_typed_and_drawn_reaches_the_export_and_its_command(opened):
    viewer, user = opened(write_cells("a.tif"))
    calibrating.calibrate(viewer, Typed(pixel="0.5", interval="30 min"))
    user.wait(lambda: viewer.display.frame and viewer.display.frame.taken is not None)
    user.wait(lambda: viewer.display.frame.pixel_size)
    viewer.export.start(replace(saving.order(viewer), output=Path("out.tif")))
    with open_source(user.wait(lambda: viewer.notices.last_file)) as source:
        assert source.stack.interval == 1800 and next(iter(source)).pixel_size == 0.5

    draw(viewer, user, "measure", (10, 40), (50, 40))
    viewer.measurements.shapes.rename(0, "a: 'b'")
    order = replace(saving.order(viewer), output=Path("seen.png")).with_shapes().with_bar()
    assert livelens(*shlex.split(order.command())[1:]).returncode == 0
    user.do("figure")
    snapshot = user.wait(lambda: list(Path("recordings").glob("snapshot*.png")))[0]
    yellow = list(bytes.fromhex(COLOURS["Yellow"][1:]))[::-1]
    for picture in cv2.imread("seen_000004.png"), cv2.imread(str(snapshot)):
        assert picture.shape == (1056, 1408, 3) and (picture[891, 240:1100] == yellow).all()
        assert (picture[850:886] == yellow).all(axis=2).sum() > 50  # The label.


@pytest.mark.parametrize("given", ["--shape star:1,2,3,4", "--shape box:1,2", "--pixel-size 0"])
def test_bad_shapes_and_sizes_are_refused(given):
    refusal(livelens(f"process {write_cells('a.tif')} -o out.png {given}"))


def test_export_all_traces_each_file_with_its_own_shapes_or_else_the_present_ones(opened):
    paths = [Path(write_cells(f"{n}.tif", 200 + n)) for n in range(3)]
    viewer, user = opened(paths[1])
    draw(viewer, user, "box", (40, 4), (60, 14))
    viewer.source_settings.keeps_chain()
    viewer, user = opened(paths[0])
    viewer.files.begin(paths)
    draw(viewer, user, "oval", (10, 14), (30, 34))
    saving.export_all(viewer, replace(saving.order(viewer), output=Path("all"), traces=True), "")
    user.wait(lambda: viewer.export.order is None)
    tables = (Path(f"all/{n}.csv").read_text("utf-8-sig").splitlines() for n in range(3))
    assert [list(csv.reader(each))[1][1] for each in tables] == ["200", "100", "202"]


def test_a_snapshot_with_no_scale_asks_first(opened):
    viewer, user = opened(write_cells("a.tif"))
    user.show_calibration = None
    user.do("figure")
    assert user.question == "No scale bar" and not viewer.notices.last_file


def test_every_key_that_changes_something_is_told_to_the_audience(opened):
    viewer, _ = opened("demo", "gamma=2,flip")
    told = []
    for name in "2", "down", "raise", "compare", "grid", "pause", "undo", "remove", "zoom in":
        ACTIONS[name].perform(viewer)
        told.append(viewer.notices.caption.text)
    assert told == [
        "Flip: off", "Mid-tones: value 2", "Mid-tones: value 2.2", "Comparison: wipe", "Grid: on",
        "Pause or play", "Mid-tones: value 2", "Mid-tones: removed", "Zoom in",
    ]  # fmt: skip


def test_a_key_places_a_notch_and_a_stretched_spectrum_is_not_white(opened):
    stripes = 20 * np.sin(2 * np.pi * 0.25 * np.arange(256))
    noise = np.random.default_rng(0).normal(0, 4, (256, 256))
    tifffile.imwrite("in.tif", np.uint16(data.camera()[::2, ::2] + stripes + 500 + noise))
    viewer, user = opened("in.tif", "stretch")
    user.do("spectrum")
    before, after = user.wait(lambda: viewer.scopes.readings.spectra)
    assert abs(after.mean() - before.mean()) < 12 and (before[128, 185:200] > 200).sum() >= 5
    user.do("place notch")
    assert np.abs(viewer.editor.first("notch").values["at"]).tolist() == [0.25, 0]


def test_the_focus_meter_starts_again_for_another_specimen(opened, server):
    server.picture = data.astronaut()[:240, :320] // 10 * 9
    viewer, user = opened(server.url)
    user.do("focus")
    user.wait(lambda: viewer.scopes.focus > 0.9)
    server.picture = cv2.GaussianBlur(server.picture, (0, 0), 3)
    user.wait(lambda: viewer.scopes.focus < 0.4)
    server.picture = cv2.GaussianBlur(data.coffee()[:240, :320] // 10 * 9, (0, 0), 3)
    user.wait(lambda: viewer.scopes.focus > 0.9)


def test_a_crop_in_pixels_has_sliders_in_pixels(opened):
    viewer, _ = opened("demo", "crop=416:444")
    slider = viewer.editor.steps[0].filter.slider_for("width")
    assert abs(slider.at_position(slider.position(416)) - 416) <= 5 and slider.at_position(1) == 960


def test_before_keeps_its_combs(opened):
    def combing(frame):
        return np.abs(np.diff(frame.luma, 2, axis=0)).mean()

    viewer, user = opened(str(make_combed("in.mkv")))
    user.do("pause", "deinterlace")
    user.wait(
        lambda: combing(viewer.display.frame) < 0.6 * combing(viewer.display.shown.side(0)[0])
    )


def test_a_new_installation_saves_among_the_users_pictures(monkeypatch):
    for name in "HOME", "XDG_CONFIG_HOME":
        monkeypatch.setenv(name, str(Path.cwd()))
    assert Memory().folder == Path("recordings") and Memory().save()
    Path("recordings").rmdir()
    memory = Memory()
    assert memory.folder == Path("Pictures/livelens").absolute()
    memory.folder = Path("mine").absolute()
    assert memory.save() and Memory().folder == memory.folder


def test_a_technician_calibrates_by_a_line_and_a_refusal_keeps_the_dialog(start):
    cv2.imwrite("in.png", np.zeros((400, 400), np.uint8))
    app = start("view in.png -c none")
    app.click("Actual size")
    app.click("Calibrate")
    app.click("Draw a line")
    x, y = app.at("Picture")
    app.drag((x - 100, y), (x + 100, y))
    app.find("The length of Line 1")
    app.type("5")
    app.find("is not understood")
    app.type(" mm")
    app.click("Calibrated")
    app.click("Calibrated")
    app.choose("Capture", "Snapshot as seen, with the scale bar")
    (picture,) = map(cv2.imread, app.saved("snapshot*"))
    assert (picture.min(axis=2) == 255).sum(axis=1).max() == 160  # 2 mm, twice enlarged.
    app.quit()
