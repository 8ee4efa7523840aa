"""Cameras: finding them, and reading them through OpenCV."""

from stream.sources.cameras.capture import CameraSettings, CameraSource
from stream.sources.cameras.discovery import list_cameras

__all__ = ["CameraSettings", "CameraSource", "list_cameras"]
