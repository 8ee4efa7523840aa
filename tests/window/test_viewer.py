"""The window's state, driven directly: no Qt, and no display."""

import json
import shlex
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import calls
import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st
from media import pictures, times
from scenes import noisy, scene, to_bytes
from uvc import Webcam

from filters import Chain, Frame, catalogue
from filters.engine import compiler
from filters.registry import matches
from stream import load_chain, load_preset
from stream.description import Description
from stream.model import Model
from stream.pipeline.outputs import Observer
from stream.viewer.actions import calibrating, opening, saving, viewing
from stream.viewer.actions.table import ACTIONS
from stream.viewer.picture.viewport import Viewport
from stream.viewer.settings.memory import Memory
from stream.viewer.viewer import Viewer


@pytest.fixture
def uneven():
    """Frame n has the level 8n, and is shown at n² / 100 seconds. It has sound."""
    picture = "color=s=64x48:r=100:d=0.2,format=gray,geq=lum=8*N,setpts=N*N"
    inputs = f"-f lavfi -i {picture} -f lavfi -i sine=d=3.7"
    make = f"ffmpeg -v error {inputs} -fps_mode passthrough -c:v ffv1 -c:a flac uneven.mkv"
    subprocess.run(make.split(), check=True)
    return "uneven.mkv"


def test_every_edit_can_be_undone_and_redone(opened):
    cv2.imwrite("in.png", np.full((48, 64), 100, np.uint8))
    viewer, user = opened("in.png", "brightness=10")
    editor, first = viewer.editor, viewer.editor.steps[0].filter

    def drag():
        for offset in (11, 20, 30):
            editor.change(first, {"offset": offset}, "one drag")
        editor.end_gesture()

    edits = drag, lambda: editor.add("negative"), lambda: user.do("earlier"), lambda: user.do("2")
    levels = [110, 130, 125, 185, 155]
    for edit, level in zip(edits, levels[1:]):
        edit()
        user.sees(level)
    for name, expected in ("undo", levels[-2::-1]), ("redo", levels[1:]):
        for level in expected:
            user.do(name)
            user.sees(level)
        assert not ACTIONS[name].allowed(viewer)


def test_frames_are_numbered_and_timed_truly_at_a_variable_rate(opened, uneven):
    viewer, user = opened(uneven)
    player = viewer.player
    user.wait(lambda: player.timeline.count == 20)
    user.do("pause")
    player.go_to(15)
    for action, number in (None, 15), ("back", 14), ("back", 13), ("forward", 14):
        user.do(*filter(None, [action]))
        user.sees(8 * number)
        assert player.number == number
        assert viewer.display.frame.time == pytest.approx(number**2 / 100, abs=1e-3)


def test_an_export_is_what_its_command_gives(opened, uneven):
    viewer, user = opened(uneven, "average=3,negative")
    user.wait(lambda: viewer.player.timeline.count == 20)
    viewer.player.timeline.marks = [5, 11]
    user.do("export")
    path = user.wait(lambda: viewer.notices.last_file)
    words = shlex.split(replace(user.order, output=Path("again.mkv")).command())
    subprocess.run([sys.executable, "-m", "stream", *words[1:]], check=True)
    assert len(pictures(path)) == 7 and np.array_equal(pictures(path), pictures("again.mkv"))
    assert b"audio" in subprocess.check_output(["ffprobe", "-v", "0", "-show_streams", path])


def test_a_cancelled_export_leaves_nothing_and_quitting_asks(opened):
    tifffile.imwrite("long.tif", np.zeros((3000, 64, 64), np.uint8), compression="zlib")
    viewer, user = opened("long.tif", "median=9")
    user.do("export", "quit")
    assert user.question == "Cancel the export?" and not viewer.session.finished
    viewer.export.cancel()
    user.wait(lambda: not viewer.export.order)
    assert not list(Path().glob("recordings/*"))


def test_a_stack_has_time_z_and_channels_alone_or_together(opened):
    t, z, c = np.indices((3, 4, 2))
    data = np.uint8(np.ones((24, 32)) * (10 + 60 * t + 10 * z + 5 * c)[..., None, None])
    metadata = {"axes": "TZCYX", "finterval": 60, "mode": "grayscale"}
    tifffile.imwrite("stack.tif", data, imagej=True, metadata=metadata)
    viewer, user = opened("stack.tif")
    user.sees(130)
    viewer.player.play(paused=True)
    viewer.player.go_to(1)
    viewing.choose_plane(viewer, 1, 2)
    user.sees(90)
    user.do("plane")
    user.sees(95)
    assert viewer.display.frame.taken == 60
    user.do("together")
    user.wait(lambda: len(viewer.display.shown.outputs) == 2)
    user.do("snapshot")
    assert cv2.imread(user.wait(lambda: viewer.notices.last_file))[0, 0].tolist() == [95, 90, 95]


