"""The dialog of an export."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QLineEdit, QRadioButton, QSpinBox, QWidget

from stream.sinks.codecs import CONTAINERS, DEFAULT_QUALITY
from stream.sources.projection import axes_of
from stream.viewer.actions.viewing import projections
from stream.viewer.dialogs import Dialogs
from stream.viewer.outputs.export import Order
from stream.viewer.qt import parts
from stream.viewer.qt.sheets import Sheet

_FORMATS = (
    "The name's ending picks the format: .mp4 to share, or .mkv, .tif or .png to lose nothing."
)
_FORMATS_FOR_DATA = (
    "The name's ending picks the format: .tif or .mkv keeps the data, and .mp4, .png or .jpg "
    "gives the picture that you see, with its channels, colours and levels."
)
_HEIGHTS = 2160, 1080, 720, 480
_RATES = 2, 5, 10, 15, 25, 30, 60


class _Settings(QWidget):
    """Only those that apply to the source and the format are in sight."""

    def __init__(self) -> None:
        super().__init__()
        self._pickers = {
            name: parts.Picker(lambda title: None) for name in ("Size", "Codec", "Rate")
        }
        self._quality = QSpinBox(minimum=0, maximum=100, value=DEFAULT_QUALITY)
        self._quality.setToolTip("From 0 to 100. Higher looks better, in a larger file")
        self._fields = {}
        for name, each in (self._pickers | {"Quality": self._quality}).items():
            each.setAccessibleName(name)
            each.setMinimumWidth(130)
            self._fields[name] = parts.holder(parts.column(parts.label(name, "quiet"), each, gap=2))
        self.setLayout(parts.row(*self._fields.values(), parts.STRETCH, gap=12))
        self._pickers["Rate"].setToolTip("The source has no times, so this becomes its true rate")
        self._choices: dict[str, dict[str, Any]] = {}
        self._pickers["Codec"].currentTextChanged.connect(self._offer_quality)

    def offer(self, order: Order) -> None:
        suffix = order.output.suffix.lower()
        codecs = CONTAINERS[suffix].codecs if suffix in CONTAINERS else ()
        source, usual = order.source, (order.look and order.look.height) or order.height
        # A rate would replace the true times of a source that has any.
        untimed = source.stack and source.count != 1 and not source.description.timed
        heights = _HEIGHTS if order.look or not source.measured else ()
        self._choices = {
            "Size": {f"{usual} lines": None} | {f"{x} lines": x for x in heights if x != usual},
            "Codec": {name: name if place else None for place, name in enumerate(codecs)},
            "Rate": {f"{source.rate:g} fps": None}
            | {f"{x} fps": x for x in _RATES if codecs and untimed and x != source.rate},
        }
        for name, choices in self._choices.items():
            self._pickers[name].show_value(list(choices), self._pickers[name].currentText())
            self._fields[name].setVisible(len(choices) > 1)
        self._offer_quality()

    def _offer_quality(self) -> None:
        codec = self._pickers["Codec"].currentText()
        self._fields["Quality"].setVisible(codec not in ("", "ffv1"))

    def applied(self, order: Order) -> Order:
        height, codec, rate = (
            self._choices.get(name, {}).get(each.currentText())
            for name, each in self._pickers.items()
        )
        self._quality.interpretText()
        is_set = self._quality.value() != DEFAULT_QUALITY and not self._fields["Quality"].isHidden()
        order = replace(order, codec=codec, rate=rate)
        order = replace(order, quality=self._quality.value()) if is_set else order
        return order.with_height(height) if height else order


class ProjectionPicker(parts.Picker):
    def __init__(self, proposed: Order, chosen: Callable[[str], object] = lambda how: None) -> None:
        super().__init__(lambda title: chosen(self.how))
        self._offered = offered = projections(proposed.source)
        self.show_value(list(offered), next(x for x in offered if offered[x] == proposed.project))

    @property
    def how(self) -> str:
        return self._offered[self.currentText()]


class ExportSheet(Sheet):
    def __init__(
        self, parent: QWidget, dialogs: Dialogs, proposed: Order, then: Callable[[Order], object]
    ) -> None:
        super().__init__(parent, "Export", 640)
        self._proposed = proposed
        self.first = self._name = QLineEdit(str(proposed.output))
        self._name.selectAll()
        browse = parts.button(
            "Choose…",
            lambda: dialogs.ask_target("Export to", self._order().output, self._name.setText),
        )
        whole = QRadioButton("The whole file")
        self._range = QRadioButton(f"The marked range: {proposed.range_words}")
        picker = ProjectionPicker(proposed, self._project)
        self._bar = parts.check_box("Draw the scale bar into the picture (.mp4, .png or .jpg)")
        self._stamp = parts.check_box(
            "Write each frame's time into the picture (.mp4, .png or .jpg)"
        )
        self._filters = parts.label(style="quiet", wrap=True)
        warning = f"{proposed.warning} Numbers that you read off the export will not be true."
        self._true = parts.check_box("Leave those filters out, and keep the values")
        self.body.addLayout(parts.row(self._name, browse))
        self.body.addWidget(
            parts.label(_FORMATS_FOR_DATA if proposed.seen else _FORMATS, "quiet", wrap=True)
        )
        self._settings = _Settings()
        for widget, offered in (
            (self._settings, True),
            (parts.holder(parts.row(whole, self._range, parts.STRETCH, gap=20)), proposed.marked),
            (picker, picker.count() > 1),
            (self._bar, proposed.bar_color),
            (self._stamp, proposed.seen and "time" in axes_of(proposed.source)),
            (parts.label(warning, "warning", wrap=True), proposed.warning),
            (self._true, proposed.warning),
        ):
            self.body.addWidget(widget)
            widget.setVisible(bool(offered))
        self.body.addWidget(self._filters)
        self._true.toggled.connect(self._list_filters)
        self._list_filters()
        (self._range if proposed.marked else whole).setChecked(True)
        self._name.textChanged.connect(self._offer_what_applies)
        self._offer_what_applies()

        def copy() -> None:
            dialogs.copy(self._order().command())
            copying.setText("Copied")

        copying = parts.button("Copy the command", copy, style="link")
        self.add_buttons("Export", lambda: then(self._order()), copying)

    def _list_filters(self) -> None:
        names = ", ".join(each.plain_name() for each in self._order().chain) or "none"
        self._filters.setText(f"Filters: {parts.shortened(names, 200)}")

    def _offer_what_applies(self) -> None:
        self._settings.offer(named := self._named())
        allowed = named.is_for_people
        for box in self._bar, self._stamp:
            box.setEnabled(allowed)
            box.setChecked(allowed and box.isChecked())

    def _project(self, how: str) -> None:
        old = self._proposed
        self._proposed = replace(old, project=how, output=old.name_for(how))
        if self._name.text() == str(old.output):
            self._name.setText(str(self._proposed.output))

    def _named(self) -> Order:
        typed, marked = self._name.text().strip(), self._proposed.marked
        output = Path(typed).expanduser() if typed else self._proposed.output
        return replace(
            self._proposed, output=output, marked=marked if self._range.isChecked() else None
        )

    def _order(self) -> Order:
        order = self._named()
        order = order.with_true_values() if self._true.isChecked() else order
        order = self._settings.applied(order)
        order = order.with_time_stamp() if self._stamp.isChecked() else order
        return order.with_bar() if self._bar.isChecked() else order
