import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile
from media import livelens, pictures, refusal, times, until
from scenes import noisy, scene, to_bytes, tone

from filters import Chain
from stream import load_preset, run
from stream.viewer.playing.tour import SCENES


@pytest.fixture
def grey():
    cv2.imwrite("grey.png", np.full((240, 320), 100, np.uint8))
    return "grey.png"


@pytest.fixture
def ramp():
    """Frame n has the level 60 + 4n, at five frames a second."""
    tifffile.imwrite("ramp.tif", np.uint8([np.full((240, 320), 60 + 4 * n) for n in range(40)]))
    return "ramp.tif --fps 5"


def test_keys_toggle_bypass_and_compare(start, grey):
    app = start(f"view {grey} -c negative,brightness=20")
    app.shows(175)
    app.press("1")
    app.shows(120)
    app.press("1", "0")
    app.shows(100)
    app.press("0", "c")
    app.shows(100, 0.3, 0.6)
    app.shows(175, 0.7, 0.6)
    app.drag(app.at("Picture"), app.at("Picture", 0.85))
    app.shows(100, 0.7, 0.6)
    app.press("c")
    app.shows(100, 0.3, 0.5)
    app.shows(175, 0.7, 0.5)
    app.press("2")
    assert app.quit() == "negative"


def test_the_chain_is_edited_and_saved(start, grey):
    app = start(f"view {grey} -c brightness=20")
    app.press("j", "equal", "equal", "equal", "equal", "minus")
    app.shows(123)
    for leaving in "Escape", "Return":
        app.press("Return", "x")
        app.find("field: x")
        app.press(leaving)
        app.find("field: 23")
    app.press("Return", "4", "0", "Return", "a", "n", "e", "g", "Return")
    app.shows(115)
    app.press("semicolon")
    app.shows(195)
    app.press("w")
    assert str(load_preset(app.saved("*.toml")[0])) == "negative,brightness=offset=40"
    app.press("x", "j", "BackSpace")
    app.shows(125.5)
    assert app.quit() == "brightness"


def test_the_chain_is_edited_with_the_mouse_alone(start, grey):
    app = start(f"view {grey} -c negative,brightness=0%")
    app.drag(app.at("Slider"), app.at("Slider", 1.2))
    app.shows(255)
    app.click("Undo")
    app.shows(155)
    app.click("Redo")
    app.drag(app.at("Brightness"), app.at("Invert", 0.5, -0.2))
    app.shows(27.5)
    app.click("Add a filter")
    app.click("QListWidget", 0.5, 0.23)
    app.click("Add")
    app.find("average")
    app.click("Switch it on or off")
    app.shows(155)
    app.click("Remove it")
    assert app.quit() == "negative,average"


def test_a_file_is_opened_marked_and_exported(start, ramp):
    odd = Path("Été <b>&顕微鏡.tif")
    Path("ramp.tif").rename(odd)
    app = start("view -c negative")
    app.click("Open a file")
    until(lambda: app.tool("xdotool search --onlyvisible --name Open.a.video"))
    Path("Ramp.TIF").symlink_to(odd)
    time.sleep(0.3)
    app.type("Ramp.TIF")
    app.find("frame 40 of 40")
    app.click("Scrubber", 0.25)
    app.click("Start the range here")
    first = int(app.find("frame ").split()[1]) - 1
    app.press("Right", "Right", "Right", "Left")
    app.find(f"frame {first + 3} of 40")
    app.click("End the range here")
    app.press("ctrl+e", "Return")
    app.find("Saved recordings/Ramp-clean.tif")
    written = tifffile.imread("recordings/Ramp-clean.tif")[:, 0, 0]
    assert written.tolist() == [195 - 4 * (first + n) for n in range(3)]
    app.quit()
    app = start("view -c none")
    app.click("Ramp.TIF")
    app.find("of 40")
    app.quit()


def test_the_layout_is_remembered_and_twice_the_density_is_sharp(start):
    cv2.imwrite("lines.png", np.uint8(np.tile([40, 200], (200, 100))))
    app = start("view lines.png -c none")
    app.click("Histogram")
    app.drag(app.at("Plot", 0.97), app.at("Plot", 0.5))
    app.find("Reset the levels")
    app.quit()
    app = start("view lines.png -c none", QT_SCALE_FACTOR="2")
    app.find("HistogramPanel")
    app.press("v", "ctrl+1")
    until(lambda: set(app.shot()[384, 600:760, 0]) == {40, 200}, 20)
    assert app.shot()[:200].max() == 0
    app.quit()


