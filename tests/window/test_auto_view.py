"""Auto in the window's state, and the user's last word on the light."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from media import ffmpeg, make_combed
from servers import FileServer
from skimage import data

from benchmarks.quality import lit_scenes, people
from filters import Chain
from filters.scene.models import are_installed
from stream.viewer.actions import saving
from stream.viewer.actions.table import ACTIONS


def combing(frame):
    return np.abs(np.diff(frame.luma, 2, axis=0)).mean()


def test_auto_shows_that_it_works_and_deinterlaces_with_a_switch(opened):
    viewer, user = opened(str(make_combed("in.mkv")))
    user.do("pause", "auto")
    combed = combing(viewer.display.shown.inputs[0])
    assert viewer.auto.looking_at and not ACTIONS["auto"].allowed(viewer)
    user.wait(lambda: combing(viewer.display.shown.inputs[0]) < 0.6 * combed)
    assert viewer.player.is_deinterlaced and not viewer.auto.looking_at
    assert "--deinterlace" in saving.order(viewer).command()
    assert not any("--" in each.text for each in viewer.notices.current)
    viewer.source_settings.keeps_chain()
    assert opened("in.mkv")[0].player.is_deinterlaced
    user.do("deinterlace")
    user.wait(lambda: combing(viewer.display.shown.inputs[0]) > 0.8 * combed)


def test_auto_offers_to_steady_shaky_video(opened):
    video = lit_scenes.shake(data.chelsea(), np.random.default_rng(0)).video
    ffmpeg("-f rawvideo -pix_fmt rgb24 -s 320x240 -i - -c:v ffv1 in.mkv", data=video.tobytes())
    viewer, user = opened("in.mkv")
    user.do("auto")
    user.wait(lambda: viewer.auto.offer == "steady")
    assert not viewer.editor.first("stabilize")
    viewer.auto.answer(True)
    assert viewer.editor.first("stabilize") and not viewer.auto.offer


@pytest.mark.parametrize("chain", ["flip", "relight,flip", "flip,relight,crop=96:64:16:16"])
def test_a_spot_is_exposed_for_and_marked_through_crops_and_flips(opened, chain):
    picture = np.full((96, 128), 210, np.uint8)
    picture[30:70, 20:50] = 60
    cv2.imwrite("in.png", picture)
    viewer, user = opened("in.png", chain)
    frame = viewer.display.frame
    y, x = np.argwhere(frame.luma < 150).mean(axis=0).astype(int)
    point = viewer.display.viewport.panes(frame)[0].to_screen(x, y)
    user.do("expose")
    viewer.tools.press(point)
    viewer.tools.release()
    user.wait(lambda: abs(viewer.display.frame.luma[y, x] - 115) < 8)
    assert viewer.tools.active is None and viewer.tools.spot.is_at(point)
    assert viewer.tools.spot.marker == pytest.approx((x, y), abs=1.5)
    viewer.tools.spot.remove()
    user.wait(lambda: abs(viewer.display.frame.luma[y, x] - frame.luma[y, x]) < 8)
    assert viewer.tools.spot.marker is None


def test_only_the_tool_exposes_for_a_spot_and_its_marker_takes_that_back(start):
    cv2.imwrite("in.png", np.full((96, 128), 40, np.uint8))
    app = start("view in.png -c relight")
    app.click("Picture", 0.4, 0.3)
    app.press("shift+e")
    app.shows(40)
    app.click("Picture", 0.4, 0.3)
    app.shows(115)
    app.click("Picture", 0.4, 0.3)
    app.shows(40)


@pytest.fixture
def backlit(server):
    person = people.Person.of(data.astronaut()[None]).placed(0.3, 0.5)
    server.picture = person.backlit((224, 172, 138), 25)[0]
    return person.skin


def test_a_camera_opens_with_autos_filters_unless_it_has_its_own(opened, server, backlit):
    viewer, user = opened(server.url, None)
    assert viewer.display.frame.luma[backlit].mean() > 75
    relight = viewer.editor.first("relight").filter
    user.wait(lambda: viewer.editor.preset == "auto")
    assert viewer.editor.first("relight").filter is relight and not viewer.auto.offer
    viewer.source_settings.keeps_chain()
    assert "relight" in viewer.memory.setups[server.url]["chain"]
    viewer.editor.replace_all(Chain.parse("flip"))
    viewer.source_settings.keeps_chain()
    assert str(opened(server.url, None)[0].editor.chain()) == "flip"


def test_the_models_are_offered_once_and_work_as_soon_as_they_come(
    opened, server, backlit, no_models, monkeypatch
):
    viewer, user = opened(server.url, None)
    user.wait(lambda: viewer.tick() or viewer.auto.offer == "models")
    viewer.auto.answer(False)
    viewer.tasks.finish("memory")
    viewer, user = opened(server.url, None)
    viewer.tick()
    assert not (viewer.auto.offer or are_installed())
    assert viewer.display.frame.luma[backlit].mean() < 60

    Path("store").symlink_to(no_models)
    with FileServer() as store:
        monkeypatch.setattr("stream.models.STORE", f"{store.url}/store")
        user.do("models")
        viewer.auto.answer(True)
        user.wait(lambda: viewer.display.frame.luma[backlit].mean() > 75)
