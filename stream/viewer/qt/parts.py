"""Small widgets and layouts that the panels share."""

import html
from collections.abc import Callable

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QFocusEvent, QKeyEvent, QMouseEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QToolButton,
    QWidget,
)

from stream.viewer.qt.icons import icon
from stream.viewer.tasks import attempt

STRETCH = None
Item = QWidget | QLayout | None
Deed = Callable[[], object]
BY_TAB = Qt.FocusPolicy.TabFocus


def _box(
    direction: QBoxLayout.Direction, items: tuple[Item, ...], gap: int, margin: int
) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setSpacing(gap)
    layout.setContentsMargins(margin, margin, margin, margin)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: Item, gap: int = 6, margin: int = 0) -> QBoxLayout:
    return _box(QBoxLayout.Direction.LeftToRight, items, gap, margin)


def column(*items: Item, gap: int = 6, margin: int = 0) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, items, gap, margin)


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    layout.setSizeConstraint(QLayout.SizeConstraint.SetMinimumSize)  # Or it squeezes at first.
    area.setWidget(inner := holder(layout))
    inner.setAutoFillBackground(False)
    return area


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


def tooltip(text: str) -> str:
    """Qt guesses whether a tooltip is markup, so each is made markup, with the text as text."""
    return f"<div>{html.escape(text).replace(chr(10), '<br>')}</div>" if text else ""


def caption(text: str) -> str:
    """For a menu or a button, where & would mark a key."""
    return text.replace("&", "&&")


def shortened(text: str, most: int = 48) -> str:
    return text if len(text) <= most else f"{text[: most // 3]}…{text[-(most * 2 // 3) :]}"


def label(text: str = "", style: str = "", wrap: bool = False) -> QLabel:
    """Never markup. One that may `wrap` never widens its panel."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setObjectName(style)
    if wrap:
        made.setWordWrap(True)
        made.setMinimumWidth(40)
    return made


def restyle(widget: QWidget, style: str) -> None:
    if widget.objectName() != style:
        widget.setObjectName(style)
        widget.style().polish(widget)


def button(text: str, deed: Deed, picture: str = "", style: str = "") -> QPushButton:
    made = QPushButton(icon(picture), caption(f" {text}" if picture else text))
    made.setObjectName(style)
    made.setFocusPolicy(BY_TAB)
    made.clicked.connect(lambda: attempt(deed))
    return made


def action_button(action: QAction, text: str = "", style: str = "") -> QPushButton:
    made = button(text or action.text(), action.trigger, action.objectName(), style)
    made.setToolTip(action.toolTip())
    return made


def tool_button(action: QAction) -> QToolButton:
    made = QToolButton()
    made.setDefaultAction(action)
    made.setIconSize(QSize(20, 20))
    return made


def icon_button(picture: str, tip: str, deed: Deed) -> QToolButton:
    made = QToolButton()
    made.setIcon(icon(picture))
    made.setToolTip(tooltip(tip))
    made.setAccessibleName(tip)
    made.setStyleSheet("padding: 1px")
    made.clicked.connect(lambda: attempt(deed))
    return made


def check_box(text: str, checked: bool = False) -> QCheckBox:
    made = QCheckBox(caption(text))
    made.setChecked(checked)
    made.setFocusPolicy(BY_TAB)
    return made


def swatch(color: QColor) -> QPixmap:
    (made := QPixmap(14, 14)).fill(color)
    return made


def claims_key(event: QEvent) -> bool:
    """Keeps a key from the window's shortcuts, if that is what `event` asks about."""
    if asked := event.type() == QEvent.Type.ShortcutOverride:
        event.accept()
    return asked


class Field(QLineEdit):
    """While it is typed in, every key is its own. Afterwards it shows the last value that it was
    given, so Esc and a refused entry leave it as it was."""

    entered, focused = Signal(str), Signal()

    def __init__(self) -> None:
        super().__init__()
        self._value = ""
        self.editingFinished.connect(self._finish)

    def show_value(self, text: str) -> None:
        self._value = text
        if not self.hasFocus() and text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def _finish(self) -> None:
        changed, typed = self.isModified(), self.text()
        self.setModified(False)
        self.clearFocus()
        if changed:
            self.entered.emit(typed)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        self.focused.emit()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() != Qt.FocusReason.PopupFocusReason:  # Its own menu, to paste from.
            self.show_value(self._value)

    def event(self, event: QEvent) -> bool:
        return claims_key(event) or super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.setModified(False)
            self.clearFocus()
        else:
            super().keyPressEvent(event)


class Slider(QSlider):
    """It goes straight to a click, and leaves the wheel to the panel that scrolls."""

    moved = Signal(int)
    """By the user."""

    def __init__(self, most: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setMaximum(most)
        self.setFocusPolicy(BY_TAB)
        self.setMinimumWidth(40)
        self.actionTriggered.connect(lambda: self.moved.emit(self.sliderPosition()))

    def show_value(self, value: int) -> None:
        if not self.isSliderDown():
            self.setValue(value)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(True)
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            share = (event.position().x() - 7) / max(self.width() - 14, 1)
            self.setSliderPosition(round(min(max(share, 0), 1) * self.maximum()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Picker(QComboBox):
    def __init__(self, choose: Callable[[str], object]) -> None:
        super().__init__()
        self._options: list[str] = []
        self.setFocusPolicy(BY_TAB)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.textActivated.connect(lambda text: attempt(choose, text))

    def show_value(self, options: list[str], chosen: str) -> None:
        if not self.view().isVisible():
            if options != self._options:
                self._options = options
                self.clear()
                self.addItems(options)
            self.setCurrentText(chosen)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
