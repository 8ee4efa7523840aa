"""Measured data in the window's state: its filters, its boxes, and what is asked before a loss."""

import csv
import json
import shlex
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens
from sharing import Camera

from filters import UsageError
from stream import describe
from stream.viewer.actions import quitting, saving, viewing
from stream.viewer.measuring.shapes import Drawn

LEVELS = np.array([200, 200, 300, 250])


@pytest.fixture
def cells():
    """The left half is a cell, and the right half is the background."""
    video = np.full((4, 48, 64), 100, np.uint16)
    video[:, :, :32] = LEVELS[:, None, None]
    tifffile.imwrite("cells.tif", video, imagej=True, metadata={"axes": "TYX"})
    return "cells.tif"


def drag(viewer, start, end):
    (pane,) = viewer.display.viewport.panes(viewer.display.frame)
    viewer.tools.press(pane.to_screen(*start))
    viewer.tools.drag(pane.to_screen(*end))
    viewer.tools.release()


def measured(viewer, user):
    work = viewer.measurements
    return user.wait(lambda: work.share is None and work.table)


def test_data_opens_with_true_values_until_the_user_overrules_the_guess(opened, cells):
    viewer, user = opened(cells, None)
    assert str(viewer.editor.chain()) == "denoise" and not saving.order(viewer).warning
    user.do("measured")
    user.wait(lambda: str(viewer.editor.chain()) == "notch,denoise,clahe")
    assert "--no-measured" in saving.order(viewer).command()
    assert viewer.source_settings.keeps_chain()

    viewer, user = opened(cells, None)
    assert viewer.player.source.measured is False
    viewer.editor.add("gamma")
    user.do("measured")
    viewer.tick()
    order = saving.order(viewer)
    assert "Mid-tones" in order.warning and str(order.with_true_values().chain) == "notch,denoise"
    assert viewer.source_settings.keeps_chain()
    assert "gamma" in str(opened(cells, None)[0].editor.chain())


