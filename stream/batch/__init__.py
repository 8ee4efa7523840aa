"""Many files, into a folder."""

from stream.batch.running import run_batch

__all__ = ["run_batch"]
