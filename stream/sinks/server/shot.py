"""A picture that is encoded when it is first wanted, and only once."""

import threading
from collections.abc import Callable

import cv2

from filters.engine.buffers import Array

_QUALITY = 85


class Shot:
    def __init__(self, draw: Callable[[], Array], lock: threading.Lock) -> None:
        self._draw, self._lock = draw, lock
        self.jpeg = b""

    def encode(self) -> bytes:
        with self._lock:
            if not self.jpeg:
                quality = [cv2.IMWRITE_JPEG_QUALITY, _QUALITY]
                self.jpeg = cv2.imencode(".jpg", self._draw(), quality)[1].tobytes()
        return self.jpeg