def test_dim_bytes_get_contrast_on_the_screen_and_a_z_stack_opens_where_it_shows_most(opened):
    stack = np.random.default_rng(0).poisson(8, (9, 48, 64)).astype(np.uint8)
    stack[5:8, 10:30, 10:30] += np.uint8([10, 40, 10])[:, None, None]
    tifffile.imwrite("z.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    viewer, _ = opened("z.tif")
    assert np.array_equal(viewer.display.frame.luma, stack[6])
    assert viewer.display.drawing.tiles[0].pixels[..., 0].max() > 240


def test_boxes_are_named_moved_deleted_and_come_back(opened, cells):
    viewer, user = opened(cells)
    boxes = viewer.measurements.shapes
    user.do("box")
    for corners in ((4, 4), (14, 14)), ((4, 30), (14, 40)), ((50, 30), (60, 40)):
        drag(viewer, *corners)
    drag(viewer, (9, 35), (99, 9))  # As far as the picture goes.
    assert boxes.drawn.all[1].place.box == (54, 4, 10, 10)
    drag(viewer, (54, 14), (40, 20))  # By a corner.
    assert boxes.drawn.all[1].place.box == (40, 4, 24, 16)
    drag(viewer, (55, 35), (55, 35))
    user.do("delete")
    boxes.rename(0, "cell")
    with pytest.raises(UsageError, match="name of its own"):
        boxes.rename(1, "cell")
    boxes.toggle_background(1)
    boxes.edit(relative=True, baseline=2)
    table = measured(viewer, user)
    assert list(table.inputs) == ["cell", "Box 2"]
    assert np.allclose(table.relative[0]["cell"], [0, 0, 1, 0.5])

    viewer.editor.add("flip")
    user.wait(lambda: viewer.tools.marks[0][0].start == (50, 4))  # It stays on the cell.
    user.wait(lambda: viewer.measurements.table.about["chain"] == "flip")
    assert np.allclose(measured(viewer, user).relative[1]["cell"], [0, 0, 1, 0.5])
    user.do("undo")
    viewer.source_settings.keeps_chain()
    again, user = opened(cells)
    assert again.measurements.shapes.drawn == boxes.drawn
    assert np.allclose(measured(again, user).relative[1]["cell"], [0, 0, 1, 0.5])
    assert not again.measurements.is_unsaved


def test_boxes_that_an_earlier_release_stored_stay_where_they_were_drawn(opened, cells):
    boxes = {"all": [["cell", "Red", [50, 4, 10, 10]]], "geometry": "64x48 flip"}
    boxes |= {"background": None, "relative": False, "baseline": 10}
    Path("livelens").mkdir()
    setups = {str(Path(cells).absolute()): {"chain": "flip", "boxes": boxes}}
    Path("livelens/window.json").write_text(json.dumps({"setups": setups}))
    viewer, user = opened(cells, None)
    assert measured(viewer, user).inputs["cell"].tolist() == LEVELS.tolist()
    user.do("1")
    user.wait(lambda: viewer.tools.marks and viewer.tools.marks[0][0].start == (4, 4))


def test_a_change_of_values_is_announced_in_a_recording_and_a_snapshot(opened):
    def told():
        found = user.wait(lambda: [x for x in viewer.notices.current if x.warning])
        viewer.notices.clear()
        return found[0].text

    camera = Camera()
    camera.measured = True
    viewer, user = opened("demo")
    viewer.play(camera)
    user.sees(100)
    user.do("record")
    user.wait(lambda: viewer.player.status.recording)
    viewer.editor.add("negative")
    assert "changed by “Invert”" in told()
    user.sees(155)
    user.do("record")
    recording = user.wait(lambda: viewer.notices.last_file)
    assert describe(recording)["made_by"]["chain"].endswith("at last to negative")
    user.do("snapshot")
    assert "changed by “Invert”" in told()


def test_a_box_that_is_added_to_a_live_view_leaves_the_earlier_rows(opened):
    viewer, user = opened("demo")
    work = viewer.measurements
    user.do("box")
    drag(viewer, (4, 4), (24, 24))
    user.wait(lambda: work.table and len(work.table.places["frame"]) > 2)
    drag(viewer, (100, 100), (140, 140))
    table = user.wait(lambda: "Box 2 red" in work.table.inputs and work.table)
    assert np.isfinite(table.inputs["Box 1 red"]).all()
    assert np.isnan(table.inputs["Box 2 red"][:3]).all()


@pytest.mark.parametrize("way", ["quit", "escape", "close"])
def test_every_way_of_quitting_asks_until_the_measurement_is_saved(opened, cells, way):
    def leave():
        quitting.leave(viewer, by_key=False) if way == "close" else user.do(way)

    viewer, user = opened(cells)
    user.do("box")
    drag(viewer, (4, 4), (14, 14))
    user.do("box")
    measured(viewer, user)
    leave()
    assert user.question == "Quit?" and not viewer.session.finished
    user.ask_target = lambda title, proposed, then: then("out.csv")
    user.do("csv")
    user.wait(lambda: viewer.notices.last_file)
    leave()
    assert viewer.session.finished
    headings, *rows = csv.reader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert headings == ["frame", "input (counts)", "output (counts)"]
    assert Path("out.csv.txt").read_text().startswith("source: cells.tif\n")
    assert np.float64(rows)[:, 1].tolist() == LEVELS.tolist()


@pytest.mark.parametrize("stored", [7, {"all": 3}, {"all": [["a", "Red", [1, 2]]]}, {"all": [[]]}])
def test_damaged_boxes_are_left_out(stored):
    assert Drawn.of(stored) == Drawn() and Drawn().stored is None


def test_an_export_and_the_page_show_what_the_window_shows(opened):
    video = np.full((2, 2, 48, 64), 100, np.uint16)
    video[:, 0, :, :32] = video[:, 1, :, 32:] = 300
    tifffile.imwrite("two.tif", video, imagej=True, metadata={"axes": "TCYX", "mode": "composite"})
    viewer, user = opened("two.tif")
    user.wait(lambda: viewer.player.status.ended)
    viewer.sharing.share(with_network=False, allow_control=False)

    def halves(bgr):
        return bgr[len(bgr) // 2, [5, -5], 2::-1].astype(int)

    def page_shows(colours):
        shot = viewer.sharing.server.shots
        page = shot and cv2.imdecode(np.frombuffer(shot.encode(), np.uint8), cv2.IMREAD_COLOR)
        return shot and np.abs(halves(page) - colours).max() < 8

    user.wait(lambda: page_shows([(0, 255, 0), (255, 0, 255)]))
    viewing.toggle_channel(viewer, 1)
    user.wait(lambda: page_shows([(0, 255, 0), (0, 0, 0)]))
    viewer.display.tint(0, "Cyan")
    viewer.display.set_levels(1, (100, 500))
    user.wait(lambda: page_shows([(0, 128, 128), (0, 0, 0)]))

    assert viewer.sharing.server.state == "last"
    user.do("bypass")
    user.wait(lambda: viewer.sharing.server.context.remote.state()["bypassed"])

    order = replace(saving.order(viewer), output=Path("figure.png"))
    viewer.export.start(order)
    exported = cv2.imread(str(user.wait(lambda: viewer.notices.last_file)))
    assert exported.shape == (1056, 1408, 3)
    assert np.array_equal(halves(exported), halves(viewer.display.drawing.tiles[0].pixels))
    words = shlex.split(replace(order, output=Path("again.png")).command())
    assert livelens(*words[1:]).returncode == 0
    assert np.array_equal(cv2.imread("again_000001.png"), exported)
