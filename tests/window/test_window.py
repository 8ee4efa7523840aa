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
from stream.viewer.keys import BINDINGS
from stream.viewer.tour import SCENES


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
    app.shows(100, 0.3, 0.6), app.shows(175, 0.7, 0.6)
    height, width = app.shot().shape[:2]
    app.drag((width / 2, height / 2), (0.7 * width, height / 2), (0.85 * width, height / 2))
    app.shows(100, 0.7, 0.6)
    app.press("c")
    app.shows(100, 0.3, 0.5), app.shows(175, 0.7, 0.5)
    app.press("2")
    assert app.quit() == "negative"


def test_the_chain_is_edited_and_saved(start, grey):
    app = start(f"view {grey} -c brightness=20")
    app.press("j", "equal", "equal", "equal", "equal", "minus")
    app.shows(123)
    app.press("Return", "4", "0", "Return", "a", "n", "e", "g", "Return")
    app.shows(115)
    app.press("semicolon")
    app.shows(195)
    app.press("w")
    assert str(load_preset(app.saved("*.toml")[0])) == "negative,brightness=offset=40"
    app.press("x", "j", "BackSpace")
    app.shows(125.5)
    assert app.quit() == "brightness"


def test_the_mouse_selects_and_drags_a_slider(start, grey):
    app = start(f"view {grey} -c brightness=0%")
    em = round(len(app.shot()) / 44)
    app.drag((4 * em, 1.4 * em))
    time.sleep(0.5)
    app.drag((18 * em, 2.8 * em), (30 * em, 2.8 * em))
    app.shows(255)
    assert app.quit() == "brightness=offset=100%"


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
    until(lambda: (app.shot()[:40, -100:] == (220, 30, 30)).all(axis=2).any())
    until(lambda: recording.stat().st_size > 1500)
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
    messages = app.finish(130 if how == "signal" else 0)
    assert f"wrote out.mp4 ({len(times('out.mp4'))} frame" in messages


def test_a_lost_stream_shows_and_keys_still_work(start, server):
    def alarmed():
        middle = np.split(app.shot(), [280, 340])[1]
        return ((middle[..., 0] > 240) & (middle[..., 1] < 90) & (middle[..., 2] < 90)).any()

    server.picture = np.full((120, 160, 3), 100, np.uint8)
    app = start(f"view {server.url} -c none")
    server.state = "down"
    until(alarmed)
    app.press("h")
    until(lambda: app.level(0.02, 0.98) < 20 and app.level(0.98, 0.3) < 20)
    app.press("h")
    server.state = "up"
    until(lambda: app.level() > 90 and not alarmed())
    app.quit()


def test_dim_data_is_stretched_for_display_only(start):
    data = np.uint16(500 + scene(240, 320) / 2)
    tifffile.imwrite("dim.tif", data)
    app = start("view dim.tif -c none")
    assert np.ptp(app.shot()[100:-100]) > 200
    app.press("s")
    assert np.array_equal(tifffile.imread(app.saved("snapshot*.tif")[0]), data)
    app.quit()


def test_zoom_pan_and_full_screen(start):
    cv2.imwrite("in.png", np.uint8(np.tile(np.linspace(40, 240, 320), (240, 1))))
    app = start("view in.png -c none")
    height, width = app.shot().shape[:2]
    app.point(width / 2, height / 2)
    app.press("z")
    app.shows(165, 0.75, 0.6)
    app.drag((width / 2, height / 2), (0.4 * width, height / 2), (0.3 * width, height / 2))
    app.shows(185, 0.75, 0.6)
    app.press("v")
    until(lambda: app.shot().shape[:2] == (800, 1280))
    app.quit()


def test_clicking_the_spectrum_adds_and_removes_a_notch(start):
    cv2.imwrite("in.png", to_bytes(noisy(120 + tone((240, 320), 0.25, 0.125, 30), 2)))
    app = start("view in.png -c notch=search=off")
    app.press("f")
    height, width = app.shot().shape[:2]
    em = round(height / 44)
    peak = width - em // 2 - 16 * em * 0.25, em // 2 + round(1.4 * em) + 16 * em * 0.625
    for removed in (True, False, True):
        time.sleep(0.5)
        app.drag(peak)
        until(lambda removed=removed: (app.shot()[350:450, 200:400].std() < 6) == removed)
    assert app.quit() == "notch=at=0.25/0.125:search=off"


def test_a_flat_frame_is_taken_by_key(start, server):
    server.picture = np.uint8(np.tile(np.linspace(100, 200, 160)[:, None], (120, 1, 3)))
    app = start(f"view {server.url} -c none")
    app.press("e")
    (path,) = app.saved("flat*.tif")
    until(lambda: abs(app.level(0.1, 0.5) - app.level(0.9, 0.5)) < 4)
    assert app.quit() == f"flatfield=flat={path}"


def test_the_demo_and_its_tour(start):
    app = start("demo")
    until(lambda: np.diff(app.shot()[150:160, 0:20, 1].astype(float)).std() > 2, 20)
    until(lambda: np.diff(app.shot()[140:160, -60:, 1].astype(float)).std() < 1.5, 20)
    assert app.quit() == "notch,denoise,clahe"
    app = start("demo --tour")
    app.press("n", "n", "p", "equal")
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


def test_no_key_has_two_meanings():
    for modes in ({"", "files", "stacks", "tour"}, {"", "cameras", "tour"}):
        keys = [key for binding in BINDINGS if binding.when in modes for key in binding.keys]
        assert len(keys) == len(set(keys))


def test_a_dead_display_is_refused(display):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        dead = {"DISPLAY": f"127.0.0.1:{silent.getsockname()[1] - 6000}"}
        assert "cannot open the display" in refusal(livelens("view demo", env=display | dead), 1)


@pytest.mark.parametrize(
    ("imports", "works"), [("import stream.sinks, av", True), ("import av", False)]
)
def test_the_order_of_imports_never_hangs_the_window(display, imports, works):
    code = f"{imports}, stream; print(stream.view('demo', 'none', duration=0.3).frames > 0)"
    result = subprocess.run(
        [sys.executable, "-c", code], env=display, capture_output=True, text=True, timeout=100
    )
    assert result.stdout == "True\n" if works else "import cv2 first" in result.stderr
