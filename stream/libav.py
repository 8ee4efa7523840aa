"""The one place that imports PyAV.

On Linux, the wheels of PyAV and OpenCV ship parts of libxcb under the same names. If PyAV's load
first, OpenCV's window hangs for good.
"""

import sys

import cv2  # noqa: F401

# isort: split
import av  # noqa: TID251

__all__ = ["av", "reason", "spoils_window"]

_loaded = list(sys.modules)
spoils_window = sys.platform == "linux" and _loaded.index("av") < _loaded.index("cv2")
"""Whether the host program had already imported them in the wrong order."""


def reason(error: Exception) -> str:
    """Why it failed, without the file name or address that the full message repeats."""
    text = str(getattr(error, "strerror", None) or error or type(error).__name__).splitlines()
    return text[0][:1].lower() + text[0][1:] if text else type(error).__name__
