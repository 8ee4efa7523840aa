"""Dialogs. They lie within the window, so they have the keyboard at once, in full screen too."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QPushButton,
    QWidget,
)

from filters.errors import UsageError
from stream.messages import as_sentence
from stream.viewer.actions.table import help_rows
from stream.viewer.notices import printable
from stream.viewer.qt import parts
from stream.viewer.tasks import attempt


class Sheet(QWidget):
    """It dims its parent and takes every key. Esc closes it, and Enter does `default`."""

    def __init__(self, parent: QWidget, title: str, width: int = 480) -> None:
        super().__init__(parent)
        self._card = QFrame()
        self.body = parts.column(parts.label(title, "heading"), gap=12, margin=18)
        self._card.setLayout(self.body)
        self._card.setObjectName("sheet")
        self._card.setFixedWidth(min(width, parent.width() - 16))
        across = parts.row(parts.STRETCH, self._card, parts.STRETCH)
        self.setLayout(parts.column(parts.STRETCH, across, parts.STRETCH, margin=8))
        self.default: parts.Deed = self.close
        self.first: QWidget = self
        """What has the keyboard at first."""
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def add_buttons(
        self, yes: str, then: parts.Deed, *others: QWidget, risky: bool = False
    ) -> None:
        """If `then` refuses what was typed, the sheet says why, and stays."""

        def agree() -> None:
            try:
                then()
            except UsageError as error:
                refusal.setText(printable(as_sentence(error.message.plain)))
                refusal.show()
            else:
                self.close()

        self.body.addWidget(refusal := parts.label("", "warning", wrap=True))
        refusal.hide()
        if risky:
            no, go = parts.button("Go back", self.close, style="main"), parts.button(yes, agree)
        else:
            no, go = parts.button("Cancel", self.close), parts.button(yes, agree, style="main")
        self.body.addLayout(parts.row(*others, parts.STRETCH, no, go))
        self.default = self.close if risky else agree

    def event(self, event: QEvent) -> bool:
        return parts.claims_key(event) or super().event(event)

    def focusNextPrevChild(self, onward: bool) -> bool:
        """Tab stays within the sheet."""
        stops = [
            each
            for each in self.findChildren(QWidget)
            if each.focusPolicy().value & 1 and each.isEnabled()
        ]
        here = stops.index(self.focusWidget()) if self.focusWidget() in stops else -1
        if stops:
            stops[(here + (1 if onward else -1)) % len(stops)].setFocus()
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            focused = self.focusWidget()
            attempt(focused.click if isinstance(focused, QPushButton) else self.default)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._card.geometry().contains(event.position().toPoint()):
            self.close()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(0, 0, 0, 110))


class HelpSheet(Sheet):
    _COLUMNS = 3

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Keys", 1120)
        grid, sections = QGridLayout(), help_rows()
        grid.setVerticalSpacing(2)
        grid.setHorizontalSpacing(12)
        lines = [line for title, rows in sections.items() for line in [("", title), *rows]]
        tall = -(-len(lines) // self._COLUMNS)
        row, column = -1, 0
        for keys, text in lines:
            row += 1
            if not keys and row > tall - 4:
                row, column = 0, column + 2
            if keys:
                shown = parts.label("  ".join(keys.split()[:2]), "current")
                grid.addWidget(shown, row, column, Qt.AlignmentFlag.AlignRight)
            grid.addWidget(parts.label(text, "quiet" if keys else "name"), row, column + 1)
        area = parts.scrolling(grid)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        area.setFixedHeight(min(grid.sizeHint().height() + 10, parent.height() - 140))
        self.body.addWidget(area)
        self.body.addLayout(
            parts.row(parts.STRETCH, parts.button("Close", self.close, style="main"))
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_H, Qt.Key.Key_F1, Qt.Key.Key_Q):
            self.close()
        super().keyPressEvent(event)
