"""Runs the probe in a fork of a process that has loaded the libraries, which saves two seconds."""

import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

_forking = multiprocessing.get_context("forkserver")
_forking.set_forkserver_preload(["warm_up"])


def _run(arguments, folder, environment, messages):
    os.dup2(os.open(messages, os.O_WRONLY), 2)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["livelens", *arguments]
    runpy.run_path(str(Path(__file__).with_name("probe.py")))


class Probe:
    def __init__(self, arguments, environment):
        self._messages = tempfile.NamedTemporaryFile("r", encoding="utf-8")  # noqa: SIM115
        given = arguments, Path.cwd(), environment, self._messages.name
        self._process = _forking.Process(target=_run, args=given)
        with patch.dict(os.environ, PYTHONPATH=str(Path(__file__).parent)):  # For `warm_up`.
            self._process.start()

    def poll(self):
        return self._process.exitcode

    def send_signal(self, number):
        os.kill(self._process.pid, number)

    def messages(self):
        """Once it has ended."""
        self._process.join(60)
        return self._messages.read()

    def close(self):
        self._process.kill()
        self._process.join()
        self._messages.close()
