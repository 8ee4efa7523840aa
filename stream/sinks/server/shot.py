"""Encodes what the server sends."""

import base64
import json
import threading
from collections.abc import Callable

import cv2

from filters.engine.buffers import Array
from stream.sinks.remote import Presentation

_QUALITY = 85


class Shot:
    """A picture that is encoded when it is first wanted, and only once."""

    def __init__(self, draw: Callable[[], Array], lock: threading.Lock) -> None:
        self._draw, self._lock = draw, lock
        self.jpeg = b""

    def encode(self) -> bytes:
        with self._lock:
            if not self.jpeg:
                self.jpeg = _jpeg(self._draw())
        return self.jpeg


def encode_presentation(presentation: Presentation) -> bytes:
    """As the JSON that the page reads."""
    spectra = [base64.b64encode(_jpeg(each)).decode() for each in presentation.spectra]
    histograms = [each.round(2).tolist() for each in presentation.histograms]
    told = {"wipe": presentation.wipe is not None, "caption": presentation.caption}
    return json.dumps(told | {"histograms": histograms, "spectra": spectra}).encode()


def _jpeg(pixels: Array) -> bytes:
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()
