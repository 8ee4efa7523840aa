"""Exposure, gain, focus and white balance."""

import math
import sys
from typing import Any, NamedTuple

import cv2

from filters.errors import LivelensError, UsageError
from stream.libav import reason
from stream.sources.cameras import v4l2


class _Control(NamedTuple):
    ids: tuple[int, ...]
    """V4L2's, best first."""
    auto_id: int
    opencv: int
    opencv_auto: int | None
    auto_values: tuple[int, ...] = (1,)
    manual_value: int = 0


CONTROLS = {
    "exposure": _Control(
        (0x9A0902, 0x980911), 0x9A0901, cv2.CAP_PROP_EXPOSURE, cv2.CAP_PROP_AUTO_EXPOSURE, (3, 0), 1
    ),
    "gain": _Control((0x980913,), 0x980912, cv2.CAP_PROP_GAIN, None),
    "focus": _Control((0x9A090A,), 0x9A090C, cv2.CAP_PROP_FOCUS, cv2.CAP_PROP_AUTOFOCUS),
    "white-balance": _Control(
        (0x98091A,), 0x98090C, cv2.CAP_PROP_WB_TEMPERATURE, cv2.CAP_PROP_AUTO_WB
    ),
}


def parse_setting(name: str, given: object) -> int | str:
    """A whole number in the camera's own units, `auto`, or `lock` to hold the present value."""
    text = str(given).strip().lower()
    try:
        return text if text in ("auto", "lock") else math.trunc(float(text))
    except (ValueError, OverflowError):
        raise UsageError(f"{name} must be a number, auto or lock, not {given!r}") from None


def apply_setting(path: str, capture: Any, name: str, setting: int | str) -> int | str:
    """Returns what the camera then holds, or raises LivelensError if it refuses."""
    if sys.platform != "linux":
        return _through_opencv(capture, name, setting)
    try:
        return _through_v4l2(path, name, setting)
    except OSError as error:
        raise LivelensError(f"the camera refused {name}={setting}: {reason(error)}") from None


def _through_v4l2(path: str, name: str, setting: int | str) -> int | str:
    control = CONTROLS[name]
    has_auto = v4l2.control_range(path, control.auto_id) is not None
    if setting == "auto" and has_auto:
        for value in control.auto_values:
            try:
                v4l2.set_control(path, control.auto_id, value)
            except OSError:
                continue
            return setting
    known = [(each, span) for each in control.ids if (span := v4l2.control_range(path, each))]
    if setting == "auto" or not known:
        raise LivelensError(f"the camera has no {'automatic ' * (setting == 'auto')}{name} control")
    identity, (low, high) = known[0]
    wanted = v4l2.get_control(path, identity) if isinstance(setting, str) else setting
    if not low <= wanted <= high:
        raise LivelensError(f"the camera refused {name}={wanted}; it takes {low} to {high}")
    if has_auto:
        v4l2.set_control(path, control.auto_id, control.manual_value)
    v4l2.set_control(path, identity, wanted)
    return v4l2.get_control(path, identity)


def _through_opencv(capture: Any, name: str, setting: int | str) -> int | str:
    control = CONTROLS[name]
    wanted = capture.get(control.opencv) if isinstance(setting, str) else setting
    switched = control.opencv_auto is not None and capture.set(
        control.opencv_auto, setting == "auto"
    )
    if not (switched if setting == "auto" else capture.set(control.opencv, wanted)):
        raise LivelensError(f"the camera refused {name}={setting}")
    return setting if setting == "auto" else round(capture.get(control.opencv))
