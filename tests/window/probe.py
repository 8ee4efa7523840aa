"""The livelens command, which also tells when asked where its widgets are, so that tests can aim.

WITH_DEVICES plugs in a webcam and a driver for calls.
"""

import json
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from stream.cli import main
from stream.tuning import load_fftw_alone, tune_process

tune_process()
load_fftw_alone()

from PySide6.QtCore import QPoint, QTimer  # noqa: E402
from PySide6.QtWidgets import QAbstractButton, QLabel, QMenu, QWidget  # noqa: E402

from stream.viewer.qt.parts import Field  # noqa: E402
from stream.viewer.qt.window import Window  # noqa: E402

QUESTION = Path("widgets.wanted")


def note_widgets(window):
    found, viewer = {}, window._viewer
    for each in window.findChildren(QWidget):
        if each.isVisible() and each.window() is window:
            words = each.text().strip() if isinstance(each, QAbstractButton | QLabel) else ""
            words = f"field: {each.text()}" if isinstance(each, Field) else words
            box = [*each.mapTo(window, QPoint()).toTuple(), each.width(), each.height()]
            for name in filter(None, (words, each.accessibleName(), type(each).__name__)):
                if name not in found or box[1] < found[name][1]:  # The highest of its kind.
                    found[name] = box
    for menu in (each for each in window.findChildren(QMenu) if each.isVisible()):
        for entry in menu.actions():
            box = menu.actionGeometry(entry)
            corner = window.mapFromGlobal(menu.mapToGlobal(box.topLeft()))
            found[f"menu: {entry.text()}"] = [*corner.toTuple(), box.width(), box.height()]
    for entry in window.menuBar().actions():
        found[f"menu: {entry.text()}"] = window.menuBar().actionGeometry(entry).getRect()
    if window.isVisible() and (viewer.player is None or viewer.display.drawing):
        found["ready"] = []
    Path("widgets.json").write_text(json.dumps(found))
    QUESTION.unlink()


def begin(window, viewer, plain=Window.__init__):
    plain(window, viewer)
    timer = QTimer(window, interval=10)
    timer.timeout.connect(lambda: QUESTION.exists() and note_widgets(window))
    timer.start()


Window.__init__ = begin
with ExitStack() as devices:
    if os.environ.get("WITH_DEVICES"):
        sys.path.append(str(Path(__file__).parents[1]))
        from calls import CallDriver
        from uvc import Webcam

        devices.enter_context(Webcam())
        CallDriver.install()
    main()
