"""Words around the picture: the status bar, passing notices, the tour's captions, and offers."""

from typing import ClassVar
from urllib.parse import urlsplit

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QProgressBar, QSizePolicy, QStatusBar, QWidget

from stream.models import SIZE, STORE
from stream.viewer.notices import printable
from stream.viewer.playing.tour import SCENES
from stream.viewer.qt import parts
from stream.viewer.qt.calibration import CalibrationButtons
from stream.viewer.viewer import Viewer


class Status(QStatusBar):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer = viewer
        self._readout, self._pace = parts.label(), parts.label(style="quiet")
        self._size = parts.label(style="quiet")
        self._readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._bar, self._share = QProgressBar(), parts.label()
        self._bar.setTextVisible(False)
        self._bar.setFixedWidth(140)
        cancel = parts.button("Cancel", viewer.export.cancel, style="link")
        self._export = parts.holder(parts.row(self._share, self._bar, cancel))
        self._file = parts.action_button(actions["reveal"], style="link")
        self._sharing = parts.action_button(actions["share"], style="link")
        self.addWidget(self._readout, 1)
        shown = self._export, self._sharing, self._file, self._pace, CalibrationButtons(viewer)
        for widget in (*shown, self._size):
            self.addPermanentWidget(widget)
        for name in "fit", "actual":
            self.addPermanentWidget(button := parts.tool_button(actions[name]))
            button.setStyleSheet("padding: 1px")
        self.setSizeGripEnabled(False)
        self.setFixedHeight(28)
        models = viewer.export, viewer.notices, viewer.sharing, viewer.speed, viewer.display
        viewer.tasks.watch(self.refresh, viewer.pointer, viewer.session, *models)

    def refresh(self) -> None:
        viewer, frame, export = self._viewer, self._viewer.display.frame, self._viewer.export
        self._readout.setText(viewer.pointer.readout)
        self._export.setVisible(export.order is not None)
        if export.order:
            self._share.setText("Exporting" + (f" {export.share:.0%}" if export.share else ""))
            self._bar.setMaximum(0 if export.share is None else 100)
            self._bar.setValue(round(100 * (export.share or 0)))
        self._file.setVisible(viewer.notices.last_file is not None and not export.order)
        if path := viewer.notices.last_file:
            self._file.setText(parts.caption(" " + parts.shortened(printable(path.name), 32)))
            self._file.setToolTip(parts.tooltip(f"Open {printable(path.parent)}"))
        self._sharing.setVisible(viewer.sharing.server is not None)
        self._sharing.setText(f" Shared: {viewer.sharing.viewers} watching")
        self._pace.setText(viewer.speed.words)
        parts.restyle(self._pace, "warning" if viewer.speed.advice else "quiet")
        size = ""
        if frame and viewer.player:
            depth = "float" if frame.depth > 16 else f"{frame.depth}-bit"
            zoom = viewer.display.viewport.scale(frame)
            kind = ", measured data" if viewer.player.source.measured else ""
            size = f"{frame.shape[1]}×{frame.shape[0]}, {depth}{kind}     {zoom:.0%}"
        self._size.setText(size)


class Toast(QFrame):
    """It floats at the foot of its parent."""

    def __init__(self, viewer: Viewer, actions: dict[str, QAction], parent: QWidget) -> None:
        super().__init__(parent)
        self._viewer, self._parent = viewer, parent
        self._text = parts.label(wrap=True)
        self._folder = parts.action_button(actions["reveal"], "Open the folder", "link")
        close = parts.icon_button("remove", "Dismiss", viewer.notices.clear)
        self.setLayout(layout := parts.row(self._text, self._folder, close, gap=10, margin=10))
        layout.setStretch(0, 1)
        self.setObjectName("toast")
        self.hide()
        viewer.tasks.watch(self.refresh, viewer.notices, viewer.panels, viewer.display)

    def refresh(self) -> None:
        panels, caption = self._viewer.panels, self._viewer.notices.caption
        notices = [x for x in self._viewer.notices.current if x.warning or not panels.full_screen]
        notices += [caption] if caption and panels.hides_controls else []
        self._text.setText("\n".join(parts.shortened(each.text, 400) for each in notices))
        plain = "caption" if notices == [caption] else ""
        parts.restyle(self._text, "warning" if any(each.warning for each in notices) else plain)
        self._folder.setVisible(saved := any(each.path for each in notices))
        widest = self._text.fontMetrics().size(0, self._text.text()).width() + 96
        width = min(
            widest + saved * (self._folder.sizeHint().width() + 10), self._parent.width() - 24, 720
        )
        height = self.heightForWidth(width)
        self.setGeometry(
            (self._parent.width() - width) // 2, self._parent.height() - height - 48, width, height
        )
        self.setVisible(bool(notices))
        self.raise_()


class TourBar(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer = viewer
        self._title, self._text = (
            parts.label("", "name", wrap=True),
            parts.label("", "quiet", wrap=True),
        )
        back = parts.action_button(actions["previous"], "Previous")
        on = parts.action_button(actions["next"], "Next", "main")
        close = parts.action_button(actions["close tour"], "Close")
        self._buttons = parts.holder(parts.row(back, on, close))
        words = parts.column(self._title, self._text, gap=2)
        self.setLayout(layout := parts.row(words, self._buttons, margin=10))
        layout.setStretch(0, 1)
        viewer.tasks.watch(self.refresh, viewer.tour, viewer.panels)

    def refresh(self) -> None:
        number = self._viewer.tour.scene
        is_large = self._viewer.panels.hides_controls
        self.setVisible(number is not None)
        self._buttons.setVisible(not is_large)
        parts.restyle(self._title, "title" if is_large else "name")
        parts.restyle(self._text, "lesson" if is_large else "quiet")
        if number is not None:
            scene = SCENES[number]
            self._title.setText(f"{number + 1} of {len(SCENES)}: {scene.title}")
            self._text.setText(f"{scene.caption}\nTry: {scene.keys}.")


class OfferBar(QWidget):
    """What Auto leaves to the user."""

    _WORDS: ClassVar = {
        "models": (
            "A face can decide the light, and the room can be blurred, with two small models "
            f"({SIZE}) that come from Google, at {urlsplit(STORE).hostname}. "
            "Your pictures never leave this computer.",
            "No thanks",
            "Download",
        ),
        "steady": (
            "The picture shakes. It can be held steady, at the cost of a little of its edges.",
            "Not now",
            "Steady it",
        ),
    }

    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer, self._text = viewer, parts.label(wrap=True)
        self._no = parts.button("", lambda: viewer.auto.answer(False))
        self._yes = parts.button("", lambda: viewer.auto.answer(True), style="main")
        self.setLayout(layout := parts.row(self._text, self._no, self._yes, margin=8))
        layout.setStretch(0, 1)
        viewer.tasks.watch(self.refresh, viewer.auto, viewer.display, viewer.panels)

    def refresh(self) -> None:
        viewer = self._viewer
        self.setVisible(
            bool(viewer.auto.offer and viewer.display.shown) and not viewer.panels.hides_controls
        )
        if viewer.auto.offer:
            text, no, yes = self._WORDS[viewer.auto.offer]
            self._text.setText(text)
            self._no.setText(no)
            self._yes.setText(yes)
