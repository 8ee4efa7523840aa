"""Chooses what reads a camera."""

import os

from filters.errors import UsageError
from stream.sources.cameras.base import CameraSettings, CameraSource
from stream.sources.cameras.discovery import backend_for, find_camera


def open_camera(text: str, settings: CameraSettings, is_path: bool = False) -> CameraSource | None:
    """By number, device, part of its name, or `mm:` and a configuration. None if `text` is none
    of those. With `is_path`, a file of that name comes first."""
    if text[:3].lower() == "mm:" and not os.path.lexists(text):
        from stream.sources.cameras.micromanager import MicroManagerCamera

        return MicroManagerCamera(text, settings)
    camera = find_camera(text, settings.backend, is_path or os.path.lexists(text))
    if camera is None:
        return None
    if settings.binning or settings.region:
        raise UsageError("binning and region are for Micro-Manager cameras; use --size, or 'crop'")
    backend = backend_for(settings.backend)
    if backend == "v4l2":
        from stream.sources.cameras.linux import V4l2Camera

        return V4l2Camera(camera, settings)
    from stream.sources.cameras.opencv import OpenCvCamera

    return OpenCvCamera(camera, settings, backend)
