"""Below the picture: a file's timeline, and a slider for each of a stack's other axes."""

from functools import partial

from PySide6.QtCore import QRectF
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QWidget

from stream.viewer import commands
from stream.viewer.notices import printable
from stream.viewer.player import Player
from stream.viewer.qt import parts, theme
from stream.viewer.timeline import Planes, clock
from stream.viewer.viewer import Viewer

_BUTTONS = ("back", "pause", "forward", "mark in", "mark out", "loop")


class Scrubber(parts.Slider):
    marks: tuple[int | None, ...] = (None, None)

    def paintEvent(self, event: QPaintEvent) -> None:
        if any(each is not None for each in self.marks):
            (first, last), most = self.marks, max(self.maximum(), 1)
            ends = first or 0, most if last is None else last
            left, right = (7 + (self.width() - 14) * each / most for each in ends)
            with QPainter(self) as painter:
                box = QRectF(left - 1, self.height() / 2 + 6, right - left + 2, 3)
                painter.fillRect(box, QColor(theme.WARNING))
        super().paintEvent(event)


class Transport(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer, self._together = viewer, actions["together"]
        self._planes: Planes | None = None
        self._sliders: dict[int, tuple[parts.Slider, QLabel]] = {}
        self._scrubber, self._place = Scrubber(1), parts.label(style="quiet")
        self._scrubber.moved.connect(lambda n: commands.playing(viewer).go_to(n))
        self._scrubber.sliderPressed.connect(self._hold)
        buttons = {
            name: parts.tool_button(each) for name, each in actions.items() if name in _BUTTONS
        }
        ahead, behind = (
            [buttons[name] for name in names] for names in (_BUTTONS[:3], _BUTTONS[3:])
        )
        self._time = parts.holder(parts.row(*ahead, self._scrubber, self._place, *behind, gap=4))
        self._axes = parts.row(gap=8)
        self.setLayout(parts.column(self._time, self._axes, gap=2, margin=5))

    def _hold(self) -> None:
        if player := self._viewer.player:
            player.paused = True

    def refresh(self) -> None:
        viewer, player = self._viewer, self._viewer.player
        timed = bool(player and player.source.seekable and player.timeline.count > 1)
        self.setVisible(
            bool(player and (timed or player.planes)) and not (viewer.full_screen or viewer.bare)
        )
        self._time.setVisible(timed)
        if player and timed:
            self._show_time(player)
        if (planes := player.planes if player else None) is not self._planes:
            self._build(planes)
        if planes:
            self._show_place(planes)

    def _show_place(self, planes: Planes) -> None:
        for axis, (slider, words) in self._sliders.items():
            slider.show_value(index := planes.place[axis])
            text = f"{index + 1} of {planes.sizes[axis]}"
            if axis == planes.channel_axis:
                text = parts.shortened(printable(self._viewer.display.channel_name(index)), 16)
            words.setText(text)

    def _show_time(self, player: Player) -> None:
        count, frame, source = player.timeline.count, self._viewer.display.frame, player.source
        self._scrubber.setMaximum(count - 1)
        self._scrubber.show_value(player.number)
        if self._scrubber.marks != tuple(player.timeline.marks):
            self._scrubber.marks = tuple(player.timeline.marks)
            self._scrubber.update()
        text = f"frame {player.number + 1} of {count}"
        if frame and (frame.taken is not None or source.description.timed):
            text += f"   {clock(frame.time if frame.taken is None else frame.taken)}"
        self._place.setText(text)
        widest = f"frame {count} of {count}   {clock(source.duration or 0)}"
        self._place.setMinimumWidth(self.fontMetrics().horizontalAdvance(widest) + 6)

    def _build(self, planes: Planes | None) -> None:
        parts.empty(self._axes)
        self._planes, self._sliders = planes, {}
        if planes is None:
            return
        for axis, size in planes.sizes.items():
            if size > 1:
                slider, words = self._sliders[axis] = parts.Slider(size - 1), parts.label()
                slider.moved.connect(partial(commands.choose_plane, self._viewer, axis))
                words.setMinimumWidth(76)
                for widget in parts.label(f"  {planes.names[axis]}", "quiet"), slider, words:
                    self._axes.addWidget(widget)
        if planes.channels > 1:
            self._axes.addWidget(parts.tool_button(self._together))