def test_grey_is_picked_and_distances_are_calibrated(opened):
    tinted = np.full((100, 200, 3), (180, 150, 100), np.uint8)
    tifffile.imwrite("in.tif", tinted, imagej=True, resolution=(2, 4), metadata={"unit": "um"})
    viewer, user = opened("in.tif")
    pane = viewer.display.viewport.panes(viewer.display.frame)[0]
    user.do("measure")
    viewer.tools.press(pane.to_screen(10, 10))
    viewer.tools.drag(pane.to_screen(70, 90))
    assert viewer.tools.dragged.size(viewer.display.frame, Description()) == "36.06 µm"
    user.do("grey")
    viewer.tools.press(pane.to_screen(50, 50))
    viewer.tools.release()
    user.wait(lambda: np.ptp(viewer.display.frame.to_array()) <= 1)


def test_presets_auto_and_saving(opened):
    cv2.imwrite("in.png", to_bytes(noisy(scene(120, 160), 12)))
    viewer, user = opened("in.png")
    user.do("auto")
    user.wait(lambda: viewer.editor.preset == "auto")
    assert "denoise" in str(viewer.editor.chain())
    viewer.presets.save("mine")
    user.wait(lambda: viewer.notices.last_file)
    assert str(load_preset("mine.toml")) == str(viewer.editor.chain())
    user.do("undo")
    assert (viewer.editor.preset, viewer.editor.steps) == ("", ())


def test_a_camera_is_set_within_its_ranges_and_changes_mode(opened):
    with Webcam():
        viewer, user = opened(0)
        devices = viewer.devices
        exposure = user.wait(lambda: devices.controls.get("exposure"))
        devices.set_control("exposure", exposure.high)
        user.wait(lambda: devices.controls["exposure"].value == exposure.high)
        devices.set_control("exposure", exposure.high + 1)
        user.wait(lambda: any("refused" in each.text for each in viewer.notices.current))
        user.do("record")
        opening.reopen(
            viewer, **next(m for m in devices.modes().values() if m.get("size") == (640, 480))
        )
        assert user.question == "Stop recording?" and viewer.recording.is_on
        user.agree()
        user.wait(lambda: viewer.display.frame and viewer.display.frame.shape == (480, 640))
        assert user.wait(lambda: devices.controls.get("exposure")).value == exposure.high
        viewer.player.loop.stop()
        viewer.player.loop.join()


def test_stop_keeps_every_frame_up_to_the_press_though_the_chain_has_stalled(opened, server):
    viewer, user = opened(server.url)
    viewer.memory.folder, loop, stalled = Path.cwd(), viewer.player.loop, threading.Event()
    user.do("record")
    user.wait(lambda: (loop.status.recording or 0) > 1.5)
    loop.send(lambda: stalled.wait(20))
    user.wait(lambda: len(loop.playhead.feed.queue) > 10)
    length, dropped = loop.status.recording + loop.present - loop.status.position, loop.dropped
    user.do("record")
    stalled.set()
    kept = times(user.wait(lambda: viewer.notices.last_file))
    assert kept[-1] > length - 0.01 and loop.dropped == dropped


def test_steps_that_pile_up_all_count(opened):
    tifffile.imwrite("in.tif", np.arange(0, 200, 2, "u1")[:, None, None] + np.zeros((8, 8), "u1"))
    viewer, user = opened("in.tif")
    viewer.player.play(paused=True)
    viewer.player.go_to(10)
    user.sees(20)
    stalled = threading.Event()
    viewer.player.loop.send(lambda: stalled.wait(20))
    user.do("forward", "forward", "forward", "back")
    stalled.set()
    user.wait(lambda: viewer.player.loop.status.cue.start > 0.45)
    user.sees(24)


def test_a_message_names_the_whole_file(opened):
    viewer, user = opened("demo")
    opening.open_things(viewer, ["take 1; final --v2.mp4"])
    (notice,) = user.wait(lambda: viewer.notices.current)
    assert notice.text == "take 1; final --v2.mp4 does not exist; check the name"


