"""Many files, into a folder."""

from stream.batch.running import run_batch as run_batch
