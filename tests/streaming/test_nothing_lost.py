"""Crashes, full disks, damage and hostile sizes, through the real command."""

import os
import resource
import shutil
import signal
import struct
import subprocess
import threading
import time
import zlib
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
import tifffile
from media import COMMAND, ffmpeg, launch, livelens, make_clip, refusal, times, until
from servers import FileServer

import filters
from filters import LivelensError
from stream import Pipeline, Sink, Source, open_source, process, run
from stream.messages import redact
from stream.pipeline import writer
from stream.sinks import tiff


def frame_times(path):
    with open_source(path) as source:
        return [frame.time for frame in source]


def limit(kind, amount):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (amount, amount))}


def has_content(name):
    return Path(name).exists() and Path(name).stat().st_size > 2000


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.tif"])
def test_a_killed_recording_lacks_two_seconds_at_most(server, name):
    with launch(f"record {server.url} -c none -o {name}") as recorder:
        until(lambda: has_content(name))
        time.sleep(3)
        recorder.kill()
    assert frame_times(name)[-1] > 2
    assert name.endswith(".tif") or times(name)[-1] > 2


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_recording(server, number):
    background = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_IGN)}
    with launch(f"record {server.url} -c none -o out.mp4", **background) as recorder:
        until(lambda: has_content("out.mp4"))
        recorder.send_signal(number)
        messages = recorder.communicate(timeout=60)[1]
    assert recorder.returncode == 130 and "Traceback" not in messages
    assert f"wrote out.mp4 ({len(times('out.mp4'))} frames)" in messages


@pytest.mark.parametrize("name", ["out.mp4", "out.mkv", "out.tif"])
def test_a_full_disk_stops_clearly_and_keeps_what_fitted(server, name):
    room = 100_000 if name == "out.mp4" else 600_000
    result = livelens(
        f"record {server.url} -c none --quality 100 -o {name}", **limit(resource.RLIMIT_FSIZE, room)
    )
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "free some space" in result.stderr.splitlines()[-1]
    assert len(frame_times(name)) >= 4


@pytest.mark.parametrize("name", ["out.mkv", "out.tif", "out.y4m"])
def test_a_failed_job_leaves_the_old_output_alone(name):
    make_clip("in.mp4", seconds=3)
    Path(name).write_text("precious")
    refusal(
        livelens(
            f"process in.mp4 -c noise -o {name} --overwrite", **limit(resource.RLIMIT_FSIZE, 50_000)
        ),
        1,
    )
    assert Path(name).read_text() == "precious" and sorted(os.listdir()) == ["in.mp4", name]


def test_an_interrupted_job_is_kept_under_another_name():
    with launch("process - -c none -o out.mkv", stdin=subprocess.PIPE, text=False) as job:
        job.stdin.write(make_clip("in.y4m", seconds=9).read_bytes())
        job.stdin.flush()
        until(lambda: list(Path().glob(".livelens*")))
        job.send_signal(signal.SIGINT)
        assert job.wait(60) == 130
    assert not Path("out.mkv").exists() and len(times("out.partial.mkv"))


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(link):
    data = make_clip("in.mp4").read_bytes()
    if link:
        link("in.mp4", "other.mp4")
    with pytest.raises(LivelensError, match="never overwritten"):
        process("in.mp4", "other.mp4" if link else "in.mp4", overwrite=True)
    assert Path("in.mp4").read_bytes() == data


def test_a_reference_picture_is_never_overwritten():
    tifffile.imwrite("flat.tif", np.ones((64, 96), "u1"))
    with pytest.raises(LivelensError, match="never overwritten"):
        process(make_clip("in.mp4"), "flat.tif", "flatfield=flat.tif", overwrite=True)


def test_pipes_work_and_a_closed_one_ends_it_quietly():
    data = make_clip("in.y4m", seconds=20).read_bytes()
    result = livelens("process - -c flip,flip -o -", input=data, text=False)
    assert result.stdout.partition(b"\n")[2] == data.partition(b"\n")[2]
    with launch("process in.y4m -c none -o -", stdout=subprocess.PIPE, text=False) as job:
        job.stdout.read(100)
        job.stdout.close()
        assert (job.stderr.read(), job.wait(60)) == (b"", 0)


