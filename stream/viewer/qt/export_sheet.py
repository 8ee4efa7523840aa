"""The dialogs that export one file, or all of a list. They offer the same choices."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QRadioButton, QWidget

from stream.storage.names import free_name
from stream.viewer.actions import saving
from stream.viewer.dialogs import Dialogs
from stream.viewer.outputs.export import Order
from stream.viewer.qt import parts
from stream.viewer.qt.export_choices import Choices
from stream.viewer.qt.sheets import Sheet
from stream.viewer.viewer import Viewer


class ExportSheet(Sheet):
    def __init__(
        self, parent: QWidget, dialogs: Dialogs, proposed: Order, then: Callable[[Order], object]
    ) -> None:
        super().__init__(parent, "Export", 680)
        self._proposed, self._usual_name = proposed, str(proposed.output)
        self.first = self._name = QLineEdit(self._usual_name)
        self._name.selectAll()
        browse = parts.button(
            "Choose…", lambda: dialogs.ask_target("Export to", self._output, self._name.setText)
        )
        whole = QRadioButton("The whole file")
        self._range = QRadioButton(f"The marked range: {proposed.range_words}")
        (self._range if proposed.marked else whole).setChecked(True)
        self._choices = Choices(proposed, self._rename)
        self._name.textChanged.connect(lambda: self._choices.offer(self._output.suffix.lower()))
        self.body.addLayout(parts.row(self._name, browse))
        self.body.addWidget(
            ranges := parts.holder(parts.row(whole, self._range, parts.STRETCH, gap=20))
        )
        ranges.setVisible(bool(proposed.marked))
        self.body.addWidget(self._choices)
        self._choices.offer(proposed.output.suffix.lower())

        def copy() -> None:
            dialogs.copy(self._order().command())
            copying.setText("Copied")

        copying = parts.button("Copy the command", copy, style="link")
        self.add_buttons("Export", lambda: then(self._order()), copying)

    @property
    def _output(self) -> Path:
        typed = self._name.text().strip()
        return Path(typed).expanduser() if Path(typed).name else self._proposed.output

    def _rename(self, suffix: str | None, projection: str) -> None:
        """After the user has chosen a format, or else a projection."""
        is_usual = self._name.text() == self._usual_name
        name = self._proposed.name_for(projection) if is_usual else self._output
        if suffix:
            name = name.with_name(name.stem.removesuffix(".ome" * (suffix != ".tif")) + suffix)
        self._name.setText(str(free_name(name) if is_usual else name))
        self._usual_name = self._name.text() if is_usual else self._usual_name

    def _order(self) -> Order:
        marked = self._proposed.marked if self._range.isChecked() else None
        return self._choices.applied(replace(self._proposed, output=self._output, marked=marked))


class ExportAllSheet(Sheet):
    def __init__(self, parent: QWidget, viewer: Viewer) -> None:
        super().__init__(parent, f"Export all {len(viewer.files.paths)} files", 680)
        proposed, offered = saving.order(viewer), free_name(viewer.memory.folder / "exports")
        self.first = folder = QLineEdit(str(offered))
        browse = parts.button(
            "Choose…", lambda: viewer.dialogs.ask_folder("Export to", folder.setText)
        )
        about = (
            "Each file goes through the present filters, into this folder. Nothing is replaced. A "
            "file with no shapes or calibration of its own gets those of this one."
        )
        choices = Choices(proposed, lambda *_: None, for_many=True)
        self.body.addWidget(parts.label(about, wrap=True))
        self.body.addLayout(parts.row(folder, browse))
        self.body.addWidget(choices)
        choices.offer("")

        def start() -> None:
            output = Path(folder.text().strip() or offered).expanduser()
            order = choices.applied(
                replace(proposed, output=Path(f"one{choices.suffix or '.tif'}"))
            )
            saving.export_all(viewer, replace(order, output=output), choices.suffix)

        self.add_buttons("Export all", start)
