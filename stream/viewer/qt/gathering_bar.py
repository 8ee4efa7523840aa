"""The bar above the picture while the focus is being stacked, or a map is being stitched."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from stream.viewer.actions import gathering
from stream.viewer.qt import parts
from stream.viewer.viewer import Viewer

_ADVICE = {
    "focusstack": "Turn the focus knob, all the way through the specimen.",
    "mosaic": "Slide the specimen in rows that overlap. The wheel zooms the map.",
}


class GatheringBar(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer = viewer
        self._advice, self._progress = parts.label(wrap=True), parts.label(style="found")
        self._mark = parts.check_box("Hatch what is soft")
        self._mark.clicked.connect(self._set_mark)
        again = parts.action_button(actions["gather again"], "Start again")
        self._save = parts.action_button(actions["save gathered"], "Save", "main")
        close = parts.button("Close", lambda: gathering.toggle(viewer, viewer.gathering.name))
        items = self._advice, self._progress, self._mark, again, self._save, close
        self.setLayout(layout := parts.row(*items, gap=10, margin=8))
        layout.setStretch(0, 1)
        viewer.tasks.watch(self.refresh, viewer.gathering, viewer.editor, viewer.panels)

    def _set_mark(self, mark: bool) -> None:
        if step := self._viewer.gathering.step:
            self._viewer.editor.change(step.filter, {"mark": mark})

    def refresh(self) -> None:
        viewer, work = self._viewer, self._viewer.gathering
        self.setVisible(
            bool(work.step) and viewer.tour.scene is None and not viewer.panels.hides_controls
        )
        if step := work.step:
            self._advice.setText(_ADVICE.get(work.name, ""))
            self._progress.setText("Saving…" if work.is_saving else work.progress)
            self._mark.setVisible("mark" in step.values)
            self._mark.setChecked(bool(step.values.get("mark")))
            self._save.setEnabled(not work.is_saving)
