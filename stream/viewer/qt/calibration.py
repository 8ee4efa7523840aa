"""The dialog that calibrates a source, and the buttons that switch between its calibrations."""

from functools import partial

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from filters.geometry.scalebar import length_label
from filters.syntax import figure
from stream.viewer.actions import calibrating
from stream.viewer.notices import printable
from stream.viewer.qt import parts
from stream.viewer.qt.sheets import Sheet
from stream.viewer.viewer import Viewer

_ABOUT = (
    "Draw a line along something whose length you know, such as a ruler, and type that length. "
    "Give each objective or zoom a name, and you can switch between them under the picture."
)


def _per_pixel(size: float) -> str:
    return f"{length_label(float(figure(size, 4)))} for each pixel"


class CalibrationSheet(Sheet):
    def __init__(self, parent: QWidget, viewer: Viewer) -> None:
        super().__init__(parent, "Calibrate", 540)
        line, pixels = viewer.measurements.shapes.line, calibrating.line_pixels(viewer)
        interval, self._form = viewer.playing.options.frame_interval, QFormLayout()
        self.body.addWidget(parts.label(_ABOUT, "quiet", wrap=True))
        self.body.addLayout(self._form)
        title = f"The length of {parts.shortened(printable(line.name), 20)}" if line else ""
        fields = (
            self._field(title, "such as 5 mm", bool(pixels)),
            self._field("Or the size of a pixel", "such as 0.65 µm, or 5 mm / 356"),
            self._field("A name for it", "such as 10x"),
            self._field("The time between frames", "such as 30 s", calibrating.lacks_times(viewer)),
        )
        fields[-1].setText(f"{interval:g} s" if interval else "")
        self.first = fields[0 if pixels else 1]
        for name, size in viewer.scale.sizes.items():
            words = parts.label(f"{parts.shortened(printable(name), 30)}: {_per_pixel(size)}")
            forget = parts.icon_button(
                "remove", f"Forget {name}", partial(viewer.scale.remove, name)
            )
            row = parts.holder(parts.row(words, parts.STRETCH, forget))
            forget.clicked.connect(row.hide)
            self.body.addWidget(row)

        def draw() -> None:
            self.close()
            calibrating.by_a_new_line(viewer)

        def keep() -> None:
            calibrating.calibrate(viewer, calibrating.Typed(*(each.text() for each in fields)))

        self.add_buttons("OK", keep, parts.button("Draw a line", draw, "measure"))

    def _field(self, title: str, example: str, is_offered: bool = True) -> QLineEdit:
        field = QLineEdit(placeholderText=example)
        field.setAccessibleName(title)
        if is_offered:
            self._form.addRow(parts.label(title), field)
        return field


class CalibrationButtons(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._scale, self._row = viewer.scale, parts.row(gap=2)
        self._state: object = None
        self.setLayout(self._row)
        viewer.tasks.watch(self.refresh, viewer.scale, viewer.display)

    def refresh(self) -> None:
        if (state := (self._scale.sizes, self._scale.chosen)) == self._state:
            return
        self._state = state
        parts.empty(self._row)
        for name, size in self._scale.sizes.items():
            button = parts.button(
                parts.shortened(printable(name), 12),
                partial(self._scale.toggle, name),
                style="chip",
            )
            button.setCheckable(True)
            button.setChecked(name == self._scale.chosen)
            button.setToolTip(parts.tooltip(f"{printable(name)}: {_per_pixel(size)}"))
            self._row.addWidget(button)
