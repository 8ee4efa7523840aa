"""Makes and inspects files with FFmpeg's own programs, and runs the livelens command."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np

from stream.cli.application import run_command
from stream.messages import log

COMMAND = [sys.executable, "-m", "stream"]


def ffmpeg(arguments, *more, data=None):
    command = ["ffmpeg", "-v", "error", "-y", *arguments.split(), *map(str, more)]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def make_clip(name, options="-pix_fmt yuv420p", *, size="96x64", seconds=1, rate=10, inputs=""):
    source = f"-f lavfi -i testsrc=size={size}:rate={rate}:duration={seconds}"
    ffmpeg(f"{source} {inputs} {options}", f"file:{name}")
    return Path(name)


def make_combed(name):
    """Interlaced, and not flagged so."""
    combing = "scroll=h=0.01,tinterlace=interleave_top,setfield=prog"
    return make_clip(name, f"-vf {combing} -c:v ffv1 -pix_fmt yuv420p", size="320x240", rate=40)


def probe(path, entries="-show_streams -count_frames"):
    command = ["ffprobe", "-v", "error", "-of", "json", *entries.split(), f"file:{path}"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def streams(path, kind="video"):
    return [each for each in probe(path)["streams"] if each["codec_type"] == kind]


def times(path):
    frames = probe(path, "-select_streams v -show_entries frame=best_effort_timestamp_time")
    return np.array([float(each["best_effort_timestamp_time"]) for each in frames["frames"]])


def decoded(path, pixel_format="rgb24"):
    return ffmpeg(
        "-i", f"file:{path}", *f"-an -vsync 0 -pix_fmt {pixel_format} -f rawvideo -".split()
    )


def pictures(path):
    """As a player shows them: upright RGB."""
    options = "-an -vsync 0 -pix_fmt rgb24 -f image2pipe -c:v ppm -"
    data = ffmpeg("-i", f"file:{path}", *options.split())
    head = re.match(rb"P6\n(\d+) (\d+)\n255\n", data)
    shape = int(head[2]), int(head[1]), 3
    rows = np.frombuffer(data, np.uint8).reshape(-1, head.end() + np.prod(shape))
    return rows[:, head.end() :].reshape(-1, *shape).astype(float)


def livelens(arguments, *more, **options):
    """In this process, which saves a second; in its own if `subprocess.run` is given options."""
    words = [*arguments.split(), *map(str, more)]
    if options:
        options = {"capture_output": True, "timeout": 150, "text": True} | options
        return subprocess.run([*COMMAND, *words], **options)
    with _as_a_command(words), _captured("stdout") as said, _captured("stderr") as warned:
        status = run_command()
        return subprocess.CompletedProcess(words, status, said(), warned())


@contextmanager
def _as_a_command(words):
    level = log.level
    with (
        patch.object(sys, "argv", ["livelens", *words]),
        patch.multiple(log, handlers=[], propagate=True),
    ):
        try:
            yield
        finally:
            log.setLevel(level)


@contextmanager
def _captured(name):
    """What libraries and child processes write there is caught too."""
    number = {"stdout": 1, "stderr": 2}[name]
    usual = os.dup(number)
    with tempfile.TemporaryFile("a+", encoding="utf-8") as file, patch.object(sys, name, file):
        os.dup2(file.fileno(), number)
        try:
            yield lambda: (file.seek(0), file.read())[1]
        finally:
            os.dup2(usual, number)
            os.close(usual)


class _Job(subprocess.Popen):
    def __exit__(self, *details):
        self.kill()  # A failed test must not wait for a recording that never ends.
        super().__exit__(*details)


def launch(arguments, *more, **options):
    command = [*COMMAND, *arguments.split(), *map(str, more)]
    return _Job(command, stderr=subprocess.PIPE, **{"text": True} | options)


def refusal(result, status=None):
    """The one line of a clean refusal."""
    lines = result.stderr.splitlines()
    assert len(lines) == 1 and lines[0].startswith("livelens: error: ")
    assert "LIVELENS_DEBUG" not in lines[0]
    assert result.returncode == status if status else result.returncode in (1, 2)
    return lines[0]


def until(condition, seconds=90, pause=0.03):
    """Wait for something to become true, and return it."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return result
