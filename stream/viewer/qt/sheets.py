"""Dialogs. They lie within the window, so they have the keyboard at once, in full screen too."""

from PySide6.QtCore import QEvent, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from filters.registry import matches
from stream.viewer.actions import help_rows
from stream.viewer.dialogs import Text
from stream.viewer.errands import attempt
from stream.viewer.qt import parts, theme

_ABOUT, _NAME = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1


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
        def agree() -> None:
            self.close()
            then()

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


class _Described(QStyledItemDelegate):
    """A filter's title and name, and beside it what it does."""

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        return QSize(100, 2 * option.fontMetrics.height() + 10)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        chosen = option.state & QStyle.StateFlag.State_Selected
        flags, inner = Qt.AlignmentFlag.AlignVCenter, option.rect.adjusted(8, 4, 0, -4)
        if chosen or option.state & QStyle.StateFlag.State_MouseOver:
            painter.fillRect(option.rect, QColor(theme.DEEP_ACCENT if chosen else theme.RAISED))
        painter.setPen(QColor(theme.TEXT))
        painter.drawText(inner, Qt.AlignmentFlag.AlignTop, index.data())
        painter.setPen(QColor(theme.TEXT if chosen else theme.QUIET))
        painter.drawText(inner, Qt.AlignmentFlag.AlignBottom, index.data(_NAME))
        wrapped = flags.value | Qt.TextFlag.TextWordWrap.value
        painter.drawText(option.rect.adjusted(170, 0, -6, 0), wrapped, index.data(_ABOUT))


class FilterSheet(Sheet):
    """What follows an = in the search is taken for the filter's settings."""

    def __init__(self, parent: QWidget, then: Text) -> None:
        super().__init__(parent, "Add a filter", 720)
        self.first = self._search = QLineEdit()
        self._search.setPlaceholderText("Search: noise, sharpen, stripes, colour…")
        self._list = QListWidget()
        self._list.setItemDelegate(_Described(self._list))
        self._list.setMouseTracking(True)
        self._list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._list.setFixedHeight(max(min(400, parent.height() - 200), 80))
        self.body.addWidget(self._search)
        self.body.addWidget(self._list)
        self.add_buttons("Add", lambda: then(self._chosen()))
        self._search.textChanged.connect(self._fill)
        self._list.itemDoubleClicked.connect(lambda: attempt(self.default))
        self._fill("")

    def _fill(self, typed: str) -> None:
        self._list.clear()
        for kind in matches(typed):
            item = QListWidgetItem(kind.plain_name(), self._list)
            item.setData(_NAME, kind.name)
            item.setData(_ABOUT, kind.description().splitlines()[0])
        self._list.setCurrentRow(0)

    def _chosen(self) -> str:
        name, *rest = self._search.text().partition("=")
        return "".join(
            [self._list.currentItem().data(_NAME) if self._list.count() else name, *rest]
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if by := {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key())):
            self._list.setCurrentRow((self._list.currentRow() + by) % max(self._list.count(), 1))
        super().keyPressEvent(event)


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
