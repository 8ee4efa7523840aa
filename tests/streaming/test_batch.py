import os
import signal
import subprocess
import sys
from itertools import product
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
from media import launch, livelens, make_clip, pictures, refusal, times, until

from filters import LivelensError, UsageError
from stream.batch.plan import plan
from stream.cli.application import app


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_with_a_bad_file_is_done_and_resumed(jobs):
    Path("in/sub").mkdir(parents=True)
    for name, seconds in {"a.avi": 1, "a.mp4": 2, "sub/a.mp4": 3}.items():
        make_clip(f"in/{name}", seconds=seconds)
    Path("in/bad.mp4").write_text("nonsense")
    Path("in/notes.txt").write_text("not a video")
    result = livelens(f"process in -o out -c flip --jobs {jobs}")
    assert result.returncode == 1 and "3 done, 0 skipped, 0 damaged, 1 failed" in result.stderr
    assert "bad.mp4" in result.stderr
    assert [len(times(f"out/{name}")) for name in ("a.mp4", "a-2.mp4", "sub/a.mp4")] == [10, 20, 30]

    make_clip("in/bad.mp4")
    result = livelens(f"process in -o out -c flip --jobs {jobs} --skip-existing")
    assert result.returncode == 0 and "1 done, 3 skipped" in result.stderr


def test_two_inputs_never_share_an_output():
    inputs = [Path(name) for name in ("x/a.mp4", "y/A.mp4", "z/a.mov", "a-2.mp4", "x/../x/a.mp4")]
    jobs = plan(inputs, Path("out"), ".mkv")
    assert len({job.output.name.lower() for job in jobs}) == len(jobs) == 4
    assert plan(inputs[3::-1], Path("out"), ".mkv") == jobs


def test_no_output_lands_on_any_input():
    with pytest.raises(UsageError, match="never overwritten"):
        plan([Path("a/x.avi"), Path("b/x.mp4")], Path("b"))


def test_several_videos_need_a_folder():
    assert "folder" in refusal(livelens("process a.mp4 b.mp4 -o out.mp4"), 2)


def test_a_cluster_survives_the_death_of_a_worker():
    from distributed import Client

    Path("in").mkdir()
    for number in range(4):
        make_clip(f"in/{number}.mp4", size="320x240", seconds=12)

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        quiet = {"stderr": subprocess.DEVNULL, "cwd": "/"}
        return subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], **quiet)

    def writing():
        return [
            w
            for w in workers
            if any(".livelens" in f.path for f in psutil.Process(w.pid).open_files())
        ]

    contact = ["--scheduler-file", str(Path("scheduler.json").absolute())]
    scheduler = start("scheduler", "--port", "0", *contact)
    workers = [start("worker", "--nthreads", "1", "--no-nanny", *contact) for _ in range(2)]
    try:
        with Client(scheduler_file=contact[1], timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        with launch(f"process in -o out -c median=5 --scheduler {address}") as batch:
            os.kill(until(writing)[0].pid, signal.SIGKILL)
            messages = batch.communicate(timeout=120)[1]
    finally:
        for each in (*workers, scheduler):
            each.kill()
            each.wait()
    assert batch.returncode == 0 and "4 done" in messages
    assert [len(times(f"out/{number}.mp4")) for number in range(4)] == [120] * 4
    assert len(os.listdir("out")) == 4


@pytest.fixture(scope="module")
def scheduler():
    from distributed import LocalCluster

    quiet = {"dashboard_address": "127.0.0.1:0", "silence_logs": True, "host": "127.0.0.1"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **quiet) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize(
    "given",
    [
        *(
            f"f_0.png f_1.png f_2.png f_3.png {jobs} {where}"
            for jobs, where in product(["", "--jobs 2"], ["", "--scheduler {}"])
        ),
        "f_*.png",
        "f_*.png --scheduler {}",
    ],
)
@pytest.mark.parametrize(
    "again", ["", "--overwrite", "--skip-existing", "--skip-existing --overwrite"]
)
def test_a_repeated_command_keeps_a_whole_sequence(again, given, scheduler):
    for number in range(4):
        cv2.imwrite(f"f_{number}.png", np.full((16, 16), 50 * number, np.uint8))
    command = f"process {given.format(scheduler)} -o seq.mkv -c none {again}".split()

    def status():
        try:
            return app(command, standalone_mode=False)
        except LivelensError:
            return 1

    assert status() == 0
    made = Path("seq.mkv").stat().st_mtime_ns
    assert status() == (0 if again else 1)
    assert (Path("seq.mkv").stat().st_mtime_ns != made) == (again == "--overwrite")
    assert [round(each.mean()) for each in pictures("seq.mkv")] == [0, 50, 100, 150]
