"""The livelens command, which prints what happened to its live frames as JSON."""

import atexit
import json
import os
import sys
import time
from typing import Any

from stream.cli import main
from stream.tuning import load_fftw_alone, tune_process

tune_process()
load_fftw_alone()

import cv2  # noqa: E402
import numpy as np  # noqa: E402
import psutil  # noqa: E402

from benchmarks.common import ROWS  # noqa: E402
from filters import Frame  # noqa: E402
from filters.base import MOST_ECONOMY  # noqa: E402
from filters.gathering.base import Gatherer  # noqa: E402
from filters.temporal.denoise import Denoise  # noqa: E402
from stream.pipeline.governor import Governor  # noqa: E402
from stream.pipeline.loop import RunLoop  # noqa: E402

seen: dict[str, Any] = {"dropped": 0, "sent": 0, "gathered": 0, "warnings": []}
economies, memory, delays, rows, clocks = [], [], {}, [], []


def after(owner: Any, name: str, note: Any) -> None:
    def both(*arguments: Any) -> Any:
        result = plain(*arguments)
        note(*arguments)
        return result

    plain = getattr(owner, name)
    setattr(owner, name, both)


def note_frame(governor: Governor, *_: object) -> None:
    economies.append(governor.chain.economy)
    if len(economies) % 30 == 1:
        clocks.append((time.monotonic(), time.process_time()))
        memory.append(psutil.Process().memory_info().rss / 2**20)


def begin_cleaning(denoise: Denoise, given: Frame, begin: Any = Denoise.begin) -> Any:
    """Notes enough of some frames to tell which picture each was, and how clean it became."""

    def finish_and_note() -> Frame:
        result = finish()
        if len(economies) > 30 and len(economies) % 7 == 0:
            rows.append([each.luma[ROWS].astype(np.float32) for each in (given, result)])
        return result

    finish = begin(denoise, given)
    return finish_and_note


def note_drops(loop: RunLoop) -> None:
    seen["dropped"] += loop.dropped


def note_paint(drawing: Any) -> None:
    """A live frame's time is when its last byte arrived, before it was decoded."""
    seen.setdefault("first picture", time.monotonic())
    shown = drawing.composition.shown
    if shown.outputs != shown.inputs:
        seen.setdefault("first filtered", time.monotonic())
        arrived = shown.inputs[0].time
        delays.setdefault(arrived, time.monotonic() - arrived)


def note_warning(speed: Any, _: object) -> None:
    seen["warnings"].append(bool(speed.advice or "cleaning less" in speed.words))


class Driver:
    """Stands in for a virtual camera's, and converts each picture as the one on Linux does."""

    def __init__(self, *, width: int, height: int, **_: object) -> None:
        self._shape = height, width, 3
        self.close, self.device, self.native_fourcc = lambda: None, lambda: "probe", lambda: None

    def send(self, data: Any) -> None:
        cv2.cvtColor(data.reshape(self._shape), cv2.COLOR_BGR2YUV_I420)
        seen["sent"] += 1


def go_to_tray(viewer: Any) -> None:
    viewer.panels.in_tray = bool(viewer.sharing.call)


@atexit.register
def summarize() -> None:
    seen["frames"], seen["changes"] = len(economies), int(np.count_nonzero(np.diff(economies)))
    seen["steps"] = (np.bincount(economies, minlength=MOST_ECONOMY + 1) / len(economies)).tolist()
    seen["delay"] = np.percentile(list(delays.values()), [50, 99]).tolist() if delays else []
    seen["memory"] = memory[len(memory) // 3], memory[-1]
    wall, used = np.subtract(clocks[-1], clocks[len(clocks) // 3])
    seen["cores"] = used / wall if wall else 0
    if path := os.environ.get("PROBE_ROWS"):
        np.save(path, rows)
    print(json.dumps(seen))


after(Governor, "__call__", note_frame)
Denoise.begin = begin_cleaning
after(Gatherer, "_step", lambda *_: seen.update(gathered=seen["gathered"] + 1))
after(RunLoop, "_shut_down", note_drops)
if sys.argv[1] != "record":
    from stream.viewer.playing.speed import Speed
    from stream.viewer.qt.picture import Picture

    after(Speed, "measure", note_warning)
    after(Picture, "__init__", lambda picture, _: setattr(picture, "on_painted", note_paint))
if place := os.environ.get("PROBE_CALL"):
    import pyvirtualcam

    from stream.viewer.qt.tray import Tray
    from stream.viewer.viewer import Viewer

    pyvirtualcam.camera.BACKENDS.clear()
    pyvirtualcam.register_backend("probe", Driver)
    if place == "tray":
        Tray.isSystemTrayAvailable = lambda tray: True
        after(Viewer, "tick", go_to_tray)
main()
