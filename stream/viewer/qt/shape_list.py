"""Beside the graphs: each shape's colour and name, the background, and the choice of dF/F."""

from functools import partial

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from filters.errors import UsageError
from stream.convert.marks import COLOURS
from stream.messages import as_sentence
from stream.viewer.measuring.measurements import Measurements
from stream.viewer.qt import parts
from stream.viewer.tasks import attempt

_WIDTH = 270


class ShapeRow(QWidget):
    def __init__(self, work: Measurements, index: int) -> None:
        super().__init__()
        self._work, self._shapes, self._index, self._colour = work, work.shapes, index, ""
        self._swatch, self._name = QToolButton(), parts.Field()
        self._swatch.setAccessibleName(tip := f"The colour of shape {index + 1}")
        self._swatch.setToolTip(parts.tooltip(tip))
        self._swatch.setStyleSheet("padding: 1px")
        self._swatch.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._swatch.setMenu(menu := QMenu(self))
        for title, colour in COLOURS.items():
            entry = menu.addAction(parts.swatch(QColor(colour)), title)
            entry.triggered.connect(partial(self._paint, title))
        self._name.setAccessibleName(f"The name of shape {index + 1}")
        self._name.entered.connect(lambda text: attempt(self._shapes.rename, index, text))
        self._name.focused.connect(lambda: setattr(self._shapes, "selected", index))
        self._doubt, self._ground = parts.label("⚠", "warning"), parts.check_box("Background")
        self._doubt.setAccessibleName(f"The warning for shape {index + 1}")
        self._ground.setAccessibleName(f"Shape {index + 1} is the background")
        self._ground.setToolTip(parts.tooltip("Its mean is taken from the others, for dF/F"))
        self._ground.clicked.connect(lambda: self._shapes.toggle_background(index))
        remove = parts.icon_button(
            "remove", f"Delete shape {index + 1}", partial(self._shapes.remove, index)
        )
        self.setLayout(
            parts.row(self._swatch, self._name, self._doubt, self._ground, remove, gap=4)
        )

    def _paint(self, colour: str, *_: object) -> None:
        self._shapes.change(self._index, colour=colour)

    def refresh(self) -> None:
        drawn, table = self._shapes.drawn, self._work.table
        name, colour, _ = shape = drawn.all[self._index]
        self._name.show_value(name)
        self._ground.setChecked(name == drawn.background)
        self._ground.setVisible(not shape.is_line)
        doubts = (
            [words for x, words in table.doubts.items() if drawn.owner_of(x) is shape]
            if table
            else []
        )
        self._doubt.setVisible(bool(doubts))
        self._doubt.setToolTip(parts.tooltip(as_sentence(doubts[0]) if doubts else ""))
        if colour != self._colour:
            self._colour = colour
            self._swatch.setIcon(parts.swatch(QColor(COLOURS[colour])))


class ShapeRows(QWidget):
    def __init__(self, work: Measurements) -> None:
        super().__init__()
        self._work, self._rows = work, list[ShapeRow]()
        self._column = parts.column(gap=2)
        area = parts.scrolling(parts.column(self._column, parts.STRETCH))
        area.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.setLayout(parts.column(area))
        self.setFixedWidth(_WIDTH)

    def refresh(self) -> None:
        if (count := len(self._work.shapes.drawn.all)) != len(self._rows):
            parts.empty(self._column)
            self._rows = [ShapeRow(self._work, index) for index in range(count)]
            for row in self._rows:
                self._column.addWidget(row)
        for row in self._rows:
            row.refresh()


class RelativeChoice(QWidget):
    def __init__(self, work: Measurements) -> None:
        super().__init__()
        self._shapes = work.shapes
        self._wanted, self._frames = parts.check_box("dF/F"), parts.Field()
        tip = "The change from the baseline, as a share of it, once the background is taken away"
        self._wanted.setToolTip(parts.tooltip(tip))
        self._wanted.clicked.connect(lambda on: self._shapes.edit(relative=on))
        self._frames.setAccessibleName("Frames in the baseline")
        self._frames.setFixedWidth(48)
        self._frames.entered.connect(lambda text: attempt(self._set_baseline, text))
        words = parts.label("against the first", "quiet"), parts.label("frames", "quiet")
        self._baseline = parts.holder(parts.row(words[0], self._frames, words[1]))
        self.setLayout(parts.row(self._wanted, self._baseline))

    def _set_baseline(self, text: str) -> None:
        if not (text.strip().isdecimal() and len(text) < 10 and int(text)):
            raise UsageError("the baseline is a number of frames", "give 1 or more")
        self._shapes.edit(baseline=int(text))

    def refresh(self) -> None:
        drawn = self._shapes.drawn
        self._wanted.setChecked(drawn.relative)
        self._baseline.setVisible(drawn.relative)
        self._frames.show_value(str(drawn.baseline))
