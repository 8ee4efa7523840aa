"""Below the picture: a file's timeline, and a stack's other axes, channels and projection."""

from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QMenu, QScrollArea, QSizePolicy, QToolButton, QWidget

from stream.convert.look import TINTS
from stream.viewer.actions import viewing
from stream.viewer.notices import printable
from stream.viewer.playing.timeline import Planes
from stream.viewer.qt import parts, theme
from stream.viewer.tasks import attempt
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


class ChannelChip(QWidget):
    """Whether a channel is shown, and in which colour."""

    def __init__(self, viewer: Viewer, channel: int) -> None:
        super().__init__()
        self._viewer, self._channel, self._color = viewer, channel, QColor()
        name = printable(viewer.display.style.description.channel_name(channel))
        self._shown, self._swatch = parts.check_box(parts.shortened(name, 14)), QToolButton()
        self._shown.setAccessibleName(f"Show {name}")
        self._shown.setToolTip(parts.tooltip(f"Show or hide {name}"))
        self._shown.clicked.connect(lambda: attempt(viewing.toggle_channel, viewer, channel))
        self._swatch.setAccessibleName(tip := f"The colour of {name}")
        self._swatch.setToolTip(parts.tooltip(tip))
        self._swatch.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._swatch.setMenu(menu := QMenu(self))
        for title, color in TINTS.items():
            entry = menu.addAction(parts.swatch(QColor(*color)), title)
            entry.triggered.connect(lambda _=False, own=title: viewer.display.tint(channel, own))
        self.setLayout(parts.row(self._shown, self._swatch, gap=0))

    def refresh(self, planes: Planes) -> None:
        self._shown.setChecked(self._channel in viewing.shown_channels(self._viewer))
        palette = self._viewer.display.style.palette(self._channel, planes.together)
        color = QColor("white") if palette is None else QColor(*palette[:, -1].tolist())
        if color != self._color:
            self._color = color
            self._swatch.setIcon(parts.swatch(color))


class Transport(QWidget):
    def __init__(self, viewer: Viewer, actions: dict[str, QAction]) -> None:
        super().__init__()
        self._viewer, self._together = viewer, actions["together"]
        self._planes: Planes | None = None
        self._sliders: dict[int, tuple[parts.Slider, QLabel]] = {}
        self._scrubber, self._place = Scrubber(1), parts.label(style="quiet")
        self._scrubber.moved.connect(lambda n: viewer.playing.go_to(n))
        self._scrubber.sliderPressed.connect(self._hold)
        buttons = {
            name: parts.tool_button(each) for name, each in actions.items() if name in _BUTTONS
        }
        ahead, behind = (
            [buttons[name] for name in names] for names in (_BUTTONS[:3], _BUTTONS[3:])
        )
        self._time = parts.holder(parts.row(*ahead, self._scrubber, self._place, *behind, gap=4))
        self._axes, self._channels = parts.row(gap=8), parts.row()
        self._chips: list[ChannelChip] = []
        self._range = parts.label(style="warning")
        self._projection = parts.Picker(self._project)
        self._projection.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._projection.setFixedWidth(170)
        self._deinterlace = parts.check_box("Deinterlace")
        self._deinterlace.setToolTip(actions["deinterlace"].toolTip())
        self._deinterlace.clicked.connect(actions["deinterlace"].trigger)
        channels = parts.holder(self._channels)
        last = parts.row(self._projection, channels, self._range, self._deinterlace, gap=10)
        last.setStretch(1, 1)
        self.setLayout(parts.column(self._time, self._axes, last, gap=2, margin=5))
        viewer.tasks.watch(self.refresh, viewer.panels, viewer.display)
        viewer.tasks.watch(self._show_time, viewer.session, viewer.display.painter)

    def _project(self, title: str) -> None:
        source = self._viewer.playing.source
        viewing.project(self._viewer, viewing.projections(source)[title])

    def _hold(self) -> None:
        if player := self._viewer.player:
            player.play(paused=True)

    def refresh(self) -> None:
        viewer, player = self._viewer, self._viewer.player
        timed = bool(player and player.source.seekable and player.timeline.count > 1)
        projection = str(viewing.projection_of(viewer) or "")
        wanted = bool(player and (timed or player.planes or projection))
        self.setVisible(wanted and not viewer.panels.hides_controls)
        offered = viewing.projections(player.source) if player and player.source.stack else {}
        self._projection.setVisible(len(offered) > 1)
        chosen = (title for title, how in offered.items() if how == projection)
        self._projection.show_value(list(offered), next(chosen, ""))
        marked = player.timeline.range_words if player else ""
        self._range.setText(marked and f"Marked: {marked}")
        self._range.setVisible(timed)  # Its line is kept, so that a mark moves nothing.
        self._deinterlace.setVisible(bool(timed and player and player.source.is_video))
        self._deinterlace.setChecked(bool(player and player.is_deinterlaced))
        self._time.setVisible(timed)
        if (planes := player.planes if player else None) is not self._planes:
            self._build(planes)
        if planes:
            self._show_place(planes)

    def _show_place(self, planes: Planes) -> None:
        for axis, (slider, words) in self._sliders.items():
            slider.show_value(index := planes.place[axis])
            text = f"{index + 1} of {planes.sizes[axis]}"
            if axis == planes.channel_axis:
                text = parts.shortened(
                    printable(self._viewer.display.style.description.channel_name(index)), 16
                )
            words.setText(text)
        for chip in self._chips:
            chip.refresh(planes)

    def _show_time(self) -> None:
        if not ((player := self._viewer.player) and player.source.seekable):
            return
        count = player.timeline.count
        self._scrubber.setMaximum(count - 1)
        self._scrubber.show_value(player.number)
        if self._scrubber.marks != tuple(player.timeline.marks):
            self._scrubber.marks = tuple(player.timeline.marks)
            self._scrubber.update()
        self._place.setText(
            f"frame {player.number + 1} of {count}   {player.timeline.clock(player.number)}"
        )
        widest = f"frame {count} of {count}   {player.timeline.clock(count - 1)}"
        self._place.setMinimumWidth(self.fontMetrics().horizontalAdvance(widest) + 6)

    def _build(self, planes: Planes | None) -> None:
        parts.empty(self._axes)
        parts.empty(self._channels)
        self._planes, self._sliders, self._chips = planes, {}, []
        if planes is None:
            return
        for axis, size in planes.sizes.items():
            if size > 1:
                slider, words = self._sliders[axis] = parts.Slider(size - 1), parts.label()
                slider.moved.connect(partial(viewing.choose_plane, self._viewer, axis))
                words.setMinimumWidth(76)
                for widget in parts.label(f"  {planes.names[axis]}", "quiet"), slider, words:
                    self._axes.addWidget(widget)
        if planes.channels > 1:
            self._axes.addWidget(parts.tool_button(self._together))
            self._chips = [ChannelChip(self._viewer, n) for n in range(planes.channels)]
            area = QScrollArea(widgetResizable=True)
            area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
            area.setWidget(inner := parts.holder(parts.row(*self._chips, parts.STRETCH, gap=14)))
            area.setFixedHeight(inner.sizeHint().height() + (18 if planes.channels > 4 else 4))
            self._channels.addWidget(area)
