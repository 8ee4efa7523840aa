"""Makes and inspects files with FFmpeg's own programs, and runs the livelens command."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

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
    first = ffmpeg(
        "-i",
        f"file:{path}",
        *["-frames:v", "1", "-pix_fmt", "rgb24", "-f", "image2pipe", "-c:v", "ppm", "-"],
    )
    width, height = map(int, first.split()[1:3])
    return np.frombuffer(decoded(path), np.uint8).reshape(-1, height, width, 3).astype(float)


def livelens(arguments, *more, **options):
    command = [*COMMAND, *arguments.split(), *map(str, more)]
    return subprocess.run(command, capture_output=True, timeout=150, **{"text": True} | options)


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


def until(condition, seconds=90):
    """Wait for something to become true, and return it."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return result
