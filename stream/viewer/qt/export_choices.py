"""The choices of an export. Only those that apply to the source and the format are in sight."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QSpinBox, QWidget

from stream.sinks.codecs import CONTAINERS, DEFAULT_QUALITY
from stream.sources.projection import axes_of
from stream.viewer.actions.viewing import projections
from stream.viewer.outputs.export import Order
from stream.viewer.qt import parts

_FORMATS = {
    ".mp4": "MP4, a video to look at and share",
    ".mkv": "MKV, a video with nothing lost",
    ".mov": "MOV, a video for editing programs",
    ".webm": "WebM, a video for web pages",
    ".tif": "TIFF, with nothing lost",
    ".png": "PNG, to look at",
    ".jpg": "JPEG, small and to look at",
}
_SAME_AS = {".tiff": ".tif", ".jpeg": ".jpg"}
_OWN, _TYPED = "Each in its own format", "As the name ends"
_HEIGHTS = 2160, 1080, 720, 480
_RATES = 2, 5, 10, 15, 25, 30, 60


class _Settings(QWidget):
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


class Choices(QWidget):
    def __init__(
        self, proposed: Order, chosen: Callable[[str | None, str], object], for_many: bool = False
    ) -> None:
        """`chosen` is told the suffix if the user picks a format, and always the projection."""
        super().__init__()
        self._proposed, self._chosen, self._for_many, self.suffix = proposed, chosen, for_many, ""
        self._projections = offered = projections(proposed.source)
        self._format, self._projection = parts.Picker(self._pick), parts.Picker(self._project)
        self._format.setAccessibleName("Format")
        self._projection.setAccessibleName("Projection")
        self._projection.show_value(
            list(offered), next(x for x in offered if offered[x] == proposed.project)
        )
        self._settings, self._filters = _Settings(), parts.label(style="quiet", wrap=True)
        self._bar = parts.check_box("Draw the scale bar", True)
        self._shapes = parts.check_box("Draw the shapes and their labels", True)
        self._stamp = parts.check_box("Write each frame's time")
        self._traces = parts.check_box("Also save the traces of the boxes and ovals, as CSV")
        self._true = parts.check_box("Leave those filters out, and keep the values")
        words = f"{proposed.warning} Numbers that you read off the export will not be true."
        warning = parts.holder(parts.column(parts.label(words, "warning", wrap=True), self._true))
        drawn = parts.row(self._bar, self._shapes, self._stamp, parts.STRETCH, gap=16)
        first = parts.row(self._format, self._projection)
        self.setLayout(
            parts.column(first, self._settings, drawn, self._traces, warning, self._filters, gap=10)
        )
        self._projection.setVisible(len(offered) > 1)
        self._traces.setVisible(
            bool(proposed.drawn.areas) or (for_many and proposed.others_have_areas)
        )
        warning.setVisible(bool(proposed.warning))
        self._true.toggled.connect(lambda: self.offer(self.suffix))

    @property
    def _how(self) -> str:
        return self._projections[self._projection.currentText()]

    def _pick(self, title: str) -> None:
        self.offer(next((suffix for suffix, each in _FORMATS.items() if each == title), ""))
        self._chosen(self.suffix, self._how)

    def _project(self, title: str) -> None:
        self._chosen(None, self._how)
        self.offer(self.suffix)

    def offer(self, suffix: str) -> None:
        self.suffix = suffix = _SAME_AS.get(suffix, suffix)
        order = replace(self._proposed, output=Path(f"one{suffix or '.tif'}"), project=self._how)
        moves = not order.is_one_picture
        titles = [title for each, title in _FORMATS.items() if moves or each not in CONTAINERS]
        title = _FORMATS.get(suffix, _OWN if self._for_many else _TYPED)
        self._format.show_value(
            list(dict.fromkeys([_OWN] * self._for_many + titles + [title])), title
        )
        self._settings.offer(order)
        has_times = moves and order.seen and "time" in axes_of(order.source)
        for box, applies in (
            (self._bar, order.bar_color),
            (self._shapes, order.drawn.all),
            (self._stamp, has_times),
        ):
            box.setVisible(bool(applies and order.is_for_people))
        chain = order.with_true_values().chain if self._true.isChecked() else order.chain
        names = ", ".join(each.plain_name() for each in chain) or "none"
        self._filters.setText(f"Filters: {parts.shortened(names, 200)}")

    def applied(self, order: Order) -> Order:
        bar, shapes, stamp, traces, true = (
            each.isChecked() and each.isVisibleTo(self)
            for each in (self._bar, self._shapes, self._stamp, self._traces, self._true)
        )
        order = replace(order, project=self._how, traces=traces)
        order = order.with_true_values() if true else order
        order = order.with_shapes() if shapes else order
        order = self._settings.applied(order)
        order = order.with_time_stamp() if stamp else order
        return order.with_bar() if bar else order
