"""A folder of stacks or clips, an export's settings, and presenting."""

import shlex
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, pictures, until

from filters.registry import matches
from filters.syntax import figure
from stream import describe, process
from stream.viewer.actions import opening, saving, viewing
from stream.viewer.playing.file_list import separate_files


@pytest.fixture
def stacks():
    (folder := Path("wells")).mkdir()
    for name, level in ("a2", 20), ("a10", 100):
        video = np.full((3, 48, 64), level, np.uint8)
        tifffile.imwrite(folder / f"{name}.tif", video, imagej=True, metadata={"axes": "TYX"})
    return folder


def test_stacks_and_clips_are_a_list_but_stills_are_a_sequence(stacks):
    assert separate_files([stacks]) == [stacks / "a2.tif", stacks / "a10.tif"]
    assert separate_files([stacks / "a2.tif"]) == separate_files([Path("missing")]) == []
    (folder := Path("shots")).mkdir()
    process("demo", folder / "film.mp4", "none", duration=0.1)
    assert separate_files([folder]) == [folder / "film.mp4"]
    for number in range(3):
        tifffile.imwrite(folder / f"{number}.tif", np.zeros((8, 8), np.uint8))
    assert separate_files([folder]) == []


def test_tune_on_one_and_export_all(opened, stacks):
    (stacks / "broken.tif").write_bytes(b"II*\0 no more")
    viewer, user = opened("demo")
    opening.open_things(viewer, [str(stacks)])
    user.sees(20)
    viewer.editor.add("negative")
    user.do("next file")
    user.sees(155)
    saving.export_all(viewer, replace(saving.order(viewer), output=Path("out")), "")
    user.wait(lambda: viewer.export.order is None)
    assert viewer.files.summary == "2 done, 1 failed"
    assert "broken.tif" in viewer.files.outcomes[stacks / "broken.tif"].messages[0].cause
    for name, level in ("a2", 235), ("a10", 155):
        assert np.array_equal(tifffile.imread(f"out/{name}.tif"), np.full((3, 48, 64), level))


def test_projections_of_them_all_are_named_so(opened, stacks):
    viewer, user = opened("demo")
    opening.open_things(viewer, [str(stacks)])
    user.sees(20)
    viewing.project(viewer, "max-time")
    user.wait(lambda: viewing.projection_of(viewer) and viewer.display.frame)
    saving.export_all(viewer, replace(saving.order(viewer), output=Path("out")), "")
    user.wait(lambda: viewer.export.order is None)
    assert tifffile.imread("out/a10-max-time.tif").shape == (48, 64)


def test_a_list_is_exported_by_mouse(start, stacks):
    app = start("view wells -c none")
    app.find("frame 3 of 3")
    assert {"Export", "Box"} <= app.widgets().keys()
    assert not {"Record", "Send to calls", "Pick grey", "Focus"} & app.widgets().keys()
    app.click("Export all")
    app.find("Export all 2 files")
    app.find("Projection")
    app.press("Return")
    app.find("2 done")
    assert tifffile.imread("recordings/exports/a10.tif").mean() == 100
    app.quit()


def test_the_command_has_the_settings_of_the_export(opened):
    process("demo", "in.mp4", "none", duration=0.2)
    viewer, _ = opened("in.mp4")
    order = replace(saving.order(viewer), output=Path("out.mp4"), codec="vp9", quality=0)
    words = shlex.split(order.with_height(120).command())
    assert "--quality" in words and livelens(*words[1:]).returncode == 0
    assert describe("out.mp4")["height"] == 120
    assert b"vp09" in Path("out.mp4").read_bytes()


def test_full_screen_shows_scopes_and_captions(start):
    cv2.imwrite("in.png", np.full((48, 64), 100, np.uint8))
    app = start("view in.png -c negative")
    app.press("v")
    until(lambda: app.widgets().get("Picture") == [0, 0, 1366, 768])
    app.press("f", "1")
    app.find("Invert: off")
    app.find("SpectrumPanel")
    assert "ChainPanel" not in app.widgets() and app.widgets()["Picture"][3] == 768
    app.quit()


def test_the_window_speaks_plainly():
    assert matches("warm")[0].name == "whitebalance" and matches("blocks")[0].name == "denoise"
    assert [figure(each, 3) for each in (1391.7, 2.0, 0.00001234)] == ["1390", "2", "0.0000123"]


def test_a_series_is_chosen_and_one_position_is_exported(opened):
    with tifffile.TiffWriter("in.ome.tif") as file:
        for level in 10, 100:
            video = np.full((3, 2, 48, 64), level, np.uint8)
            video[:, 1] += 50
            file.write(video, metadata={"axes": "TRYX"}, photometric="minisblack")
    viewer, user = opened("in.ome.tif")
    user.wait(lambda: any(x.text.endswith("choose another series") for x in viewer.notices.current))
    user.ask_text = lambda title, hint, then: then("2")
    user.do("series")
    user.sees(100)
    user.do("plane")
    user.sees(150)
    words = shlex.split(replace(saving.order(viewer), output=Path("out.mp4")).command())
    assert livelens(*words[1:]).returncode == 0
    # The file's range is 100 to 150, so the other position would be black.
    assert pictures("out.mp4").mean(axis=(1, 2, 3)) == pytest.approx([255] * 3, abs=2)
