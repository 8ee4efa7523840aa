"""One row for each of a filter's parameters, made from its declaration."""

from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QWidget

from filters.base import Filter
from filters.parameters import Choice, Flag, Integer, Level, Number, Parameter, Picture
from stream.viewer.qt import parts, theme
from stream.viewer.tasks import attempt
from stream.viewer.viewer import Viewer

_STEPS = 400
SLIDING = (Number, Integer, Level)


class Switch(QAbstractButton):
    def __init__(self, tip: str) -> None:
        super().__init__()
        self.setCheckable(True)
        self.setFixedSize(30, 18)
        self.setFocusPolicy(parts.BY_TAB)
        self.setToolTip(parts.tooltip(tip))
        self.setAccessibleName(tip)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.DEEP_ACCENT if self.isChecked() else theme.LINE))
            painter.drawRoundedRect(self.rect(), 9, 9)
            painter.setBrush(QColor(theme.ACCENT if self.hasFocus() else theme.TEXT))
            painter.drawEllipse(15 if self.isChecked() else 3, 3, 12, 12)


class Setting(QWidget):
    def __init__(self, viewer: Viewer, owner: Filter, parameter: Parameter[Any]) -> None:
        super().__init__()
        self._viewer, self._owner, self.parameter = viewer, owner, parameter
        self._name = parts.label(parameter.name, "quiet")
        self._name.setFixedWidth(76)
        self._reset = parts.icon_button(
            "default", "Restore the default", lambda: self._set(parameter.default)
        )
        policy = self._reset.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._reset.setSizePolicy(policy)
        self._field, self._slider = parts.Field(), parts.Slider(_STEPS)
        self._picker, self._switch = parts.Picker(self._set), Switch(parameter.help)
        self._field.entered.connect(self._set)
        self._switch.clicked.connect(self._set)
        self._slider.moved.connect(lambda n: self._set(self._scale.at_position(n / _STEPS), self))
        self._slider.sliderReleased.connect(viewer.editor.end_gesture)
        self.setLayout(parts.row(self._name, *self._widgets(), self._reset, gap=4))
        self.setToolTip(parts.tooltip(f"{parameter.help}\nIt takes {parameter.accepts}."))

    @property
    def _scale(self) -> Parameter[Any]:
        return self._owner.slider_for(self.parameter.name)

    def _widgets(self) -> list[parts.Item]:
        parameter = self.parameter
        if isinstance(parameter, SLIDING):
            self._field.setFixedWidth(52)
            self._field.setAlignment(Qt.AlignmentFlag.AlignRight)
            return [self._slider, self._field]
        if isinstance(parameter, Choice):
            return [self._picker]
        if isinstance(parameter, Flag):
            return [self._switch, parts.STRETCH]
        if isinstance(parameter, Picture):
            title = f"Choose the {parameter.name} picture"
            self._field.setPlaceholderText("a file")
            ask = self._viewer.dialogs.ask_file
            return [
                self._field,
                parts.icon_button("open", title, lambda: ask(title, "", self._set)),
            ]
        self._field.setPlaceholderText("none")
        return [self._field]

    def _set(self, value: Any, gesture: object = None) -> None:
        attempt(self._viewer.editor.change, self._owner, {self.parameter.name: value}, gesture)
        self._viewer.editor.announce()  # A slider or a list that was refused must spring back.

    def refresh(self, value: Any, current: bool) -> None:
        parameter = self.parameter
        parts.restyle(self._name, "current" if current else "quiet")
        self._reset.setVisible(value != parameter.default)
        if isinstance(parameter, Choice):
            self._picker.show_value(list(parameter.options), value)
        elif isinstance(parameter, Flag):
            self._switch.setChecked(value)
        else:
            self._field.show_value(parameter.format(value))
            self._slider.show_value(round(_STEPS * (self._scale.position(value) or 0)))

    def type(self) -> None:
        if self._field.isVisible():
            self._field.setFocus()
            self._field.selectAll()
        else:
            self._viewer.dialogs.ask_text(self.parameter.name, self.parameter.accepts, self._set)
