"""A live source's settings: mode, controls and microphone."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QWidget

from filters.syntax import figure
from stream.messages import log
from stream.source_options import CONTROLS
from stream.sources.cameras.base import Control
from stream.viewer.actions import opening
from stream.viewer.notices import printable
from stream.viewer.playing.devices import Devices
from stream.viewer.qt import parts
from stream.viewer.viewer import Viewer

_STEPS = 500


class ControlRow(QWidget):
    """Exposure spans decades, so its slider is finest at the short end."""

    def __init__(self, devices: Devices, name: str) -> None:
        super().__init__()
        self._devices, self._name, self._control = devices, name, Control(0)
        self._slider, self._field = parts.Slider(_STEPS), parts.Field()
        self._auto = parts.check_box("Auto")
        self._field.setFixedWidth(58)
        self._field.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._slider.moved.connect(self._slide)
        self._field.entered.connect(self._enter)
        self._auto.clicked.connect(lambda on: devices.set_control(name, "auto" if on else "lock"))
        self._title = parts.label(style="quiet")
        head = parts.row(self._title, parts.STRETCH, self._auto)
        self.setLayout(parts.column(head, parts.row(self._slider, self._field), gap=0))

    def _scale(self) -> tuple[float, float, int]:
        low, high = self._control.low or 0, self._control.high or 0
        return low, high - low, 3 if self._name == "exposure" and high - low > 200 else 1

    def _slide(self, step: int) -> None:
        low, span, power = self._scale()
        value = round(
            low + span * (step / _STEPS) ** power, None if low % 1 == 0 and span > 9 else 2
        )
        self._devices.set_control(self._name, min(max(value, low), low + span))

    def _enter(self, text: str) -> None:
        try:
            typed = float(
                text.lower().removesuffix(self._control.plain_unit.lower()).replace(",", ".")
            )
            self._devices.set_control(self._name, self._control.from_plain(typed))
        except (ValueError, OverflowError):
            log.warning("%s must be a number, not %r", self._name, text)

    def refresh(self, control: Control | None) -> None:
        self.setVisible(control is not None)
        if control:
            self._control = control
            low, span, power = self._scale()
            self._slider.setEnabled(span > 0)
            share = min(max((control.value - low) / span, 0), 1) if span > 0 else 0
            self._slider.show_value(round(_STEPS * share ** (1 / power)))
            self._field.show_value(figure(control.to_plain(control.value), 5))
            unit = control.plain_unit or ("camera's units" if self._name == "exposure" else "")
            self._title.setText(self._name.replace("-", " ").capitalize() + (unit and f" ({unit})"))
            self._auto.setVisible(control.auto is not None)
            self._auto.setChecked(bool(control.auto))
            least, most = map(control.to_plain, (low, low + span))
            self.setToolTip(f"From {least:g} to {most:g} {control.plain_unit}" if span else "")


class CameraPanel(QWidget):
    def __init__(self, viewer: Viewer) -> None:
        super().__init__()
        self._viewer, self._devices = viewer, viewer.devices
        self._mode, self._microphone = parts.Picker(self._choose_mode), parts.Picker(self._listen)
        self._modes = parts.holder(parts.column(parts.label("Mode", "quiet"), self._mode, gap=2))
        self._rows = {name: ControlRow(viewer.devices, name) for name in CONTROLS}
        sound = parts.column(parts.label("Sound in recordings", "quiet"), self._microphone, gap=2)
        inner = parts.column(
            self._modes, *self._rows.values(), sound, parts.STRETCH, gap=8, margin=10
        )
        self.setLayout(parts.column(parts.scrolling(inner)))
        self.setMinimumWidth(220)  # A layout that was stored without it leaves it no room.
        self._silence = "None"
        viewer.tasks.watch(self.refresh, viewer.devices, viewer.session)

    def sizeHint(self) -> QSize:
        return QSize(250, 320)

    def _choose_mode(self, name: str) -> None:
        if mode := self._devices.modes().get(name):
            opening.reopen(self._viewer, **mode)

    def _listen(self, name: str) -> None:
        known = {printable(each): each for each in self._devices.microphones}
        self._devices.choose_microphone(None if name == self._silence else known.get(name, name))

    def refresh(self) -> None:
        devices, player = self._devices, self._viewer.player
        modes = list(devices.modes())
        self._modes.setVisible(bool(modes))
        self._mode.show_value(modes, modes[0] if modes else "")
        for name, row in self._rows.items():
            row.refresh(devices.controls.get(name))
        own = player and player.source.sound and devices.microphone is None
        self._silence = "The stream's own" if own else "None"
        chosen = printable(devices.microphone or self._silence)
        names = dict.fromkeys([self._silence, *map(printable, devices.microphones), chosen])
        self._microphone.show_value(list(names), chosen)
        self._microphone.setEnabled(player is not None and player.status.recording is None)