def test_a_source_that_fails_to_open_leaves_the_present_one(opened, uneven):
    viewer, user = opened(uneven)
    opening.open_things(viewer, ["missing.mp4"])
    user.wait(lambda: not viewer.session.opening)
    assert "does not exist" in viewer.notices.current[0].text and viewer.session.title.endswith(
        uneven
    )


@pytest.mark.parametrize("damage", ["", "[1]", '{"recent": 3, "panels": [[]]}', "\0\xff", "null"])
def test_damaged_settings_are_no_error_and_passwords_are_not_stored(monkeypatch, damage):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(Path.cwd()))
    Path("livelens").mkdir()
    Path("livelens/window.json").write_text(damage)
    memory = Memory()
    for address in "rtsp://camera/a", "rtsp://me:secret@camera/b", "http://camera/?key=secret":
        memory.note_source(address)
    memory.save()
    assert Memory().recent == ["rtsp://camera/a"] and "filters" in Memory().panels


@given(st.floats(100, 860), st.floats(50, 490), st.floats(1.1, 6))
def test_zooming_keeps_the_point_under_the_pointer(x, y, factor):
    frame, viewport = Frame((np.zeros((270, 480)),)), Viewport((960, 540))
    before = viewport.pane_at(frame, x).to_picture(x, y)
    after = viewport.magnified(frame, factor, (x, y)).pane_at(frame, x).to_picture(x, y)
    assert after == pytest.approx(before, abs=0.5)


def test_every_released_key_is_bound_and_none_has_two_meanings():
    released = [
        *"1234567890KJIU-=+AX;'/WCFGMZOVTSRDEB,.[]LYPNHQ",
        "Return",
        "Backspace",
        "Space",
        "Esc",
    ]
    for apart in ("camera", "file"):
        keys = [
            key for each in ACTIONS.values() if each.needs != apart for key in each.keys.split()
        ]
        assert len(keys) == len(set(keys))
        assert apart == "file" or set(released) <= set(keys)


def test_filters_are_found_by_what_they_do():
    assert matches("neg")[0].name == "negative" and matches("min=5")[0].name == "min"
    assert "median" in [each.name for each in matches("specks")]


def test_sliders_give_allowed_values_and_find_them_again():
    for kind in catalogue().values():
        for each in (p for p in kind.parameters.values() if hasattr(p, "usual")):
            values = [each.parse(each.format(each.at_position(n / 8))) for n in range(9)]
            places = list(map(each.position, values))
            assert places == sorted(places) and places[0] < 0.1 and places[-1] > 0.9, each.help


@pytest.mark.parametrize("choice", ["webcam", "auto"])
def test_auto_and_presets_keep_what_was_calibrated(opened, choice):
    cv2.imwrite("dark.png", np.full((120, 160, 3), 2, np.uint8))
    cv2.imwrite("dim.png", to_bytes(np.dstack([scene()] * 3) * (0.2, 0.3, 0.35)))
    first, last = "flatfield=dark=dark.png,whitebalance=grey=70/60/40", "crop=64:64:8:8,scalebar=2"
    viewer, user = opened("dim.png", f"{first},negative,{last}")
    before = [step.filter for step in viewer.editor.steps]
    user.wait(lambda: viewer.display.frame)
    user.do("auto") if choice == "auto" else viewer.presets.load(choice)
    user.wait(lambda: viewer.editor.preset == choice)
    after = [step.filter for step in viewer.editor.steps]
    assert after[:2] == before[:2] and after[-2:] == before[-2:]
    names = {each.name for each in after[2:-2]}
    assert "relight" in names and not names & {"negative", "whitebalance"}


def chain_of(viewer):
    return str(viewer.editor.chain())


def test_each_file_has_its_own_filters_and_a_flag_erases_none(opened):
    for name in "ab":
        cv2.imwrite(f"{name}.png", np.full((48, 64), 100, np.uint8))
    viewer, user = opened("a.png", None)
    viewer.editor.replace_all(load_chain("subtract=b.png,negative"))
    opening.switch_to(viewer, "b.png")
    user.wait(lambda: viewer.session.title.endswith("b.png"))
    assert chain_of(viewer) == "notch,denoise,clahe"
    viewer.editor.replace_all(load_chain("flip"))
    user.do("escape")
    assert viewer.session.finished
    flagged, _ = opened("a.png", "gray")
    assert chain_of(flagged) == "gray" and flagged.memory.save()
    assert chain_of(opened("a.png", None)[0]) == f"subtract=reference={Path.cwd()}/b.png,negative"
    assert chain_of(opened("b.png", None)[0]) == "flip"
    Path("b.png").unlink()
    viewer, _ = opened("a.png", None)
    assert chain_of(viewer) == "notch,denoise,clahe" and "b.png" in viewer.notices.current[0].text


