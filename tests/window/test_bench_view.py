"""Stacking the focus and stitching in the window."""

from pathlib import Path

import cv2
import numpy as np
from media import until
from skimage import data

from benchmarks import specimens
from stream.viewer.actions import opening

SLIDE = np.hstack([data.immunohistochemistry(), data.astronaut()])[:400, :760] // 10 * 9


def show(server, pictures):
    for each in pictures:
        server.picture, sent = each[..., ::-1], server.sent
        until(lambda sent=sent: server.sent > sent + 1)


def test_focus_is_stacked_and_saved_and_the_filters_come_back(start, server):
    truth = SLIDE[:256, :384]
    sweep = list(specimens.sweep(truth, np.linspace(0, 1, 10)))
    server.picture = sweep[0][..., ::-1]
    app = start(f"view {server.url} -c negative")
    app.click("Stack focus")
    app.find("is still soft")
    show(server, sweep)
    app.press("q")
    app.find("is not saved")
    app.click("Go back")
    app.click("Save")
    (saved,) = app.saved("focus-*.png")
    assert specimens.scored(cv2.imread(str(saved))[..., ::-1], truth)[0] > 30
    app.click("Close")
    assert app.quit() == "negative"


def test_a_map_outlives_a_bypass_and_is_saved_when_the_source_changes(opened, server):
    views = list(specimens.views(SLIDE, (180, 240), np.array([(30 * n, 50) for n in range(10)])))
    server.picture = views[0][..., ::-1]
    viewer, user = opened(server.url, None)
    user.do("mosaic")
    user.wait(lambda: viewer.gathering.progress)
    assert [x.room.width for x in viewer.display.viewport.panes(viewer.display.frame)] == [320, 636]
    show(server, views[:5])
    user.do("bypass")
    show(server, views[4:5])
    user.do("bypass")
    show(server, [*views[4:], np.full_like(views[0], 200)])
    user.wait(lambda: "lost" in viewer.gathering.trouble)
    user.do("gather again")
    assert user.question == "Discard it?"
    viewer.source_settings.note()
    assert "mosaic" not in str(viewer.memory.setups)
    opening.switch_to(viewer, "demo")
    (saved,) = user.wait(lambda: list(Path("recordings").glob("mosaic-*.png")))
    assert abs(cv2.imread(str(saved)).shape[1] - 510) <= 1 and not viewer.gathering.step
