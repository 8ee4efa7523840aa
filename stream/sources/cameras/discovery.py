"""Which cameras there are, and which one the user means."""

import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cv2

from filters.errors import LivelensError, UsageError
from stream.libav import reason
from stream.sources.cameras import v4l2

NATIVE_BACKEND = {"linux": "v4l2", "darwin": "avfoundation"}.get(sys.platform, "msmf")
BACKENDS = {
    "v4l2": cv2.CAP_V4L2,
    "msmf": cv2.CAP_MSMF,
    "dshow": cv2.CAP_DSHOW,
    "avfoundation": cv2.CAP_AVFOUNDATION,
}


@dataclass(frozen=True)
class Camera:
    index: int
    name: str
    path: str = ""
    """The device file, on Linux."""
    port: str = ""
    modes: list[dict[str, Any]] = field(default_factory=list)


def list_cameras(*, modes: bool = True, backend: str = NATIVE_BACKEND) -> list[Camera]:
    """The cameras that are plugged in. Only Linux tells their modes."""
    if sys.platform != "linux":
        from cv2_enumerate_cameras import enumerate_cameras

        return [Camera(each.index, each.name) for each in enumerate_cameras(BACKENDS[backend])]
    found = []
    for path in Path("/dev").glob("video[0-9]*"):
        with suppress(OSError, ValueError):
            found.append(_describe(path, modes))
    return sorted(found, key=lambda camera: camera.index)


def _describe(path: Path, modes: bool = False) -> Camera:
    name, port = v4l2.identify(str(path))
    number = path.resolve().name.removeprefix("video")
    index = int(number) if number.isdecimal() else -1
    return Camera(index, name, str(path), port, v4l2.modes(str(path)) if modes else [])


def match_camera(words: str, backend: str = NATIVE_BACKEND) -> Camera | None:
    """The one camera whose name holds `words`."""
    cameras = list_cameras(modes=False, backend=backend)
    matches = [camera for camera in cameras if words.casefold() in camera.name.casefold()]
    if len(matches) > 1:
        choices = ", ".join(f"{camera.index} ({camera.name})" for camera in matches)
        raise UsageError(f"'{words}' fits several cameras; give a number: {choices}")
    return matches[0] if matches else None


def camera_at(device: int | str) -> Camera:
    """By its number, or on Linux by the path of its device."""
    if sys.platform != "linux":
        return Camera(int(device), "")
    try:
        return _describe(Path(f"/dev/video{device}" if isinstance(device, int) else device))
    except PermissionError:
        raise LivelensError(f"may not use camera {device}; join the 'video' group") from None
    except OSError as error:
        cause = "there is none" if isinstance(error, FileNotFoundError) else reason(error)
        raise LivelensError(
            f"cannot open camera {device}: {cause}; see 'livelens cameras', or try 'livelens demo'"
        ) from None
