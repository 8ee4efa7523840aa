"""The main window: it lays the panels out, and gives the viewer its turns."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QByteArray, QEvent, QEventLoop, Qt, QTimer, Signal
from PySide6.QtGui import QAccessible, QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QStackedWidget, QWidget

from stream.viewer.actions.opening import open_things
from stream.viewer.actions.quitting import close
from stream.viewer.qt import parts, theme
from stream.viewer.qt.asking import QtDialogs
from stream.viewer.qt.camera_panel import CameraPanel
from stream.viewer.qt.chain_panel import ChainPanel
from stream.viewer.qt.crop_bar import CropBar
from stream.viewer.qt.files import FilesBar
from stream.viewer.qt.gathering_bar import GatheringBar
from stream.viewer.qt.icons import badge
from stream.viewer.qt.measurement_panel import MeasurementPanel
from stream.viewer.qt.menus import Menus
from stream.viewer.qt.messages import OfferBar, Status, Toast, TourBar
from stream.viewer.qt.picture import Picture
from stream.viewer.qt.scope_panels import FocusPanel, HistogramPanel, SpectrumPanel
from stream.viewer.qt.sheets import Sheet
from stream.viewer.qt.transport import Transport
from stream.viewer.qt.tray import Tray
from stream.viewer.qt.welcome import Welcome
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer

_TICK_MS = 250
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Dock(QDockWidget):
    def __init__(self, viewer: Viewer, name: str, panel: QWidget) -> None:
        super().__init__(name.capitalize())
        self.setObjectName(name)
        self.setWidget(panel)
        close = parts.icon_button("remove", "Close this panel", lambda: viewer.panels.toggle(name))
        title = parts.row(parts.label(name.capitalize(), "name"), parts.STRETCH, close)
        title.setContentsMargins(10, 6, 6, 2)
        self.setTitleBarWidget(parts.holder(title))
        self.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetMovable)


class Window(QMainWindow):
    woken, finished = Signal(), Signal()

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer = viewer
        viewer.dialogs = QtDialogs(self, viewer, self._type_value)
        self._menus = Menus(self, viewer)
        actions = self._menus.actions
        self.picture = Picture(viewer)
        self._stage, self._status = QStackedWidget(), Status(viewer, actions)
        self._stage.addWidget(self.picture)
        self._stage.addWidget(Welcome(viewer, actions))
        above = (
            TourBar(viewer, actions),
            OfferBar(viewer),
            FilesBar(viewer, actions),
            CropBar(viewer, actions),
            GatheringBar(viewer, actions),
        )
        below = Transport(viewer, actions), MeasurementPanel(viewer, actions)
        self.setCentralWidget(
            parts.holder(middle := parts.column(*above, self._stage, *below, gap=0))
        )
        middle.setStretch(len(above), 1)
        self.setStatusBar(self._status)
        Toast(viewer, actions, self._stage)
        self._tray = Tray(self, viewer, actions)
        self._chain = ChainPanel(viewer, actions, self._menus.presets)
        panels = {
            "filters": self._chain,
            "camera": CameraPanel(viewer),
            "histogram": HistogramPanel(viewer),
            "spectrum": SpectrumPanel(viewer),
            "focus": FocusPanel(viewer),
        }
        self._docks = {name: Dock(viewer, name, panel) for name, panel in panels.items()}
        left, right = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
        for name, dock in self._docks.items():
            self.addDockWidget(left if name == "filters" else right, dock)
        self.setWindowIcon(badge(theme.DEEP_ACCENT))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setAcceptDrops(True)
        self._restore()
        self._layout = self.saveGeometry(), self.saveState()
        self.woken.connect(self._collect, Qt.ConnectionType.QueuedConnection)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(viewer.tick)
        self._timer.timeout.connect(self._tray.refresh)
        self._timer.start()
        viewer.tasks.wake = self.woken.emit
        viewer.tasks.watch(self.refresh, viewer.panels)
        viewer.tasks.collect()

    def _restore(self) -> None:
        room = self.screen().availableGeometry().size()
        self.resize(min(room.width() - 40, 1500), min(room.height() - 60, 900))
        if len(layout := self._viewer.memory.layout) == 2:
            geometry, state = (
                QByteArray.fromBase64(each.encode(errors="replace")) for each in layout
            )
            self.restoreGeometry(geometry)
            self.restoreState(state)
            self.setWindowState(self.windowState() & ~Qt.WindowState.WindowFullScreen)

    def let_go(self) -> None:
        """Note the layout, and hear no more from the viewer."""
        self._timer.stop()
        self._viewer.tasks.wake = lambda: None
        layout = self._layout if self.isFullScreen() else (self.saveGeometry(), self.saveState())
        self._viewer.memory.layout = [bytes(each.toBase64().data()).decode() for each in layout]
        self._tray.hide()
        self.hide()

    def _collect(self) -> None:
        if self._timer.isActive():
            self._viewer.tasks.collect()

    def refresh(self) -> None:
        viewer = self._viewer
        if viewer.session.finished:
            return self.finished.emit()
        if viewer.panels.in_tray != viewer.display.painter.rests:
            viewer.display.painter.rests = viewer.panels.in_tray
            viewer.display.painter.wake()
            self.setVisible(not viewer.panels.in_tray)
        self.setWindowTitle(viewer.session.title.replace("[*]", "[*][*]"))
        if viewer.panels.full_screen != self.isFullScreen():
            if viewer.panels.full_screen:
                self._layout = self.saveGeometry(), self.saveState()
            else:  # The spectrum would stay as wide as it was made for the audience.
                QTimer.singleShot(0, self, lambda: self.restoreState(self._layout[1]))
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        self.menuBar().setVisible(not viewer.panels.full_screen)
        for bar in self._menus.toolbar, self._status:
            bar.setVisible(not viewer.panels.hides_controls)
        self._stage.setCurrentIndex(not (viewer.player or viewer.session.opening))
        panels = viewer.panels.in_sight
        opened = {name for name in panels & self._docks.keys() if self._docks[name].isHidden()}
        for name, dock in self._docks.items():
            dock.setVisible(name in panels)
        if len(opened) == 1:  # Qt would squeeze the newcomer.
            docks = [each for each in self._docks.values() if not each.isHidden()]
            heights = [each.sizeHint().height() for each in docks]
            self.resizeDocks(docks, heights, Qt.Orientation.Vertical)

    def _type_value(self) -> None:
        if "filters" not in self._viewer.panels.in_sight:
            self._viewer.panels.toggle("filters")
            self.refresh()
        self._chain.type_value()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.WindowStateChange and event.spontaneous():
            self._viewer.panels.full_screen = (
                self.isFullScreen()
            )  # The system has its own way, too.
        super().changeEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._menus.fit_toolbar()
        for sheet in self.findChildren(Sheet):
            sheet.resize(self.size())

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        close(self._viewer)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(event.mimeData().hasUrls())

    def dropEvent(self, event: QDropEvent) -> None:
        if things := [url.toLocalFile() or url.toString() for url in event.mimeData().urls()]:
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()
            attempt(open_things, self._viewer, things)


@contextmanager
def _interrupts_deferred(viewer: Viewer) -> Iterator[None]:
    """Qt would swallow a KeyboardInterrupt, so it is raised once the window has closed."""
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        caught.append(number)
        viewer.session.finished = True

    on_main = threading.current_thread() is threading.main_thread()
    ours = [
        each
        for each in _SIGNALS
        if on_main and signal.getsignal(each) is signal.default_int_handler
    ]
    for each in ours:
        signal.signal(each, note)
    try:
        yield
    finally:
        for each in ours:
            signal.signal(each, signal.default_int_handler)
    if caught:
        raise KeyboardInterrupt


def application(platform: str | None) -> None:
    """A host program's own application is left as it is."""
    if QApplication.instance() is None:
        choice = ["-platform", platform] if platform else []
        QApplication.setApplicationName("livelens")
        QApplication.setDesktopFileName("livelens")
        theme.apply(QApplication([sys.argv[0] or "livelens", *choice]))
        QApplication.setQuitOnLastWindowClosed(False)  # It may go on from the tray.
    # D-Bus may fork, which hangs if another thread is in OpenBLAS. So it goes before any run.
    QAccessible.isActive()


def show(viewer: Viewer) -> None:
    """Until the viewer is finished."""
    with _interrupts_deferred(viewer):
        window, loop = Window(viewer), QEventLoop()
        window.finished.connect(loop.quit)
        viewer.session.announce()  # It may have finished already.
        try:
            window.show()
            window.picture.setFocus()
            loop.exec()
        finally:
            window.let_go()
            QApplication.processEvents()
            window.deleteLater()