def test_esc_asks_where_tuning_would_be_lost(opened):
    viewer, user = opened("demo")
    viewer.editor.add("negative")
    user.do("escape")
    assert user.question == "Quit?" and not viewer.session.finished
    viewer.presets.save("mine")
    user.wait(lambda: viewer.presets.saved() == [Path("mine.toml").absolute()])
    user.do("escape")
    assert viewer.session.finished


def store(**settings):
    Path("livelens").mkdir(exist_ok=True)
    Path("livelens/window.json").write_text(json.dumps(settings))


def test_the_settings_of_the_last_release_still_load(opened, uneven):
    store(recent=["/a.mp4"], panels=["camera", "histogram"], layout=[])
    viewer, _ = opened(uneven)
    assert viewer.memory.recent[1:] == ["/a.mp4"] and viewer.panels.in_sight == {"histogram"}


@pytest.mark.parametrize(
    "gone", [{"microphone": "unplugged"}, {"size": "big", "tints": 3, "hidden": {}, "chain": 7}]
)
def test_a_camera_opens_though_its_setup_no_longer_fits(opened, gone):
    store(setups={"camera:Fake Webcam@another port": {"size": [640, 480], "gain": 9} | gone})
    with Webcam():
        viewer, _ = opened(0, None)
        assert any("as it was left" in each.text for each in viewer.notices.current)
        assert "size" in gone or viewer.devices.options()["gain"] == 9
        assert "camera" in viewer.panels.in_sight and not viewer.auto.offer
        viewer.player.loop.stop()
        viewer.player.loop.join()


def test_a_call_is_not_mirrored_and_never_left_frozen(opened, server, monkeypatch):
    monkeypatch.setattr("pyvirtualcam.camera.BACKENDS", {})
    calls.CallDriver.install()
    server.picture = np.uint8(np.tile(np.linspace(60, 200, 160)[:, None], (120, 1, 3)))
    viewer, user = opened(server.url)
    user.do("mirror", "call")

    def slope(pixels):
        return int(pixels[0, -1, 0]) - int(pixels[0, 0, 0])

    user.wait(
        lambda: slope(viewer.display.drawing.tiles[0].pixels) < -99 < 99 < slope(calls.seen())
    )
    pane = viewer.display.viewport.panes(viewer.display.frame)[0]
    assert pane.to_picture(*viewer.display.drawing.tiles[0].corner) == pytest.approx((160, 0))
    server.state = "down"
    user.wait(calls.shows_card)
    server.state = "up"
    user.wait(lambda: slope(calls.seen()) > 99)
    user.do("call")
    user.wait(calls.shows_card)


def test_a_flat_frame_from_a_still_keeps_the_specimen(opened):
    y, x = np.indices((120, 160))
    cv2.imwrite("in.png", np.uint8((120 + x / 2) * (1 - 0.5 * (np.hypot(y - 60, x - 80) < 15))))
    viewer, user = opened("in.png")
    user.do("flat")
    user.agree()
    user.wait(lambda: np.ptp(viewer.display.frame.luma[5]) < 3)
    assert viewer.display.frame.luma[60, 80] == pytest.approx(80, abs=3)


def test_a_marked_range_of_a_time_lapse_is_shown_in_true_times(opened):
    facts = {"axes": "TYX", "TimeIncrement": 60}
    tifffile.imwrite("in.ome.tif", np.zeros((6, 16, 16), np.uint8), metadata=facts)
    viewer, _ = opened("in.ome.tif")
    viewer.player.timeline.marks = [1, 3]
    order = saving.order(viewer)
    assert order.range_words == "frames 2 to 4 (1:00.000 to 3:00.000)"
    assert viewer.player.timeline.clock(3) == "3:00.000" and order.output.name == "in-clean.ome.tif"


def test_a_pixel_size_that_is_typed_changes_no_value_and_reaches_the_export(opened):
    tifffile.imwrite("in.tif", data := np.full((100, 200), 900, np.uint16))
    viewer, user = opened("in.tif")
    user.show_calibration = lambda: calibrating.calibrate(viewer, calibrating.Typed(pixel="0,5 µm"))
    user.do("bar")
    user.wait(lambda: viewer.display.bar_color)
    user.do("export")
    with tifffile.TiffFile(user.wait(lambda: viewer.notices.last_file)) as written:
        assert np.array_equal(written.asarray(), data) and written.pages[0].resolution == (2, 2)