@pytest.mark.parametrize(
    "name", ["x.mp4", "x.tif", "x.png", "x.jpg", "x.y4m", "x.txt", "x.gif", "x"]
)
@pytest.mark.parametrize("content", [b"", b"This is not a picture at all.\n" * 99])
def test_an_unreadable_file_gets_one_line(name, content):
    Path(name).write_bytes(content)
    with pytest.raises(LivelensError, match=f"{name}.*;") as caught:
        process(name, "out.mp4", "none")
    assert "\n" not in str(caught.value) and os.listdir() == [name]


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.y4m", "in.avi", "in.tif", "imagej.tif"])
def test_a_file_that_is_cut_short_yields_what_it_has(name):
    if name == "in.tif":
        with tifffile.TiffWriter(name) as writer:
            for _ in range(40):
                writer.write(np.ones((64, 96), "u1"), metadata=None)
    elif name == "imagej.tif":
        tifffile.imwrite(name, np.ones((40, 64, 96), "u1"), imagej=True, metadata={"axes": "TYX"})
    else:
        make_clip(name, "-vf noise=alls=30:allf=t -pix_fmt yuv420p -movflags faststart", seconds=4)
    os.truncate(name, Path(name).stat().st_size * 2 // 3)
    result = livelens(f"process {name} -c none -o out.mkv")
    assert result.returncode == 1
    assert "damaged" in result.stderr
    assert "Traceback" not in result.stderr
    assert 10 < len(times("out.mkv")) < 40


def test_damage_in_the_middle_is_passed_over():
    data = bytearray(make_clip("in.mp4", "-vf noise=alls=30:allf=t -g 5", seconds=4).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 3000] = bytes(3000)
    Path("in.mp4").write_bytes(data)
    Path("out.mkv").write_text("precious")
    assert process("in.mp4", "out.mkv", "none", overwrite=True).damage
    assert times("out.partial.mkv")[-1] == 3.9 and Path("out.mkv").read_text() == "precious"


def _huge(name):
    if name.endswith(".y4m"):
        return b"YUV4MPEG2 W60000 H60000 F25:1 Ip C420\nFRAME\n" + bytes(99)
    if name.endswith(".ser"):
        return struct.pack("<14s7i136x", b"LUCAM-RECORDER", 0, 0, 0, 60000, 60000, 8, 3) + bytes(99)
    data = bytearray(
        ffmpeg(f"-f lavfi -i testsrc=64x48 -frames:v 1 {name}") or Path(name).read_bytes()
    )
    if name.endswith(".png"):
        data[16:24] = struct.pack(">II", 60000, 60000)
        data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    else:
        with tifffile.TiffFile(name) as file:
            for tag in ("ImageWidth", "ImageLength"):
                struct.pack_into("<H", data, file.pages[0].tags[tag].valueoffset, 60000)
    return data


@pytest.mark.parametrize("name", ["in.y4m", "in.png", "in.tif", "in.ser"])
def test_a_huge_header_is_refused_under_a_memory_cap(name):
    Path(name).write_bytes(_huge(name))
    assert "16384" in refusal(
        livelens(f"process {name} -o out.mp4", **limit(resource.RLIMIT_AS, 3 << 30))
    )


def test_passwords_never_show(server):
    address = server.url.replace("//", "//admin:se@cret@") + "?token=secret"
    result = livelens(f"record {address} -c none --duration 0.5 -o out.mkv")
    assert result.returncode == 0 and b"cret" not in Path("out.mkv").read_bytes()
    results = [result, livelens(f"info {address} --json"), livelens(f"record demo {address}")]
    server.state = "down"
    results.append(livelens(f"record {address} -o x.mkv"))
    assert "127.0.0.1" in refusal(results[-1])
    assert not any("cret" in each.stdout + each.stderr for each in results)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("in.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nURL.ts\n#EXT-X-ENDLIST\n"),
        ("in.mp4", "ffconcat version 1.0\nfile URL\n"),
    ],
)
def test_a_local_file_cannot_open_an_address(server, name, text):
    Path(name).write_text(text.replace("URL", server.url))
    with pytest.raises(LivelensError):
        process(name, "out.mkv", "none")
    assert server.requests == 0


