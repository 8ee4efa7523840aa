"""Google's two MediaPipe models of people: where they are kept, and how they are run.

They are under the Apache 2.0 licence, and are no part of livelens. `stream.models` installs them.
"""

import hashlib
import logging
import os
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import platformdirs

from filters.engine.buffers import Array
from filters.errors import LivelensError, Message


class Model(NamedTuple):
    name: str
    """Of its file, as published."""
    purpose: str
    size: int
    sha256: str
    generation: int
    """The version of the file in Google's store."""

    @property
    def path(self) -> Path:
        return folder() / self.name

    def is_in(self, data: bytes) -> bool:
        return hashlib.sha256(data).hexdigest() == self.sha256

    def read(self, path: Path) -> bytes:
        """No more of a file than could be this model, and one byte to show that it is longer."""
        with path.open("rb") as file:
            return file.read(self.size + 1)


OUTLINE = Model(
    "selfie_segmentation_landscape.tflite",
    "finds the outline of people",
    250_145,
    "a77d03f4659b9f6b6c1f5106947bf40e99d7655094b6527f214ea7d451106edd",
    1683332561312022,
)
FACES = Model(
    "face_detection_short_range.tflite",
    "finds faces",
    229_714,
    "bbff11cebd1eb27a1e004cae0b0e63ec8c551cbf34a4451148b4908b8db3eca8",
    1677044301978921,
)
MODELS = OUTLINE, FACES

MASK_SIZE = 256, 144
SQUARE_SIZE = 128, 128
"""The width and height of the pictures that `person_mask` and `face_guesses` take."""
_ANCHORS = np.array(
    [
        ((column + 0.5) / side, (row + 0.5) / side)
        for side, count in ((16, 2), (8, 6))
        for row, column, _ in np.ndindex(side, side, count)
    ],
    np.float32,
)
_running = threading.Lock()
"""A network holds its input and its layers' results, so it serves one thread at a time."""


def folder() -> Path:
    if named := os.environ.get("LIVELENS_MODELS"):
        return Path(os.path.expanduser(named))  # noqa: PTH111
    return Path(platformdirs.user_data_dir("livelens", appauthor=False)) / "models"


def are_installed() -> bool:
    return all(_network(model) is not None for model in MODELS)


def require(purpose: str) -> None:
    if not are_installed():
        cause = f"{purpose} needs the models that find people, which are missing or damaged"
        raise LivelensError(cause, "get them in the Filters menu", "run 'livelens models'")


def _network(model: Model) -> Any:
    """None if it is missing or damaged. A file that arrives later is noticed."""
    try:
        stamp = model.path.stat()
    except OSError:
        return None
    with _running:
        return _load(model, model.path, (stamp.st_mtime_ns, stamp.st_size))


@lru_cache(2 * len(MODELS))
def _load(model: Model, path: Path, stamp: object) -> Any:
    try:
        data = model.read(path)
    except OSError:
        data = b""
    if not model.is_in(data):
        cause = f"{path} is damaged, so faces are not found"
        told = Message(
            cause, "install the models again in the Filters menu", "run 'livelens models'"
        )
        logging.getLogger("livelens").warning("%s", told)
        return None
    # OpenCV 5.0's usual engine gives only one of the face model's outputs.
    engine = getattr(cv2.dnn, "ENGINE_CLASSIC", cv2.dnn.ENGINE_AUTO)
    return cv2.dnn.readNetFromTFLite(np.frombuffer(data, np.uint8), engine)


def _run(model: Model, picture: Array) -> list[Array] | None:
    if (network := _network(model)) is None:
        return None
    with _running:
        network.setInput(cv2.dnn.blobFromImage(picture))
        return [each.copy() for each in network.forward(network.getUnconnectedOutLayersNames())]


def person_mask(rgb: Array) -> Array:
    """For each pixel, the chance that it is part of a person."""
    outputs = _run(OUTLINE, rgb)
    return outputs[0].reshape(rgb.shape[:2]) if outputs else np.zeros(rgb.shape[:2], np.float32)


def face_guesses(rgb: Array, least_score: float) -> list[tuple[float, Array]]:
    """The score of each face, best first, and its middle and size in shares of the picture."""
    if not (outputs := _run(FACES, 2 * rgb - 1)):
        return []
    logits, offsets = sorted(outputs, key=np.size)
    scores = 0.5 + 0.5 * np.tanh(logits.ravel() / 2)
    boxes = offsets.reshape(len(scores), -1)[:, :4] / SQUARE_SIZE[0]
    boxes[:, :2] += _ANCHORS
    boxes, scores = boxes[scores >= least_score], scores[scores >= least_score]
    found = []
    while len(scores):
        # Several anchors answer to one face, and their mean is steadier than the best of them.
        best = boxes[scores.argmax()]
        same = (np.abs(boxes[:, :2] - best[:2]) <= np.abs(best[2:]) / 2).all(axis=1)
        found.append((float(scores.max()), np.average(boxes[same], axis=0, weights=scores[same])))
        boxes, scores = boxes[~same], scores[~same]
    return found
