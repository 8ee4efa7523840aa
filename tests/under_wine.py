"""The command line on Windows Python. .ci/wine runs this; the ordinary suite does not."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from media import make_clip, pictures, streams, until
from scenes import noisy, scene, still, to_bytes
from servers import MjpegServer

WINDOWS = os.environ | {"LIVELENS_KERNELS": "plain", "PYTHONPATH": "", "PYTHONUTF8": "1"}
PYTHON = ["wine", os.environ["WINDOWS_PYTHON"]]
STACK = to_bytes(noisy(still(scene(), 4), 8))


def start(arguments, *more, **options):
    command = [*PYTHON, "-m", "stream", *arguments.split(), *more]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, **{"env": WINDOWS} | pipes | options)


def succeeds(arguments, *more, **options):
    job = start(arguments, *more, **options)
    words = job.communicate(timeout=900)[1].decode(errors="replace")
    assert job.returncode == 0, words
    return words


def test_video_keeps_its_frames_and_sound():
    make_clip("in.mp4", inputs="-f lavfi -i sine=d=1")
    succeeds("process in.mp4 -o out.mp4")
    assert len(pictures("out.mp4")) == 10 and streams("out.mp4", "audio")


def test_kernels_compile_and_agree_with_their_twins():
    tifffile.imwrite("in.tif", STACK, imagej=True, metadata={"axes": "TYX"})
    succeeds("process in.tif -o plain.tif -c denoise")
    succeeds(
        "process in.tif -o fast.tif -c denoise", env=WINDOWS | {"LIVELENS_KERNELS": "compiled"}
    )
    plain, fast = (tifffile.imread(name).astype(int) for name in ("plain.tif", "fast.tif"))
    assert np.abs(plain - fast).max() <= 1 and np.std(fast[-1] - scene()) < 4


@pytest.mark.parametrize("inputs", ["in", "in\\*.tif"])
def test_folders_wildcards_and_awkward_names(inputs):
    Path("in").mkdir()
    names = ["Été & 顕微鏡.tif", "50% [b], c.tif"]
    for name in names:
        tifffile.imwrite(Path("in", name), STACK[0])
    assert "2 done" in succeeds(f"process {inputs} -o out\\ -c flip --jobs 2")
    assert sorted(os.listdir("out")) == sorted(names)
    assert "2 skipped" in succeeds(f"process {inputs} -o out\\ -c flip --skip-existing")


def test_an_input_is_known_in_any_spelling():
    before = make_clip("in.mp4").read_bytes()
    assert start("process in.mp4 -o new\\..\\IN.MP4 --overwrite").wait(300) == 2
    assert Path("in.mp4").read_bytes() == before


def test_work_is_kept_when_a_player_holds_the_old_file():
    make_clip("in.mp4")
    Path("old.mp4").write_text("old")
    hold = "import sys; file = open('old.mp4'); print(flush=True); sys.stdin.read()"
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*PYTHON, "-c", hold], env=WINDOWS, **pipes) as player:
        player.stdout.readline()
        assert "wrote old-2.mp4" in succeeds("process in.mp4 -o old.mp4 -c none --overwrite")
    assert len(pictures("old-2.mp4")) == 10


def test_ctrl_c_finishes_a_recording():
    with MjpegServer() as server, start(f"record {server.url} -c none -o a.mp4 --raw b.mkv") as job:
        until(lambda: Path("a.mp4").exists() and Path("a.mp4").stat().st_size > 20_000, 90)
        job.send_signal(signal.SIGINT)
        words = job.communicate(timeout=60)[1]
    assert job.returncode == 130 and b"wrote a.mp4" in words
    assert len(pictures("b.mkv")) >= len(pictures("a.mp4")) > 0
