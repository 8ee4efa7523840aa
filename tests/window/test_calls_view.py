"""A call from day to day: the room stays hidden, and no terminal is needed."""

import json
import plistlib
import shlex
import subprocess
import sys
from configparser import RawConfigParser
from pathlib import Path

import calls
import cv2
import numpy as np
import pytest
from media import livelens, refusal, until
from servers import MjpegServer
from sharing import ask, grey, serving
from skimage import data

from benchmarks.quality.calls import Cutout
from stream import load_preset
from stream.viewer.actions import opening
from stream.viewer.actions.table import toolbar
from stream.viewer.settings import launcher

CHECKS = np.uint8((np.indices((360, 640)) // 4).sum(axis=0) % 2 * 120 + 60)
ROOM = np.dstack([CHECKS] * 3)


def is_hidden(picture):
    return picture.size > 3 and picture[4:20, 4:20].std() < 8


@pytest.fixture
def caller(server):
    server.picture = Cutout.of(data.astronaut()).before(ROOM).picture[..., ::-1].clip(0, 245)
    return server


def test_one_click_blurs_and_only_that_click_shows_the_room_again(opened, caller):
    viewer, user = opened(caller.url, None)
    user.wait(lambda: ["backdrop", "autoframe"] in toolbar(viewer))
    user.do("autoframe", "backdrop")
    user.wait(lambda: is_hidden(viewer.display.frame.luma))
    assert [x.filter.name for x in viewer.editor.steps][-2:] == ["backdrop", "autoframe"]
    viewer.editor.replace_look(load_preset("lowlight"), "lowlight")
    user.do("auto", "bypass")
    user.wait(lambda: not viewer.auto.looking_at)
    viewer.editor.bypassed = True
    user.wait(lambda: sum(runs for *_, runs in viewer.display.shown.recipe) == 1)
    assert is_hidden(viewer.display.frame.luma)
    assert is_hidden(viewer.display.composition.pixels(wipe=0.9)[..., 0])
    user.do("backdrop")
    user.wait(lambda: not is_hidden(viewer.display.frame.luma))


def test_nobody_in_view_gets_no_such_buttons(opened, server):
    viewer, _ = opened(server.url)
    viewer.tick()
    viewer.tasks.finish("presence")
    viewer.tick()
    assert not any("backdrop" in group for group in toolbar(viewer))


def test_a_call_never_sees_the_room_of_another_camera_and_a_crop_keeps_its_shape(opened, caller):
    calls.CallDriver.install()
    viewer, user = opened(caller.url, None)
    user.do("backdrop")
    user.wait(lambda: is_hidden(viewer.display.frame.luma))
    user.do("call")
    with MjpegServer() as other:
        other.picture = ROOM
        opening.switch_to(viewer, other.url)
        user.wait(lambda: viewer.player and viewer.player.source.opened_as == other.url)
        for _ in range(12):
            count = other.sent
            user.wait(lambda count=count: other.sent > count)
            assert is_hidden(calls.seen()[..., 0])
        user.wait(lambda: viewer.display.frame)
        user.do("crop")
        pane = viewer.display.viewport.panes(viewer.display.frame)[0]
        viewer.tools.press(pane.to_screen(100, 50))
        viewer.tools.drag(pane.to_screen(420, 100))
        user.do("apply crop")
        user.wait(lambda: viewer.display.frame.shape == (180, 320))


def test_with_no_models_a_command_refuses_and_the_window_sends_a_card(opened, caller, no_models):
    cv2.imwrite("in.png", ROOM)
    assert "livelens models" in refusal(livelens("process in.png -o out.png -p call"))
    assert "livelens models" in refusal(livelens(f"record {caller.url} -o out.mp4 -c backdrop"))
    assert not list(Path().glob("*out*"))
    calls.CallDriver.install()
    viewer, user = opened(caller.url, "backdrop")
    user.do("call")
    user.wait(calls.shows_card)
    assert viewer.auto.offer == "models"


def test_a_viewer_cannot_switch_it_off_or_choose_it_away():
    with serving("backdrop=color=black", allow_control=True) as (server, _, pipeline):
        assert ask(server, "/command", {"filter": 0, "name": "backdrop", "on": False})[0] == 400
        assert ask(server, "/command", {"preset": "call"})[0] < 300
        until(lambda: len(pipeline.chain) > 1)
        frames = pipeline.frames
        until(lambda: pipeline.frames > frames + 5)
        assert grey(ask(server, "/snapshot.jpg")[1]).max() == 0


def test_a_call_starts_by_itself_and_goes_on_from_the_tray(start, display, caller):
    app = start(f"view {caller.url}", WITH_DEVICES="1")
    app.click("Blur")
    app.choose("File", "Start sending when the window opens")
    app.choose("File", "Keep sending when the window is closed")
    app.quit()
    assert not Path("call.npy").exists()

    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        ["trayer", "--edge", "bottom", "--align", "left"], env=display, **quiet
    ) as bar:
        try:
            app = start("view", WITH_DEVICES="1")
            until(lambda: calls.seen().shape == (90, 160, 3))
            assert is_hidden(calls.seen()[..., 0])
            app.tool("wmctrl -ic", app.id)
            until(lambda: "ready" not in app.widgets())
            caller.picture = np.full_like(ROOM, 200)
            until(lambda: calls.seen().min() > 170)
            until(lambda: app.tool("xdotool mousemove 12 756 click 1") or "ready" in app.widgets())
            app.id = until(app._find)
            app.quit()
        finally:
            bar.kill()


def test_an_address_with_a_password_is_not_opened_again(opened, server):
    opened(server.url)[0].source_settings.keeps_chain()
    opened(server.url.replace("//", "//me:secret@"))[0].source_settings.keeps_chain()
    stored = Path("livelens/window.json").read_text()
    assert "secret" not in stored and "me" not in json.loads(stored)["camera"]


@pytest.fixture
def icon(monkeypatch):
    for name in "HOME", "XDG_DATA_HOME":
        monkeypatch.setenv(name, str(Path("my $home 100%").absolute()))
    return cv2.imencode(".png", np.zeros((64, 64, 4), np.uint8))[1].tobytes()


def test_the_launcher_starts_the_window_and_leaves_nothing_behind(icon):
    launcher.add(icon)
    (entry := RawConfigParser()).read(launcher.place())
    fields = entry["Desktop Entry"]
    said = subprocess.check_output([*shlex.split(fields["Exec"]), "--help"], text=True)
    assert "Open the window" in said and cv2.imread(fields["Icon"]).shape == (64, 64, 3)
    launcher.remove()
    assert not [each for each in Path().rglob("*") if each.is_file()]


def test_the_launcher_for_macos_is_a_bundle_that_may_ask_for_the_camera(icon, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        launcher.add(icon)
        contents = launcher.place() / "Contents"
    facts = plistlib.loads((contents / "Info.plist").read_bytes())
    assert facts["NSCameraUsageDescription"] and (contents / "Resources/livelens.icns").exists()
    run = subprocess.run([contents / "MacOS" / facts["CFBundleExecutable"]], capture_output=True)
    assert b"display" in run.stderr
