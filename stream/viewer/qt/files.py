"""The bar that moves through a list of files."""

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from stream.viewer.actions import opening
from stream.viewer.notices import printable
from stream.viewer.qt import parts
from stream.viewer.viewer import Viewer


class FilesBar(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer = viewer
        self._picker = parts.Picker(self._choose)
        self._summary, self._said = parts.label(), parts.label("", "warning", wrap=True)
        back = parts.action_button(actions["previous file"], "Previous")
        on = parts.action_button(actions["next file"], "Next")
        export = parts.action_button(actions["export all"], "Export all", "main")
        row = parts.row(self._picker, back, on, self._summary, export)
        row.setStretch(0, 1)
        self.setLayout(parts.column(row, self._said, margin=8))
        viewer.tasks.watch(self.refresh, viewer.files, viewer.panels)

    def _choose(self, title: str) -> None:
        opening.open_listed(self._viewer, self._viewer.files.paths[self._picker.currentIndex()])

    def refresh(self) -> None:
        files, path = self._viewer.files, opening.listed_file(self._viewer)
        self.setVisible(path is not None and not self._viewer.panels.hides_controls)
        if path is None:
            return
        titles = [printable(files.title(index)) for index in range(len(files.paths))]
        self._picker.show_value(titles, titles[files.paths.index(path)])
        self._summary.setText(files.summary)
        parts.restyle(self._summary, "warning" if files.is_in_trouble else "found")
        messages = files.outcomes[path].messages if path in files.outcomes else []
        self._said.setText("\n".join(printable(each.plain) for each in messages))
        self._said.setVisible(bool(messages))
