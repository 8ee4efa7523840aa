"""Measurements of quality and speed. Run each with `python -m benchmarks.NAME`."""

from stream.tuning import tune_process

tune_process()
