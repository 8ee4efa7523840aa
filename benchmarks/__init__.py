"""Measurements of quality and speed. Run each module with `python -m benchmarks.NAME`."""

import os

# As the livelens command does, before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
