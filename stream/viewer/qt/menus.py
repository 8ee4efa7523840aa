"""The menus and the toolbar, made from the table of actions."""

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolButton

from stream.advice import AUTO
from stream.presets import preset_descriptions
from stream.viewer.actions.opening import open_camera, open_things
from stream.viewer.actions.table import ACTIONS, DISPENSABLE, MENUS, Action, toolbar
from stream.viewer.actions.viewing import project, projection_of, projections
from stream.viewer.notices import printable
from stream.viewer.qt import parts, theme
from stream.viewer.qt.icons import icon
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer

_REPEATING = (
    "back",
    "forward",
    "rewind",
    "skip",
    "lower",
    "raise",
    "undo",
    "redo",
    "darker",
    "brighter",
)


class Menus:
    def __init__(self, window: QMainWindow, viewer: Viewer) -> None:
        self._window, self._viewer = window, viewer
        self.actions = {name: self._make(each) for name, each in ACTIONS.items()}
        self._faces: tuple[bool, bool] | None = None
        # The window holds them too, so that the keys work while the menus are hidden.
        window.addActions(list(self.actions.values()))
        self._cameras, self._recent = QMenu("Cameras", window), QMenu("Recent", window)
        self._cameras.setIcon(icon("sources"))
        self._cameras.aboutToShow.connect(viewer.devices.look_for_cameras)
        self._listed: object = None
        self._recent.aboutToShow.connect(self._list_recent)
        self.presets, projecting = QMenu("Presets", window), QMenu("Projection", window)
        self.presets.aboutToShow.connect(self._list_presets)
        projecting.aboutToShow.connect(partial(self._list_projections, projecting))
        inserts = {
            "demo": [self._cameras, self._recent],
            "load preset": [self.presets],
            "mirror": [projecting],
        }
        for title, groups in MENUS.items():
            menu = window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for group in groups:
                menu.addSeparator()
                for each in group:
                    for inner in inserts.get(each.name, ()):
                        menu.addMenu(inner)
                    menu.addAction(self.actions[each.name])
        self.toolbar = bar = window.addToolBar("Tools")
        bar.setObjectName("toolbar")
        bar.setMovable(False)
        bar.setIconSize(QSize(20, 20))
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        self._buttons: list[list[str]] = []
        shown = viewer.panels, viewer.display, viewer.editor, viewer.tools, viewer.measurements
        busy = viewer.captures, viewer.recording, viewer.export, viewer.sharing, viewer.auto
        known = viewer.devices, viewer.files, viewer.notices, viewer.tour, viewer.presence
        viewer.tasks.watch(self.refresh, *shown, *busy, *known, viewer.scopes)

    def _make(self, action: Action) -> QAction:
        def run() -> None:
            if action.allowed(self._viewer):
                attempt(action.perform, self._viewer)
            self.refresh()  # Qt has ticked it, whatever the action has done.

        made = QAction(icon(action.name), action.label, self._window)
        made.setObjectName(action.name)
        made.setIconText(action.label.rstrip("…"))
        made.setShortcuts([QKeySequence(key) for key in action.keys.split()])
        made.setAutoRepeat(action.name in _REPEATING)
        made.setCheckable(action.checked is not None)
        made.setIconVisibleInMenu(action.checked is None)
        key = made.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        heading = action.label.rstrip("…") + (f"  ({key})" if key else "")
        made.setToolTip(parts.tooltip(f"{heading}\n{action.tip}".strip()))
        made.triggered.connect(run)
        return made

    def _entry(self, menu: QMenu, text: str, deed: parts.Deed) -> QAction:
        entry = menu.addAction(parts.caption(parts.shortened(printable(text), 100)))
        entry.triggered.connect(lambda: attempt(deed))
        return entry

    def _list_cameras(self) -> None:
        self._cameras.clear()
        self._listed = self._viewer.devices.cameras
        for camera in self._viewer.devices.cameras:
            self._entry(
                self._cameras,
                camera.name,
                partial(open_camera, self._viewer, camera.index, camera.name),
            )
        if self._cameras.isEmpty():
            self._cameras.addAction("No camera is plugged in").setEnabled(False)
        self._cameras.addSeparator()
        self._cameras.addActions([self.actions["address"], self.actions["demo"]])

    def _list_recent(self) -> None:
        self._recent.clear()
        for each in self._viewer.memory.recent:
            self._entry(self._recent, each, partial(open_things, self._viewer, [each]))
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)

    def _list_projections(self, menu: QMenu) -> None:
        viewer, present = self._viewer, str(projection_of(self._viewer) or "")
        menu.clear()
        for title, how in projections(viewer.player.source).items() if viewer.player else ():
            entry = self._entry(menu, title, partial(project, viewer, how))
            entry.setCheckable(True)
            entry.setChecked(how == present)

    def _list_presets(self) -> None:
        menu = self.presets
        menu.clear()
        for name, about in preset_descriptions().items():
            if name != AUTO:
                self._entry(menu, f"{name}: {about}", partial(self._viewer.presets.load, name))
        menu.addSeparator()
        for path in self._viewer.presets.saved():
            self._entry(menu, path.stem, partial(self._viewer.presets.load, str(path)))
        menu.addSeparator()
        menu.addActions([self.actions[name] for name in ("load preset", "save preset", "defaults")])

    def _fill_toolbar(self, buttons: list[list[str]]) -> None:
        bar = self.toolbar
        bar.clear()
        sources = self._cameras.menuAction()
        for number, group in enumerate(buttons):
            if number:
                bar.addSeparator()
            bar.addActions([self.actions.get(name, sources) for name in group])
        if isinstance(button := bar.widgetForAction(sources), QToolButton):
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        if button := bar.widgetForAction(self.actions["call"]):
            parts.restyle(button, "sending")
        if isinstance(button := bar.widgetForAction(self.actions["record"]), QToolButton):
            button.setMenu(more := QMenu(button))
            button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
            parts.restyle(button, "split")
            more.addAction(self.actions["settings"])

    def fit_toolbar(self) -> None:
        """Whatever leaves it is still in the menus."""
        for count in range(len(DISPENSABLE) + 1):
            kept = ([x for x in group if x not in DISPENSABLE[:count]] for group in self._buttons)
            self._fill_toolbar(list(filter(None, kept)))
            if self.toolbar.sizeHint().width() <= self._window.width():
                return

    def refresh(self) -> None:
        viewer, player = self._viewer, self._viewer.player
        for name, action in ACTIONS.items():
            self.actions[name].setEnabled(action.allowed(viewer))
            if action.checked:
                self.actions[name].setChecked(bool(action.checked(viewer)))
        is_between = (player or viewer.session.opening) and not (player and viewer.display.frame)
        if (buttons := toolbar(viewer)) != self._buttons and not (is_between and self._buttons):
            self._buttons = buttons
            self.fit_toolbar()
        if viewer.devices.cameras != self._listed:
            self._list_cameras()
        self.actions["record"].setIconText("Time-lapse" if viewer.memory.interval else "Record")
        still = bool(player and player.rests)
        recording = viewer.recording.is_on
        if (still, recording) != self._faces:
            self._faces = still, recording
            self.actions["pause"].setIcon(icon("play" if still else "pause"))
            self.actions["record"].setIcon(icon("stop") if recording else icon("record", theme.RED))
