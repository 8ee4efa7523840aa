"""Chooses what reads a camera."""

import os

from filters.errors import UsageError
from stream.source_options import SourceOptions
from stream.sources.cameras.base import CameraSource
from stream.sources.cameras.discovery import backend_for, find_camera


def open_camera(text: str, options: SourceOptions, is_path: bool = False) -> CameraSource | None:
    """By number, device, part of its name, or `mm:` and a configuration. None if `text` is none
    of those. With `is_path`, a file of that name comes first."""
    if text[:3].lower() == "mm:" and not os.path.lexists(text):
        from stream.sources.cameras.micromanager import MicroManagerCamera

        return MicroManagerCamera(text, options)
    camera = find_camera(text, options.backend, is_path or os.path.lexists(text))
    if camera is None:
        return None
    if options.binning or options.region:
        raise UsageError(
            "binning and region are for Micro-Manager cameras", "use 'crop'", "pass --size"
        )
    backend = backend_for(options.backend)
    if backend == "v4l2":
        from stream.sources.cameras.linux import V4l2Camera

        return V4l2Camera(camera, options)
    from stream.sources.cameras.opencv import OpenCvCamera

    return OpenCvCamera(camera, options, backend)