def test_damaged_or_unwritable_caches_are_no_error(tmp_path):
    make_clip("in.mp4")
    command, cache = "process in.mp4 -c lowpass -o out.mkv --overwrite", tmp_path / "numba"
    assert livelens(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}).returncode == 0
    for index, path in enumerate(sorted(cache.rglob("*.nb?"))):
        path.write_bytes(path.read_bytes()[: 40 if index % 3 else None])
    assert livelens(command, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}).returncode == 0

    # A file in place of each folder stops even root from writing there.
    for package in ("filters", "stream"):
        source = Path(filters.__file__).parents[1] / package
        shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
        for folder in {path.parent for path in Path(package).rglob("*.py")}:
            (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(
        ("NUMBA_CACHE_DIR", "LIVELENS_CACHE", "XDG_CACHE_HOME", "HOME"), "/dev/null/x"
    )
    assert subprocess.run([*COMMAND, *command.split()], env=os.environ | nowhere).returncode == 0


def test_a_piped_recording_survives_a_kill():
    with launch("record - -c none -o out.mp4", stdin=subprocess.PIPE, text=False) as job:
        job.stdin.write(make_clip("in.y4m", seconds=9).read_bytes())
        job.stdin.flush()
        until(lambda: has_content("out.mp4"))
        time.sleep(1)
        job.kill()
    assert len(times("out.mp4")) > 80


class Stalling(Sink):
    records = True

    def __init__(self):
        self.levels, self.going = [], threading.Event()

    def write(self, frame):
        self.going.wait()
        self.levels.append(frame.time)


@pytest.mark.parametrize("room", [2**30, 0])
def test_raw_rides_out_a_stall_or_fails_loudly(server, monkeypatch, room):
    monkeypatch.setattr(writer, "RECORDING_BYTES", room)
    raw = Stalling()
    with (
        nullcontext() if room else pytest.raises(LivelensError, match="dropped"),
        Pipeline(server.url, "none", raw=raw) as pipeline,
    ):
        until(lambda: pipeline.frames > 25)
        raw.going.set()
    assert (len(raw.levels) >= pipeline.frames) == bool(room)


def test_raw_y4m_holds_every_frame_of_a_fast_stream(server):
    server.pause = 0.015
    said = livelens(f"record {server.url} -c none -o out.mkv --raw raw.y4m --duration 1").stderr
    count = len(times("raw.y4m"))
    assert count >= len(times("out.mkv")) > 30 and f"raw.y4m ({count} frames)" in said


def test_a_live_tiff_is_classic_and_goes_on_in_another_file(server, monkeypatch):
    monkeypatch.setattr(tiff, "CLASSIC_BYTES", 300_000)
    with Pipeline(server.url, "none", "out.tif") as pipeline:
        until(lambda: pipeline.frames > 14)
    parts = list(Path().glob("out*.tif"))
    assert len(parts) > 1 and all(part.read_bytes()[:4] == b"II*\0" for part in parts)
    assert sum(len(frame_times(part)) for part in parts) == pipeline.frames


def test_a_sequence_is_replaced_whole_or_not_at_all():
    def shots(pattern):
        return {path.name: path.read_bytes() for path in Path().glob(pattern)}

    process(make_clip("long.mkv", "-c:v ffv1", seconds=4), "s.png", "none")
    old = shots("s_??????.png")
    os.truncate("long.mkv", Path("long.mkv").stat().st_size // 2)
    assert process("long.mkv", "s.png", "negative", overwrite=True).damage
    assert shots("s_??????.png") == old and shots("*partial*")
    process(make_clip("short.mp4"), "s.png", "negative", overwrite=True)
    new = shots("s_??????.png")
    assert len(new) == 10 and not set(new.values()) & set(old.values())


def test_a_damaged_file_is_still_reported_when_a_batch_resumes():
    os.truncate(make_clip("in.mkv", "-c:v ffv1", seconds=4), 20_000)
    for _ in range(2):
        result = livelens("process in.mkv -o out/ -c none --skip-existing")
        assert result.returncode == 1 and "1 damaged" in result.stderr


def test_what_a_killed_job_left_is_swept_up():
    with launch("process - -c none -o out.mkv", stdin=subprocess.PIPE, text=False) as job:
        job.stdin.write(make_clip("in.y4m", seconds=9).read_bytes())
        job.stdin.flush()
        until(lambda: list(Path().glob(".livelens*")))
        process("in.y4m", "other.mkv", "none")
        assert list(Path().glob(".livelens*"))
    process("in.y4m", "third.mkv", "none")
    assert not list(Path().glob(".livelens*"))


@pytest.mark.parametrize(
    "address",
    [
        "http://SECRET@h/a", "rtsp://SECRET:SE/C?R#ET@h/a", "http://h/a?loginpas=SECRET&sig=SECRET",
        "http://h/a?SECRET", "rtsp://h/user=SECRET_password=SECRET_channel=1.sdp",
        "http:/SECRET:x@h",
    ],
)  # fmt: skip
def test_addresses_are_masked_by_rule(address):
    masked = redact(f"cannot open {address}: no answer")
    assert "SE" not in masked and "h" in masked[18:] and masked.endswith(": no answer")


def test_a_batch_takes_an_address_and_never_shows_its_secrets():
    make_clip("clip.mp4", "-pix_fmt yuv420p -movflags faststart")
    with FileServer() as server:
        address = server.url.replace("//", "//admin:SECRET@")
        result = livelens(f"process {address}/clip.mp4?pw=SECRET {address}/no.mp4 -o out/ -c none")
    assert "1 done" in result.stderr and "1 failed" in result.stderr
    assert "SECRET" not in result.stderr and "admin" not in result.stderr
    assert len(times("out/clip.mp4")) == 10


def test_a_stack_that_is_written_in_place_keeps_its_axes():
    data = np.arange(4 * 3 * 8 * 8, dtype=np.uint16).reshape(4, 3, 8, 8)
    tifffile.imwrite("in.tif", data, imagej=True, metadata={"axes": "TCYX", "finterval": 60})
    run("in.tif", "none", "out.tif", durable=True)
    with tifffile.TiffFile("out.tif") as written:
        assert written.series[0].axes == "TCYX" and np.array_equal(written.asarray(), data)


@pytest.mark.parametrize("name", ["old.mp4", "old.mkv", "old.tif", "old%02d.png"])
def test_a_recording_replaces_a_file_only_once_it_holds_a_frame(name, server):
    command = f"record {server.url} -c none --duration 0.3 -o {name} --overwrite"
    assert livelens(command).returncode == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert livelens(command, **limit(resource.RLIMIT_FSIZE, 20)).returncode == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    server.picture = 255 - server.picture
    assert livelens(command).returncode == 0
    assert min(before).read_bytes() != before[min(before)] and not list(Path().glob("*.old.*"))


def test_a_durable_run_keeps_all_that_a_failing_source_gave():
    class Failing(Source):
        rate = 10

        def frames(self, start=0.0):
            for number in range(9):
                yield filters.Frame.from_array(np.full((32, 32), number, np.uint8), number / 10)
            raise LivelensError("it broke")

    pipeline = Pipeline(Failing(), "flip,median,unsharp,flip", "out.mkv", durable=True)
    pipeline.start()
    with pytest.raises(LivelensError, match="it broke"):
        pipeline.wait()
    assert len(times("out.mkv")) == 9
