"""Cameras: finding them, and reading them through V4L2, OpenCV or Micro-Manager."""

from stream.sources.cameras.base import CameraSource
from stream.sources.cameras.discovery import list_cameras
from stream.sources.cameras.opening import open_camera

__all__ = ["CameraSource", "list_cameras", "open_camera"]
