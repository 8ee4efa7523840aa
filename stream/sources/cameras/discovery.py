"""Which cameras there are, and which one the user means."""

import sys
from contextlib import suppress
from pathlib import Path

import cv2

from filters.errors import LivelensError, UsageError, suggest
from stream.libav import reason
from stream.sources.cameras.base import Camera

DEVICES = Path("/dev")
BACKENDS = {
    "v4l2": cv2.CAP_V4L2,
    "msmf": cv2.CAP_MSMF,
    "dshow": cv2.CAP_DSHOW,
    "avfoundation": cv2.CAP_AVFOUNDATION,
}


def backend_for(asked: str | None) -> str:
    own = {"linux": ["v4l2"], "darwin": ["avfoundation"]}.get(sys.platform, ["msmf", "dshow"])
    if asked and asked.lower() not in own:
        raise UsageError(f"this system has no back end '{asked}'", suggest(asked, own))
    return (asked or own[0]).lower()


def list_cameras(*, modes: bool = True, backend: str | None = None) -> list[Camera]:
    """The cameras that are plugged in, with virtual ones last. Only Linux tells their modes and
    controls."""
    found = []
    if sys.platform == "linux":
        for path in DEVICES.glob("video[0-9]*"):
            with suppress(OSError, ValueError):
                found.append(_describe(path, modes))
    else:
        from cv2_enumerate_cameras import enumerate_cameras

        found = [Camera(x.index, x.name) for x in enumerate_cameras(BACKENDS[backend_for(backend)])]
    return sorted(found, key=lambda camera: (camera.is_virtual, camera.index))


def first_camera(backend: str | None) -> int:
    """Its number. macOS often gives 0 to a virtual one."""
    return next((each.index for each in list_cameras(modes=False, backend=backend)), 0)


def _describe(path: Path, modes: bool = False) -> Camera:
    from stream.sources.cameras import v4l2

    name, port = v4l2.identify(text := str(path))
    number = path.resolve().name.removeprefix("video")
    index = int(number) if number.isdecimal() else -1
    if not modes:
        return Camera(index, name, text, port)
    return Camera(index, name, text, port, v4l2.modes(text), v4l2.controls(text))


def find_camera(text: str, backend: str | None, exists: bool) -> Camera | None:
    if text.startswith((f"{DEVICES}/video", f"{DEVICES}/v4l/")):
        return _at(Path(text), text)
    if (
        text in ("", "-", "demo")
        or "://" in text
        or (exists and not (text.isdecimal() and len(text) == 1))
    ):
        return None
    cameras = list_cameras(modes=False, backend=backend)
    if text.isdecimal():
        # A folder named for a date is no camera, but a stray file named 0 must not hide one.
        if (own := next((each for each in cameras if each.index == int(text)), None)) or exists:
            return own
        return (
            _at(DEVICES / f"video{text}", text)
            if sys.platform == "linux"
            else Camera(int(text), "")
        )
    matches = [camera for camera in cameras if text.casefold() in camera.name.casefold()]
    if len(matches) > 1:
        choices = ", ".join(f"{camera.index} ({camera.name})" for camera in matches)
        raise UsageError(f"'{text}' fits several cameras", f"give a number: {choices}")
    return matches[0] if matches else None


def _at(path: Path, called: str) -> Camera:
    try:
        return _describe(path)
    except PermissionError:
        raise LivelensError(f"may not use camera {called}", "join the 'video' group") from None
    except OSError as error:
        cause = "there is none" if isinstance(error, FileNotFoundError) else reason(error)
        raise LivelensError(
            f"cannot open camera {called}: {cause}",
            hint="see 'livelens cameras', or try 'livelens demo'",
        ) from None
