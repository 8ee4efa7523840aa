"""The dialogs about where the live picture goes: recordings, and sharing."""

from functools import partial
from pathlib import Path

import cv2
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QDoubleSpinBox, QLineEdit, QRadioButton, QWidget

from stream.messages import counted
from stream.viewer.dialogs import Dialogs
from stream.viewer.notices import printable
from stream.viewer.outputs.sharing import Sharing
from stream.viewer.qt import parts
from stream.viewer.qt.sheets import Sheet
from stream.viewer.settings.memory import Memory, usual_folder

_CODE_SIDE = 230
_ROUTES = {"": "The page", "video.mjpg": "The stream, for OBS or VLC"}


class RecordingSheet(Sheet):
    def __init__(self, parent: QWidget, dialogs: Dialogs, memory: Memory) -> None:
        super().__init__(parent, "Recording settings", 600)
        self.first = folder = QLineEdit(shown := str(memory.folder.absolute()))
        browse = parts.button("Choose…", lambda: dialogs.ask_folder("Save in", folder.setText))
        raw = parts.check_box("Also keep the camera's untouched frames, for measuring", memory.raw)
        lapse = parts.check_box("Time-lapse: one picture every", memory.interval > 0)
        seconds = QDoubleSpinBox(decimals=1, minimum=0.1, maximum=86_400, suffix=" seconds")
        seconds.setValue(memory.interval or 5)
        seconds.setEnabled(lapse.isChecked())
        lapse.toggled.connect(seconds.setEnabled)
        about = (
            "Each picture of a time-lapse is the mean of all frames since the last. The untouched "
            "frames are all kept, in a large file of their own."
        )
        self.body.addWidget(parts.label("Snapshots, recordings and exports go to this folder:"))
        self.body.addLayout(parts.row(folder, browse))
        self.body.addWidget(raw)
        self.body.addLayout(parts.row(lapse, seconds, parts.STRETCH))
        self.body.addWidget(parts.label(about, "quiet", wrap=True))

        def keep() -> None:
            seconds.interpretText()
            memory.raw, memory.interval = raw.isChecked(), seconds.value() * lapse.isChecked()
            if (typed := folder.text().strip()) != shown:
                memory.folder = Path(typed).expanduser().absolute() if typed else usual_folder()

        self.add_buttons("OK", keep)


class ShareSheet(Sheet):
    """First the choices, and then the address."""

    def __init__(self, parent: QWidget, dialogs: Dialogs, sharing: Sharing) -> None:
        super().__init__(parent, "Share", 620)
        self._sharing = sharing
        if sharing.server:
            self._show_address(dialogs)
            return
        sharing.prepare_sharing()
        here = QRadioButton("With this computer only: a browser, OBS or VLC")
        network = QRadioButton("With phones and computers on this network that have the address")
        control = parts.check_box("Let them switch the filters, and compare before and after")
        for each in here, network, control, self._presenting():
            self.body.addWidget(each)
        here.setChecked(True)

        def start() -> None:
            sharing.share(network.isChecked(), control.isChecked())
            dialogs.show_sharing()

        self.add_buttons("Start sharing", start)

    def _presenting(self) -> QWidget:
        box = parts.check_box("Show them my wipe, histogram and spectrum", self._sharing.presents)
        box.toggled.connect(partial(setattr, self._sharing, "presents"))
        return box

    def _show_address(self, dialogs: Dialogs) -> None:
        server = self._sharing.server
        assert server
        about = "Open this address in a browser on this computer."
        if not server.access.is_local:
            about = (
                "Scan the code, or open this address. Anyone who has it can watch. The traffic is "
                "not encrypted, so use a network that you trust."
            )
        words = parts.column(parts.label(about, wrap=True), gap=8)
        hosts = {printable(f"{host}  ({name})"): host for host, name in server.access.hosts.items()}
        network = parts.Picker(lambda title: show(hosts[title]))
        network.setAccessibleName("Network")
        network.setToolTip("If a phone cannot connect, try another of this computer's networks")
        network.show_value(list(hosts), next(iter(hosts)))
        if len(hosts) > 1:
            words.addWidget(network)
        fields = {route: QLineEdit(readOnly=True) for route in _ROUTES}
        for route, field in fields.items():
            copy = parts.button("Copy", partial(_copy, dialogs, field), style="link")
            title = parts.label(_ROUTES[route], "quiet")
            words.addLayout(parts.column(title, parts.row(field, copy), gap=2))
        words.addWidget(self._presenting())
        words.addWidget(watching := parts.label(style="found"))
        words.addStretch()
        code = parts.label()
        code.setAccessibleName("The address as a QR code")
        self.body.addLayout(parts.row(code, words, gap=18))
        code.setVisible(not server.access.is_local)  # No phone could open that address.

        def show(host: str) -> None:
            code.setPixmap(_qr_code(server.access.address(host=host)))
            for route, field in fields.items():
                field.setText(server.access.address(route, host))
                field.setCursorPosition(0)

        def count() -> None:
            watching.setText(f"{counted(server.viewers, 'viewer')} watching")

        def stop() -> None:
            self._sharing.stop(server)
            self.close()

        show("")
        count()
        timer = QTimer(self, interval=300)
        timer.timeout.connect(count)
        timer.start()
        done = parts.button("Go on sharing", self.close, style="main")
        self.body.addLayout(parts.row(parts.button("Stop sharing", stop), parts.STRETCH, done))


def _copy(dialogs: Dialogs, field: QLineEdit) -> None:
    dialogs.copy(field.text())


def _qr_code(text: str) -> QPixmap:
    code = cv2.QRCodeEncoder.create().encode(text)
    code = cv2.copyMakeBorder(code, 2, 2, 2, 2, cv2.BORDER_CONSTANT, value=255)
    side = len(code)
    image = QImage(code.data, side, side, side, QImage.Format.Format_Grayscale8)
    whole = side * max(_CODE_SIDE // side, 1)
    return QPixmap.fromImage(
        image.scaled(whole, whole, mode=Qt.TransformationMode.FastTransformation)
    )
