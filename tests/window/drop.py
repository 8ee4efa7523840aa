"""Drops a file on the window, as a file manager would, and prints the title that it then has."""

import sys
from pathlib import Path

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from filters import Chain
from stream.viewer.qt.system import check_display
from stream.viewer.qt.window import Window, application
from stream.viewer.viewer import Viewer

application(check_display())
with Viewer(Chain()) as viewer:
    window, data = Window(viewer), QMimeData()
    window.show()
    data.setUrls([QUrl.fromLocalFile(Path(sys.argv[1]).absolute())])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    for kind in QDragEnterEvent, QDropEvent:
        QApplication.sendEvent(window, kind(QPoint(400, 300), *how))
    while not viewer.display.drawing:
        QApplication.processEvents()
    sys.stdout.buffer.write(window.windowHandle().title().encode())
    window.let_go()
