"""Settings for the whole process, which the command makes before any heavy library loads."""

import gc
import os
import sys

_ENVIRONMENT = {
    # Idle threads of BLAS and OpenCV would spin on the cores that the filters need.
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "OPENCV_THREAD_POOL_ACTIVE_WAIT_WORKER": "0",
    "OPENCV_THREAD_POOL_ACTIVE_WAIT_MAIN": "0",
    # Windows takes many seconds to open a camera otherwise. It must be set before OpenCV loads.
    "OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS": "0",
    # Faults are reported in our own words.
    "OPENCV_LOG_LEVEL": "SILENT",
    "QT_LOGGING_RULES": "*=false",
}


def tune_process() -> None:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    # The libraries make so many objects that each full collection would cost a dropped frame.
    gc.set_threshold(50_000, 50, 1000)


def load_fftw_alone() -> None:
    """pyFFTW spends half a second on adapters for SciPy and Dask, if it can find those."""
    hidden = [name for name in ("scipy", "dask.array") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import pyfftw  # noqa: F401
    finally:
        for name in hidden:
            del sys.modules[name]
