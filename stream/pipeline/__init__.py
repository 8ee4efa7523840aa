"""Runs a source through a chain into sinks.

source --capture thread--> queue --chain thread--> queue --writer thread--> sink
"""

from stream.pipeline.pipeline import Pipeline, Report, run

__all__ = ["Pipeline", "Report", "run"]
