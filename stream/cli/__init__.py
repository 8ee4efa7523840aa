"""The `livelens` command. Heavy libraries load inside each command, so that help is instant."""

from stream.cli.application import app as app, main as main
