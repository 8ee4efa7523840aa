"""The sign that the camera is on, while the window is closed."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QSystemTrayIcon, QWidget

from stream.viewer.qt import theme
from stream.viewer.qt.icons import badge
from stream.viewer.viewer import Viewer

_WORDS = "The camera is on, and is being sent to calls."


class Tray(QSystemTrayIcon):
    def __init__(self, window: QWidget, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__(badge(theme.RED), window)
        self._viewer = viewer
        menu = QMenu(window)
        menu.addAction(_WORDS).setEnabled(False)
        menu.addAction("Show the window", self._leave)
        menu.addActions([actions["backdrop"], actions["autoframe"]])
        menu.addAction("Switch the camera off, and quit", self._quit)
        self.setContextMenu(menu)
        self.setToolTip(f"livelens: {_WORDS}")
        self.activated.connect(self._clicked)
        viewer.tasks.watch(self.refresh, viewer.panels, viewer.sharing)

    def _clicked(self, how: QSystemTrayIcon.ActivationReason) -> None:
        if how != self.ActivationReason.Context:
            self._leave()

    def _leave(self) -> None:
        self._viewer.panels.in_tray = False

    def _quit(self) -> None:
        self._viewer.session.finished = True

    def refresh(self) -> None:
        """The window comes back if there is no call any more, or no tray to show the sign in."""
        viewer = self._viewer
        if viewer.panels.in_tray and not (viewer.sharing.call and self.isSystemTrayAvailable()):
            self._leave()
        is_new = viewer.panels.in_tray and not self.isVisible()
        self.setVisible(viewer.panels.in_tray)
        if is_new:
            self.showMessage("livelens", _WORDS, self.icon())
