"""Compiles filters ahead of need, in another process, so that this one stays quick.

The compiler would hold Python's lock for seconds on end, and keep some 300 MB afterwards.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from filters.base import Filter
from filters.chain import Chain
from filters.engine import jit, samples
from filters.frame import Frame
from filters.registry import catalogue
from stream.convert.screen import to_bgra


def prepare(kinds: Collection[type[Filter]]) -> None:
    """Returns once these filters, and the ways in and out of a frame, will not have to wait."""
    with jit.standing_in():
        try:
            with jit.cached_only():
                return _warm_up(kinds)
        except jit.NotCompiled:
            _compile_elsewhere([kind.name for kind in kinds])
        _warm_up(kinds)  # From the cache; or, where that cannot be written, after all.


def _warm_up(kinds: Collection[type[Filter]]) -> None:
    samples.warm_up()
    for dtype in (np.uint8, np.uint16, np.float32):
        to_bgra(Frame.from_array(np.zeros((4, 4, 4), dtype)), (2, 2))
    for kind in kinds:
        with suppress(Exception):  # A plug-in may need arguments.
            Chain([kind()]).warm_up()


def _compile_elsewhere(names: list[str]) -> None:
    paths = str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH", "")
    with suppress(OSError, psutil.Error):
        helper = psutil.Popen(
            [sys.executable, "-P", "-m", __name__, *names],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
            **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL),
        )
        atexit.register(end := lambda: helper.poll() is None and helper.kill())
        helper.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", psutil.Process().nice() + 5))
        helper.wait()
        atexit.unregister(end)


if __name__ == "__main__":
    _warm_up([kind for name, kind in catalogue().items() if name in sys.argv[1:]])