def test_the_picture_is_cropped_and_measured(start):
    tifffile.imwrite(
        "in.tif",
        np.zeros((400, 400), "u1"),
        imagej=True,
        resolution=(2, 2),
        metadata={"unit": "um"},
    )
    app = start("view in.tif -c brightness=7")
    app.click("Actual size")
    app.click("Crop")
    x, y = app.at("Picture")
    app.drag((x - 80, y - 60), (x + 60, y + 20))
    app.drag((x + 60, y + 20), (x + 120, y + 40))  # A corner.
    app.drag((x, y), (x - 20, y + 10))  # The whole.
    app.press("Return")
    app.find("200×100")
    app.point(x, y)
    assert app.find("input ").endswith("input 0     output 7")
    assert app.quit().startswith("brightness=offset=7,crop=width=200:height=100:x=")


def test_a_dropped_file_is_opened_and_its_name_stays_text(display):
    name = "<h1>Été & 顕微鏡 [*].png"
    cv2.imwrite("in.png", np.zeros((8, 8), np.uint8))
    Path("in.png").rename(name)
    script = Path(__file__).with_name("drop.py")
    title = subprocess.check_output([sys.executable, script, name], env=display, timeout=100)
    assert title.decode().strip() == f"livelens - {name}"


def test_a_missing_system_library_is_named(display):
    Path("libxcb-cursor.so.0").write_text("not a library")
    broken = display | {"LD_LIBRARY_PATH": str(Path.cwd())}
    assert "install libxcb-cursor0" in refusal(livelens("view demo", env=broken), 1)
    assert livelens("demo -c none --duration 0.1 -o demo.mp4", env=broken).returncode == 0
    assert len(times("demo.mp4")) == 3


