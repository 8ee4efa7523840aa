"""Cameras and microphones: which there are, and the open camera's modes and controls."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from filters.errors import LivelensError
from stream.model import Model
from stream.sound import list_microphones
from stream.source_options import CONTROLS, MODE, Setting
from stream.sources import Source
from stream.sources.cameras import CameraSource, list_cameras
from stream.sources.cameras.base import Camera, Control, checked
from stream.viewer.notices import Notices
from stream.viewer.tasks import Tasks

_POLL_SECONDS = 2


class Devices(Model):
    """What it holds is as the devices last reported; they are asked in the background."""

    def __init__(self, tasks: Tasks, notices: Notices) -> None:
        super().__init__()
        self._tasks, self._notices = tasks, notices
        self.cameras: list[Camera] = []
        self.microphones: list[str] = []
        self._due = 0.0
        self.begin(None)
        self.look_for_cameras()

    def begin(self, source: Source | None) -> None:
        self._source, self._due = source, 0.0
        self.camera = source if isinstance(source, CameraSource) else None
        self.controls: dict[str, Control] = {}
        self.locked = False
        self._wanted: dict[str, Setting] = {}
        self.microphone: str | None = source.options.microphone if source else None
        if source and source.live:
            self._tasks.run(self._find_microphones)

    def options(self) -> dict[str, Any]:
        """Those with which `open_source` would give a live source as it stands."""
        found: dict[str, Any] = {}
        if self._source and self._source.live:
            found["microphone"] = self.microphone
        if camera := self.camera:
            found |= {name: getattr(camera.options, name) for name in MODE}
            for name, option in CONTROLS.items():
                found[option] = camera.held.get(name)
        return found

    def default_options(self) -> dict[str, Any]:
        """A camera keeps its controls when it is closed, so they are set back by name."""
        usual = {
            CONTROLS[name]: each.default if each.auto is None else "auto"
            for name, each in self.controls.items()
        }
        return dict.fromkeys(self.options()) | usual

    def _find_microphones(self) -> None:
        with suppress(LivelensError):
            self._tasks.post(setattr, self, "microphones", list_microphones())

    def look_for_cameras(self) -> None:
        def look() -> None:
            with suppress(LivelensError, OSError):
                self._tasks.post(setattr, self, "cameras", list_cameras(modes=False))

        if not self._tasks.busy("looking"):
            self._tasks.run(look, lane="looking")

    def poll(self, controls: bool) -> None:
        """With no source, a camera may be plugged in. Automatic controls move by themselves."""
        if time.monotonic() > self._due:
            self._due, camera = time.monotonic() + _POLL_SECONDS, self.camera
            if self._source is None:
                self.look_for_cameras()
            elif camera and (controls or not self.controls) and not self._tasks.busy("camera"):
                self._tasks.run(lambda: self._read(camera), lane="camera")

    def _read(self, camera: CameraSource) -> None:
        with suppress(LivelensError, OSError):
            if camera is self.camera and not camera.status:
                self._tasks.post(self._take, camera, camera.controls())

    def _take(self, camera: CameraSource, controls: dict[str, Control]) -> None:
        if camera is self.camera:
            self.controls = controls
            self.announce()  # A refused setting leaves them as they were, and must spring back.

    def _tell_camera(self, change: Callable[[CameraSource], None]) -> None:
        def work(camera: CameraSource) -> None:
            try:
                change(camera)
            finally:
                self._read(camera)

        if camera := self.camera:
            self._tasks.run(lambda: work(camera), lane="camera")

    def set_control(self, name: str, setting: Setting) -> None:
        """Of several settings that pile up, as in a drag, only the last is made."""

        def change(camera: CameraSource) -> None:
            if (latest := wanted.pop(name, None)) is not None:
                camera.set_control(name, latest)

        wanted = self._wanted
        wanted[name] = setting
        self._tell_camera(change)

    def step_exposure(self, direction: int) -> None:
        def change(camera: CameraSource) -> None:
            with suppress(LivelensError):  # Then it starts from the camera's default.
                camera.set_control("exposure", "lock")
            now = checked("exposure", "lock", camera.controls().get("exposure"))
            known = camera.controls()["exposure"]
            value = now + direction * max(1, now // 6)
            if known.low is not None and known.high is not None:
                value = min(max(value, known.low), known.high)
            held = known.to_plain(float(camera.set_control("exposure", value)))
            self._notices.say(f"The exposure is {held:g} {known.plain_unit}".strip() + ".")

        self._tell_camera(change)

    def toggle_lock(self) -> None:
        def change(camera: CameraSource) -> None:
            names = ", ".join(camera.lock_automatics(locked)) or "nothing on this camera"
            self._notices.say(f"{'Locked' if locked else 'Automatic'}: {names}.")

        self.locked = locked = not self.locked
        self._tell_camera(change)

    def choose_microphone(self, name: str | None) -> None:
        def work(source: Source) -> None:
            try:
                source.listen(name)
            except LivelensError:
                self._tasks.post(setattr, self, "microphone", before)
                raise

        if source := self._source:
            before, self.microphone = self.microphone, name
            self._tasks.run(lambda: work(source), lane="recording")

    def modes(self) -> dict[str, dict[str, Any]]:
        """By their names, each as options for `open_source`. The present one is first."""
        if (camera := self.camera) is None:
            return {}
        found: dict[str, dict[str, Any]] = {}
        for mode in camera.modes:
            if "binning" in mode:
                found[f"Binning {mode['binning']}×{mode['binning']}"] = mode | {"region": None}
                continue
            size = mode["width"], mode["height"]
            for rate in sorted(mode["rates"], reverse=True) or [None]:
                options = {"size": size, "rate": rate, "pixel_format": mode["format"]}
                found[_mode_name(size, rate, mode["format"])] = options
        if not found:  # The system does not tell, so the usual ones are on offer.
            sizes = (1920, 1080), (1280, 720), (640, 480)
            found = {_mode_name(size, None, ""): {"size": size} for size in sizes}
        measured = any("binning" in mode for mode in camera.modes)  # Its rate follows the exposure.
        present = _mode_name(camera.size, None if measured else camera.rate, camera.pixel_format)
        return {present: {}} | {name: each for name, each in found.items() if name != present}


def _mode_name(size: tuple[int, int], rate: float | None, pixel_format: str) -> str:
    return ", ".join(
        filter(None, ["{}×{}".format(*size), f"{rate:.4g} fps" if rate else "", pixel_format])
    )
