"""A list of files: the bar that moves through it, and the dialog that exports it."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QWidget

from stream.storage.names import free_name
from stream.viewer.actions import opening, saving
from stream.viewer.notices import printable
from stream.viewer.qt import parts
from stream.viewer.qt.export_sheet import ProjectionPicker
from stream.viewer.qt.sheets import Sheet
from stream.viewer.viewer import Viewer

_FORMATS = {
    "Each in its own format": "",
    "MP4, to look at": ".mp4",
    "PNG, to look at": ".png",
    "TIFF, with nothing lost": ".tif",
    "MKV, with nothing lost": ".mkv",
}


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


class ExportAllSheet(Sheet):
    def __init__(self, parent: QWidget, viewer: Viewer) -> None:
        super().__init__(parent, f"Export all {len(viewer.files.paths)} files", 640)
        proposed = saving.order(viewer)
        offered = free_name(viewer.memory.folder / "exports")
        self.first = folder = QLineEdit(str(offered))
        browse = parts.button(
            "Choose…", lambda: viewer.dialogs.ask_folder("Export to", folder.setText)
        )
        formats = parts.Picker(lambda title: None)
        formats.show_value(list(_FORMATS), next(iter(_FORMATS)))
        true = parts.check_box("Leave those filters out, and keep the values")
        about = "Each file goes through the present filters, into this folder. Nothing is replaced."
        self.body.addWidget(parts.label(about, wrap=True))
        self.body.addLayout(parts.row(folder, browse))
        self.body.addWidget(formats)
        self.body.addWidget(projection := ProjectionPicker(proposed))
        projection.setVisible(projection.count() > 1)
        if proposed.warning:
            self.body.addWidget(parts.label(proposed.warning, "warning", wrap=True))
            self.body.addWidget(true)

        def start() -> None:
            order = proposed.with_true_values() if true.isChecked() else proposed
            output = Path(folder.text().strip() or offered).expanduser()
            suffix = _FORMATS[formats.currentText()]
            saving.export_all(viewer, replace(order, output=output, project=projection.how), suffix)

        self.add_buttons("Export all", start)
