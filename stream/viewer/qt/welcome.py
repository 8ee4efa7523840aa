"""What is shown while there is no source."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame

from stream.viewer.actions.opening import open_camera, open_things
from stream.viewer.notices import printable
from stream.viewer.qt import parts, theme
from stream.viewer.qt.icons import icon
from stream.viewer.viewer import Viewer

_OTHERS = ("folder", "a folder"), ("address", "an address")


class Welcome(QFrame):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer, self._listed = viewer, object()
        self._cameras, self._recent = parts.column(), parts.column(gap=0)
        logo = parts.label()
        logo.setPixmap(icon("lens", theme.ACCENT).pixmap(56))
        words = (
            logo,
            parts.label("livelens", "title"),
            parts.label("A cleaner picture, live.", "quiet"),
        )
        drop = parts.label("Or drop a video, a picture or a folder here.", "quiet")
        for each in *words, drop:
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        opening = [parts.action_button(actions["open"], "Open a file", "main")]
        opening += [parts.action_button(actions[name], f"Open {text}") for name, text in _OTHERS]
        trying = (parts.action_button(actions[name]) for name in ("demo", "tour"))
        choices = self._cameras, parts.row(*opening), parts.row(*trying), drop
        middle = parts.column(
            parts.STRETCH,
            parts.column(*words),
            parts.label(),
            *choices,
            self._recent,
            parts.STRETCH,
            gap=10,
        )
        self.setLayout(parts.row(parts.STRETCH, middle, parts.STRETCH))
        self.setObjectName("welcome")
        viewer.tasks.watch(self.refresh, viewer.devices, viewer.memory)

    def refresh(self) -> None:
        viewer = self._viewer
        if (listed := (viewer.devices.cameras, viewer.memory.recent)) == self._listed:
            return
        self._listed = listed
        parts.empty(self._cameras)
        parts.empty(self._recent)
        for camera in viewer.devices.cameras[:4]:
            choose = partial(open_camera, viewer, camera.index, camera.name)
            self._cameras.addWidget(parts.button(printable(camera.name), choose, "sources", "main"))
        if not viewer.devices.cameras:
            note = parts.label("No camera is plugged in.", "quiet")
            self._cameras.addWidget(note, alignment=Qt.AlignmentFlag.AlignCenter)
        for each in viewer.memory.recent[:5]:
            name = parts.shortened(printable(each if "://" in each else Path(each).name))
            link = parts.button(name, partial(open_things, viewer, [each]), style="link")
            link.setToolTip(parts.tooltip(printable(each)))
            self._recent.addWidget(link)
