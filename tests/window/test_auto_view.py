"""Auto in the window's state, and the user's last word on the light."""

import cv2
import numpy as np
import pytest
from media import ffmpeg, make_combed
from skimage import data

from benchmarks.quality import lit_scenes
from stream.viewer.actions import saving, viewing
from stream.viewer.actions.table import ACTIONS


def combing(frame):
    return np.abs(np.diff(frame.luma, 2, axis=0)).mean()


def test_auto_shows_that_it_works_and_deinterlaces_with_a_switch(opened):
    viewer, user = opened(str(make_combed("in.mkv")))
    user.do("pause", "auto")
    combed = combing(viewer.display.shown.inputs[0])
    assert viewer.auto.looking_at and not ACTIONS["auto"].allowed(viewer)
    user.wait(lambda: combing(viewer.display.shown.inputs[0]) < 0.6 * combed)
    assert viewing.is_deinterlaced(viewer) and not viewer.auto.looking_at
    assert "--deinterlace" in saving.order(viewer).command()
    assert not any("--" in each.text for each in viewer.notices.current)
    viewer.source_settings.keeps_chain()
    assert viewing.is_deinterlaced(opened("in.mkv")[0])
    user.do("deinterlace")
    user.wait(lambda: combing(viewer.display.shown.inputs[0]) > 0.8 * combed)


def test_auto_offers_to_steady_shaky_video(opened):
    video = lit_scenes.shake(data.chelsea(), np.random.default_rng(0)).video
    ffmpeg("-f rawvideo -pix_fmt rgb24 -s 320x240 -i - -c:v ffv1 in.mkv", data=video.tobytes())
    viewer, user = opened("in.mkv")
    user.do("auto")
    user.wait(lambda: viewer.auto.offer == "steady")
    assert not viewer.editor.first("stabilize")
    viewer.auto.answer(viewer.player, True)
    assert viewer.editor.first("stabilize") and not viewer.auto.offer


@pytest.mark.parametrize("chain", ["flip", "relight,flip", "flip,relight,crop=96:64:16:16"])
def test_a_click_exposes_for_that_place_through_crops_and_flips(opened, chain):
    picture = np.full((96, 128), 210, np.uint8)
    picture[30:70, 20:50] = 60
    cv2.imwrite("in.png", picture)
    viewer, user = opened("in.png", chain)
    frame = viewer.display.frame
    y, x = np.argwhere(frame.luma < 150).mean(axis=0).astype(int)
    point = viewer.display.viewport.panes(frame)[0].to_screen(x, y)
    for level, words in (115, "Exposing"), (frame.luma[y, x], "automatic"):
        assert words in viewer.tools.expose_for(point)
        user.wait(lambda: abs(viewer.display.frame.luma[y, x] - level) < 8)  # noqa: B023
