"""Moves frames: sources, sinks, and the threads between them.

>>> import stream
>>> stream.process("noisy.mp4", "clean.mp4", "notch,denoise")  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stream.analysis import describe
    from stream.calibration import calibrate
    from stream.convert.look import Look
    from stream.jobs import process
    from stream.measuring import measure
    from stream.pipeline import Pipeline, Report, run
    from stream.presets import load_chain, load_preset, save_preset
    from stream.sinks import Server, Sink, open_sink
    from stream.sources import Source, open_source
    from stream.sources.cameras import list_cameras
    from stream.viewer import view

__all__ = [
    "Look",
    "Pipeline",
    "Report",
    "Server",
    "Sink",
    "Source",
    "calibrate",
    "describe",
    "list_cameras",
    "load_chain",
    "load_preset",
    "measure",
    "open_sink",
    "open_source",
    "process",
    "run",
    "save_preset",
    "view",
]

_MODULES = (
    "presets",
    "sources",
    "sinks",
    "pipeline",
    "jobs",
    "convert.look",
    "analysis",
    "calibration",
    "measuring",
    "sources.cameras",
    "viewer",
)


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that `livelens --help` does not wait for OpenCV and Numba.
    for module in _MODULES if name in __all__ else ():
        if hasattr(loaded := import_module(f"stream.{module}"), name):
            return getattr(loaded, name)
    raise AttributeError(f"module 'stream' has no attribute {name!r}")
