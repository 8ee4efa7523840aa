"""The `livelens` command. Heavy libraries load inside each command, so that help is instant."""

from stream.cli.application import app, main

__all__ = ["app", "main"]