def test_commands_with_no_window_never_import_qt(grey):
    code = (
        "import sys, stream; stream.process('grey.png', 'out.png', 'none'); stream.view;"
        "print([name for name in sys.modules if 'PySide' in name])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_files_pause_step_seek_and_loop(start, ramp):
    app = start(f"view {ramp} -c brightness=0")
    app.press("space")
    time.sleep(0.5)
    level = app.level()
    app.press("period", "period")
    app.shows(level + 8)
    app.press("comma")
    app.shows(level + 4)
    app.press("bracketright")
    app.shows(level + 4 + 32)
    app.press("j", "Return", "9", "Return")
    app.shows(level + 36 + 9)
    app.press("bracketright", "bracketright", "l", "space")
    until(lambda: app.level() > 200)
    until(lambda: app.level() < 100)
    app.quit()


def test_snapshots_and_recordings_hold_no_overlay(start, server):
    server.picture = np.full((120, 160, 3), 100, np.uint8)
    app = start(f"view {server.url} -c negative")
    app.press("g", "f", "m", "s", "s", "r")
    (recording,) = app.saved("*.mp4")
    until(lambda: recording.stat().st_size > 1500)
    app.press("Left", "Up", "Escape", "Return", "q", "Escape")  # None of them ends it.
    size = recording.stat().st_size
    until(lambda: recording.stat().st_size > size and app.process.poll() is None)
    app.press("r")
    app.find("Saved recordings/recording")
    app.quit()
    for path in (*app.saved("snapshot*.png", 2), recording):
        assert abs(pictures(path) - 151.5).max() < 12


@pytest.mark.parametrize("how", ["q", "Escape", "close", "signal"])
def test_every_way_out_finishes_the_recording(start, server, how):
    app = start(f"view {server.url} -c none -o out.mp4")
    until(Path("out.mp4").exists)
    if how == "close":
        app.tool(f"wmctrl -i -c {app.id}")
    elif how == "signal":
        app.process.send_signal(signal.SIGTERM)
    else:
        app.press(how)
        app.click("Stop recording")
    messages = app.finish(130 if how == "signal" else 0)
    assert f"wrote out.mp4 ({len(times('out.mp4'))} frame" in messages


def test_a_lost_stream_shows_and_keys_still_work(start, server):
    def alarmed():
        x, y = map(int, app.at("Picture"))
        return (app.shot()[y, x - 150 : x + 150] == (229, 72, 77)).all(axis=1).any()

    server.picture = np.full((120, 160, 3), 100, np.uint8)
    app = start(f"view {server.url} -c none")
    server.state = "down"
    until(alarmed)
    app.press("h")
    app.find("HelpSheet")
    app.press("Escape")
    server.state = "up"
    until(lambda: app.level() > 90 and not alarmed())
    app.quit()


def test_dim_data_is_brightened_on_screen_and_saved_as_it_is(start):
    data = np.uint16(500 + scene(240, 320) / 2)
    tifffile.imwrite("dim.tif", data)
    app = start("view dim.tif -c none")
    x, y = map(int, app.at("Picture"))
    assert np.ptp(app.shot()[y - 280 : y + 280, x - 380 : x + 380]) > 200
    app.press("s")
    assert np.array_equal(tifffile.imread(app.saved("snapshot*.tif")[0]), data)
    app.quit()


def test_zoom_pan_and_full_screen(start):
    cv2.imwrite("in.png", np.uint8(np.tile(np.linspace(40, 240, 320), (240, 1))))
    app = start("view in.png -c none")
    app.press("v")
    until(lambda: app.widgets().get("Picture") == [0, 0, 1366, 768])
    app.point(683, 384)
    app.tool("xdotool click --repeat 4 --delay 30 4")
    app.shows(140 + 200 * 341 / 2048, 0.75, 0.6)
    app.drag((683, 384), (580, 384), (478, 384))
    app.shows(160 + 200 * 341 / 2048, 0.75, 0.6)
    app.press("Escape")
    app.find("ChainPanel")
    app.quit()


def test_clicking_the_spectrum_adds_and_removes_a_notch(start):
    cv2.imwrite("in.png", to_bytes(noisy(120 + tone((240, 320), 0.25, 0.125, 30), 2)))
    app = start("view in.png -c notch=search=off")
    app.press("f")
    left, top = app.at("The spectrum of the input", 0, 0)
    width, height = app.widgets()["The spectrum of the input"][2:]
    side, (x, y) = min(width - 20, height - 26), map(int, app.at("Picture"))
    for removed in (True, False, True):
        time.sleep(0.5)
        app.drag((left + width / 2 + side / 4, top + side * 0.625))
        until(lambda gone=removed: (app.shot()[y : y + 99, x : x + 99].std() < 6) == gone, 20)
    assert app.quit() == "notch=at=0.25/0.125:search=off"


def test_a_flat_frame_is_taken_by_key(start, server):
    server.picture = np.uint8(np.tile(np.linspace(100, 200, 160)[:, None], (120, 1, 3)))
    app = start(f"view {server.url} -c none")
    app.press("e")
    app.find("evenly lit")
    app.press("Return")
    (path,) = app.saved("flat*.tif")
    until(lambda: abs(app.level(0.2, 0.5) - app.level(0.8, 0.5)) < 4)
    assert app.quit() == f"flatfield=flat={path}"


def test_the_demo_and_its_tour(start):
    # With auto, how clean the picture gets would depend on how busy the computer is.
    app = start("demo -c notch,denoise=effort=standard,clahe")

    def grain(place):
        x, y = map(int, app.at("Picture", place, 0.28))
        return np.diff(app.shot()[y : y + 4, x : x + 20, 1].astype(float)).std()

    until(lambda: grain(0.01) > 2 and grain(0.97) < 1.5, 20)
    app.quit()
    assert start("demo").quit() == "notch,denoise,clahe"
    app = start("demo --tour")
    app.press("n", "n", "n", "n", "p", "equal")
    assert app.quit() == "average=frames=9"


@pytest.mark.parametrize("scene_", SCENES, ids=lambda each: each.title)
def test_every_scene_changes_the_picture(scene_):
    from stream.sources.demo import DemoSource

    spoil, chain, changes = scene_.spoiler(), Chain.parse(scene_.chain), []
    run(
        DemoSource(live=False, clean=True),
        "none",
        lambda frame: changes.append(abs(chain(bad := spoil(frame)).luma - bad.luma).mean()),
        duration=0.1,
    )
    assert changes[-1] > 0.5 and scene_.parameter in (None, *chain[0].parameters)


def test_a_dead_display_is_refused(display):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        dead = {"DISPLAY": f"127.0.0.1:{silent.getsockname()[1] - 6000}"}
        assert "cannot open the display" in refusal(livelens("view demo", env=display | dead), 1)


@pytest.mark.parametrize("imports", ["import av, cv2", "import cv2, av"])
def test_the_window_opens_twice_whatever_was_imported_first(display, imports):
    views = "[stream.view('demo', 'none', duration=1).frames > 0 for _ in 'ab']"
    command = [sys.executable, "-c", f"{imports}, stream; print({views})"]
    assert subprocess.check_output(command, env=display, text=True, timeout=100) == "[True, True]\n"
