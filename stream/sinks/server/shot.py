"""Encodes what the server sends."""

import base64
import json
import threading
from collections.abc import Sequence

import cv2

from filters.engine.buffers import Array
from filters.scene import is_measured
from stream.convert.composition import Composition
from stream.sinks.remote import Presentation

_FOR_VIDEO = cv2.IMWRITE_JPEG_QUALITY, 85
_FOR_DATA = (
    *(cv2.IMWRITE_JPEG_QUALITY, 96),
    *(cv2.IMWRITE_JPEG_SAMPLING_FACTOR, cv2.IMWRITE_JPEG_SAMPLING_FACTOR_444),
)
"""A single pixel may be a finding, and must keep its colour."""


class Shots:
    """One composition as JPEG, by the place of the wipe. Each is encoded when it is first wanted,
    and only once."""

    def __init__(self, composition: Composition) -> None:
        self._composition, self._lock = composition, threading.Lock()
        self.encoded: dict[float | None, bytes] = {}

    def encode(self, wipe: float | None = None) -> bytes:
        first, *others = self._composition.shown.outputs
        with self._lock:
            if wipe not in self.encoded:
                options = _FOR_DATA if others or is_measured(first) else _FOR_VIDEO
                self.encoded[wipe] = _jpeg(self._composition.pixels(wipe), options)
        return self.encoded[wipe]


def encode_presentation(presentation: Presentation) -> bytes:
    """As the JSON that the page reads."""
    spectra = [base64.b64encode(_jpeg(each)).decode() for each in presentation.spectra]
    histograms = [each.round(2).tolist() for each in presentation.histograms]
    told = {"wipe": presentation.wipe is not None, "caption": presentation.caption}
    return json.dumps(told | {"histograms": histograms, "spectra": spectra}).encode()


def _jpeg(pixels: Array, options: Sequence[int] = _FOR_VIDEO) -> bytes:
    return cv2.imencode(".jpg", pixels, options)[1].tobytes()
