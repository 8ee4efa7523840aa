"""The dialog that adds a filter."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from filters.base import Filter
from filters.registry import describe, matches
from stream.viewer.dialogs import Text
from stream.viewer.qt import parts, theme
from stream.viewer.qt.sheets import Sheet
from stream.viewer.tasks import attempt

_ABOUT, _NAME = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_GROUPS = {
    "Clean up": "denoise notch destripe deflicker stabilize average hotpixels median unsharp",
    "Light and colour": "relight whitebalance clahe stretch brightness contrast gamma curve "
    "saturation gray",
    "For calls": "backdrop autoframe",
    "For the microscope": "flatfield background subtract colormap scalebar",
    "Size and position": "crop scale flip rotate",
}
_PLUG_INS, _TEXTBOOK = "From other packages", "Textbook filters"


def _group_of(kind: type[Filter]) -> str:
    other = _PLUG_INS if describe(kind)["family"] == "plug-in" else _TEXTBOOK
    return next((title for title, names in _GROUPS.items() if kind.name in names.split()), other)


class _Described(QStyledItemDelegate):
    """A filter's title and name, and beside it what it does; or else a heading."""

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        lines = 2 if index.data(_NAME) else 1
        return QSize(100, lines * option.fontMetrics.height() + 10)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        chosen = option.state & QStyle.StateFlag.State_Selected
        flags, inner = Qt.AlignmentFlag.AlignVCenter, option.rect.adjusted(8, 4, 0, -4)
        if not index.data(_NAME):
            painter.setPen(QColor(theme.ACCENT))
            painter.drawText(inner, Qt.AlignmentFlag.AlignBottom, index.data())
            return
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
        self._textbook = parts.check_box("Also list the textbook filters")
        self._textbook.toggled.connect(lambda: self._fill(self._search.text()))
        self.add_buttons("Add", lambda: then(self._chosen()), self._textbook)
        self._search.textChanged.connect(self._fill)
        self._list.itemDoubleClicked.connect(lambda: attempt(self.default))
        self._fill("")

    def _fill(self, typed: str) -> None:
        self._list.clear()
        self._filters: list[QListWidgetItem] = []
        found = matches(typed)
        if typed.strip():
            self._add("" if found else "No filter matches. Try another word.", found)
        else:
            groups = {each: _group_of(each) for each in found}
            for title in [*_GROUPS, _PLUG_INS] + [_TEXTBOOK] * self._textbook.isChecked():
                if kinds := [each for each in found if groups[each] == title]:
                    self._add(title, kinds)
        if self._filters:
            self._list.setCurrentItem(self._filters[0])

    def _add(self, heading: str, kinds: list[type[Filter]]) -> None:
        if heading:
            QListWidgetItem(heading, self._list).setFlags(Qt.ItemFlag.NoItemFlags)
        for kind in kinds:
            self._filters.append(item := QListWidgetItem(kind.plain_name(), self._list))
            item.setData(_NAME, kind.name)
            item.setData(_ABOUT, kind.description().splitlines()[0])

    def _chosen(self) -> str:
        name, *rest = self._search.text().partition("=")
        return "".join([self._list.currentItem().data(_NAME) if self._filters else name, *rest])

    def keyPressEvent(self, event: QKeyEvent) -> None:
        by = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key()))
        if by and self._filters:
            rows = list(map(self._list.row, self._filters))
            self._list.setCurrentRow(rows[(rows.index(self._list.currentRow()) + by) % len(rows)])
        super().keyPressEvent(event)