def test_a_live_recording_begins_once_its_kernels_are_ready(opened, server, monkeypatch):
    viewer, user = opened(server.url, "denoise")
    viewer.memory.folder, ready, warmed = Path.cwd(), [], []
    monkeypatch.setattr(Chain, "warm_up", lambda chain, wait: warmed.append((str(chain), wait)))
    monkeypatch.setattr(compiler, "is_awaited", lambda: not ready)
    user.do("record")
    frames = viewer.player.status.frames
    user.wait(lambda: viewer.player.status.frames > frames + 10)  # The picture goes on meanwhile.
    assert warmed == [("denoise", False)] and viewer.player.status.recording is None
    assert "starts once the filters are prepared" in viewer.notices.current[-1].text
    ready.append(True)
    user.wait(lambda: viewer.player.status.recording)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_are_read_as_people_edit_them(monkeypatch, encoding):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(Path.cwd()))
    Path("livelens").mkdir()
    text = '{ // mine\n "interval": 5, /* s */ "setups": {"http://caf\xe9/#,}": {"a": [1,],},},\n}'
    Path("livelens/window.json").write_text(text, encoding)
    memory = Memory()
    assert memory.interval == 5 and memory.setups == {"http://caf\xe9/#,}": {"a": [1]}}


def test_settings_that_cannot_be_read_are_kept_and_named(monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(Path.cwd()))
    Path("livelens").mkdir()
    Path("livelens/window.json").write_text('{"setups": {"a"')
    with Viewer(Chain()) as viewer:
        viewer.tick()
        assert "window.damaged.json" in viewer.notices.current[0].text
    assert Path("livelens/window.damaged.json").read_text() == '{"setups": {"a"'


def test_a_certificate_is_trusted_only_once_the_user_has_said_so(opened, secure_server):
    viewer, user = opened("demo")
    opening.switch_to(viewer, f"https://127.0.0.1:{secure_server.server_port}/video")
    user.wait(lambda: user.question == "Trust it?")
    assert secure_server.requests == 0 and not viewer.notices.current
    user.agree()
    user.wait(lambda: "https" in viewer.session.title and viewer.display.frame)


def test_a_filter_that_fails_is_switched_off_with_no_edit_to_undo(opened, server, monkeypatch):
    viewer, user = opened(server.url, "flip,negative")
    monkeypatch.setattr(catalogue()["flip"], "apply", lambda *_: 1 / 0)
    user.wait(lambda: [step.enabled for step in viewer.editor.steps] == [False, True])
    frames = viewer.player.status.frames
    user.wait(lambda: viewer.player.status.frames > frames + 3)
    assert not viewer.editor.can_undo and "flip failed" in viewer.notices.current[0].text


def test_models_announce_changes_and_nothing_else(opened):
    cv2.imwrite("in.png", np.full((48, 64), 100, np.uint8))
    viewer, user = opened("in.png", "negative")
    user.wait(lambda: viewer.player.status.ended and viewer.speed.findings)
    heard = []
    for name, model in vars(viewer).items():
        if isinstance(model, Model):
            model.listen(lambda name=name: heard.append(name))
    for settling in True, False:
        heard.clear()
        for _ in range(6):
            time.sleep(0.05)
            viewer.tick()
        assert settling or not heard
    user.do("1")
    assert set(heard) == {"editor", "notices"}
    with ThreadPoolExecutor() as other, pytest.raises(RuntimeError, match="second thread"):
        other.submit(viewer.editor.toggle, 0).result()


def test_a_frozen_camera_is_filtered_anew_while_the_run_goes_on(opened, server):
    server.picture = np.full((120, 160, 3), 100, np.uint8)
    viewer, user = opened(server.url, "brightness=0")
    level = viewer.display.frame.luma.mean()
    user.do("pause")
    frames = viewer.player.status.frames
    user.wait(lambda: viewer.player.status.frames > frames + 3)
    server.picture = np.zeros((120, 160, 3), np.uint8)
    viewer.player.loop.attach(Observer((seen := []).append))
    user.wait(lambda: seen and seen[-1].inputs[0].luma.mean() < 20)
    viewer.editor.add("negative")
    user.sees(255 - level)
