"""The viewer's `Dialogs`, in Qt."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication
from PySide6.QtWidgets import QFileDialog, QLineEdit, QSystemTrayIcon, QWidget

from stream.messages import log
from stream.viewer.dialogs import Other, Text
from stream.viewer.notices import printable
from stream.viewer.outputs.export import Order
from stream.viewer.qt import parts, theme
from stream.viewer.qt.calibration import CalibrationSheet
from stream.viewer.qt.export_sheet import ExportAllSheet, ExportSheet
from stream.viewer.qt.filter_sheet import FilterSheet
from stream.viewer.qt.icons import badge
from stream.viewer.qt.output_sheets import RecordingSheet, ShareSheet
from stream.viewer.qt.sheets import HelpSheet, Sheet
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer


class QtDialogs:
    def __init__(self, window: QWidget, viewer: Viewer, type_value: Callable[[], None]) -> None:
        self._window, self._viewer, self._type_value = window, viewer, type_value
        self._folder = ""

    def _present(self, sheet: Sheet) -> None:
        for other in self._window.findChildren(Sheet):
            if other is not sheet:
                other.close()
        sheet.resize(self._window.size())
        sheet.show()
        sheet.first.setFocus()

    def confirm(
        self,
        title: str,
        text: str,
        yes: str,
        then: Callable[[], object],
        risky: bool = False,
        other: Other = None,
    ) -> None:
        sheet = Sheet(self._window, title)
        sheet.body.addWidget(parts.label(printable(text), wrap=True))
        others = [parts.button(*other)] if other else []
        sheet.add_buttons(yes, then, *others, risky=risky)
        self._present(sheet)

    def tell(self, title: str, text: str) -> None:
        sheet, words = Sheet(self._window, title), parts.label(printable(text), wrap=True)
        words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        sheet.body.addWidget(words)
        copying = [
            parts.button("Copy the command", partial(self.copy, command), style="link")
            for command in re.findall(r"'(sudo [^']+)'", text)[-1:]
        ]
        done = parts.button("OK", sheet.close, style="main")
        sheet.body.addLayout(parts.row(*copying, parts.STRETCH, done))
        self._present(sheet)

    def show_calibration(self) -> None:
        self._present(CalibrationSheet(self._window, self._viewer))

    def show_sharing(self) -> None:
        self._present(ShareSheet(self._window, self, self._viewer.sharing))

    def show_recording_settings(self) -> None:
        self._present(RecordingSheet(self._window, self, self._viewer.memory))

    def ask_text(self, title: str, hint: str, then: Text) -> None:
        sheet = Sheet(self._window, title, 560)
        sheet.first = line = QLineEdit()
        sheet.body.addWidget(line)
        sheet.body.addWidget(parts.label(hint, "quiet", wrap=True))
        sheet.add_buttons("OK", lambda: line.text().strip() and then(line.text().strip()))
        self._present(sheet)

    def _browse(
        self, title: str, mode: QFileDialog.FileMode, then: Text, kinds: str = ""
    ) -> QFileDialog:
        def chosen(name: str) -> None:
            self._folder = str(Path(name).parent)
            attempt(then, name)

        offered = ";;".join(filter(None, [kinds, "All files (*)"]))
        dialog = QFileDialog(self._window, title, self._folder, offered)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setFileMode(mode)
        dialog.resize(760, 480)
        dialog.fileSelected.connect(chosen)
        return dialog

    def ask_file(self, title: str, kinds: str, then: Text) -> None:
        self._browse(title, QFileDialog.FileMode.ExistingFile, then, kinds).open()

    def ask_folder(self, title: str, then: Text) -> None:
        self._browse(title, QFileDialog.FileMode.Directory, then).open()

    def ask_target(self, title: str, proposed: Path, then: Text) -> None:
        dialog = self._browse(title, QFileDialog.FileMode.AnyFile, then)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(proposed.suffix.lstrip("."))
        dialog.setDirectory(
            str(next(each for each in proposed.absolute().parents if each.is_dir()))
        )
        dialog.selectFile(proposed.name)
        dialog.open()

    def ask_filter(self, then: Text) -> None:
        self._present(FilterSheet(self._window, then))

    def ask_export(self, proposed: Order, then: Callable[[Order], object]) -> None:
        self._present(ExportSheet(self._window, self, proposed, then))

    def ask_export_all(self) -> None:
        self._present(ExportAllSheet(self._window, self._viewer))

    def type_value(self) -> None:
        self._type_value()

    def show_help(self) -> None:
        self._present(HelpSheet(self._window))

    def icon(self) -> bytes:
        badge(theme.DEEP_ACCENT).save(file := QBuffer(), "PNG")
        return bytes(file.data().data())

    def has_tray(self) -> bool:
        return QSystemTrayIcon.isSystemTrayAvailable()

    def copy(self, text: str) -> None:
        QGuiApplication.clipboard().setText(text)

    def open_folder(self, folder: Path) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
            log.warning("no file manager would open it; the folder is %s", folder)
