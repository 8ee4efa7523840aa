"""Output files: no file but the named one ever changes, and every name that is said is true."""

import errno
import fcntl
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
import tifffile
from media import launch, livelens, make_clip, pictures, refusal, until
from scenes import scene, to_bytes
from servers import MjpegServer

import stream
from filters import Chain, LivelensError, UsageError, create
from stream.messages import command_line, redact
from stream.storage.owner import OutputFile

PICTURE = to_bytes(scene(16, 16))
THREE = [PICTURE] * 3


def contents(folder="."):
    return {
        path: path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file() and not path.is_symlink()
    }


@pytest.mark.parametrize("seed", range(60))
def test_no_file_but_the_named_output_ever_changes(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    Path("sub").mkdir()
    tifffile.imwrite("in.tif", np.array(THREE[: pick(1, 3)]), photometric="minisblack")
    numbered = (f"a_{number}.png" for number in ("000002", "000007", "20240115", "01"))
    for name in "a.png", "b.tif", "sub/a.png", *numbered:
        if random.random() < 0.6:
            Path(name).write_text(name)
    for link, make in ("soft.tif", Path.symlink_to), ("hard.tif", Path.hardlink_to):
        with suppress(OSError):
            make(Path(link), pick("in.tif", "b.tif", "gone.tif"))
    Path("again").symlink_to(".")
    name = pick(
        "a.png", "a_%06d.png", "a_%02d.png", "b.tif", "in.tif", "soft.tif", "hard.tif", "c.mkv"
    )
    output = pick("", "./", "new/../", "sub/../", "again/", "sub/") + name
    before, overwrite, written = contents(), bool(random.integers(2)), ()
    with suppress(LivelensError):
        sink = stream.open_sink(output, overwrite=overwrite)
        written = stream.run("in.tif", "flip", sink, durable=bool(random.integers(2))).written
    after = contents()
    changed = {path.resolve() for path in before | after if before.get(path) != after.get(path)}
    assert changed == {Path(os.path.realpath(path)) for path in written}
    assert after[Path("in.tif")] == before[Path("in.tif")]
    assert overwrite or before.items() <= after.items()


def test_only_an_earlier_sequence_of_ours_is_removed():
    stream.process(THREE * 2, "IMG.png", "none")
    for name in "IMG_20240115.png", "IMG_000007.png":
        cv2.imwrite(name, PICTURE)
    stream.process(THREE, "IMG.png", "none", overwrite=True)
    assert [int(each[4:-4]) for each in sorted(os.listdir())] == [1, 2, 3, 7, 20240115]


def test_standard_input_is_an_input():
    before = make_clip("v.y4m").read_bytes()
    with Path("v.y4m").open() as file:
        assert "is an input" in refusal(livelens("process - -o v.y4m --overwrite", stdin=file))
    assert Path("v.y4m").read_bytes() == before


@pytest.mark.parametrize("durable", [False, True])
def test_a_file_that_is_being_written_is_claimed_and_survives_its_removal(durable):
    def frames():
        yield from THREE * 3
        (held,) = until(os.listdir)
        with pytest.raises(LivelensError, match="another job"):
            stream.process(THREE, "same.mkv", "none", overwrite=True)
        Path(held).unlink()
        yield from THREE

    assert stream.run(frames(), "none", "same.mkv", durable=durable).written == (Path("same.mkv"),)
    assert len(pictures("same.mkv")) == 12 and os.listdir() == ["same.mkv"]


def test_finished_work_is_kept_when_it_cannot_take_its_name():
    def frames():
        yield from THREE * 3
        until(os.listdir)
        Path("out.ome.tif/x").mkdir(parents=True)

    report = stream.process(frames(), "out.ome.tif", "none", overwrite=True)
    assert report.written == (Path("out-2.ome.tif"),) and len(tifffile.imread("out-2.ome.tif")) == 9


def test_number_fields_are_filled_or_refused():
    assert stream.process([PICTURE], "a%d.png", "none").written == (Path("a1.png"),)
    for name in "a%03d.tif", "a%3d.png":
        with pytest.raises(UsageError, match="%"):
            stream.process(THREE, name, "none")


def test_a_batch_accounts_for_every_entry():
    for folder in "in", "elsewhere":
        Path(folder).mkdir()
    clip = make_clip("in/clip.mp4", seconds=0.2)
    make_clip("in/b.h264", seconds=0.2)
    make_clip("in/f.MOD", "-f mpeg", seconds=0.2, rate=25)
    tifffile.imwrite("in/IM01", PICTURE)
    shutil.copy(clip, "elsewhere")
    for name in "b.txt", ".hidden":
        Path("in", name).write_text("words")
    links = {"same.mp4": "clip.mp4", "linked": "../elsewhere", "loop": ".", "broken.mp4": "gone"}
    for name, target in links.items():
        Path("in", name).symlink_to(target)
    result = livelens("process in -o out/ -c none")
    assert (
        result.returncode == 1
        and "5 done, 0 skipped, 0 damaged, 1 failed, 4 passed over" in result.stderr
    )
    assert all(name in result.stderr for name in ("b.txt", ".hidden", *links))
    assert sorted(map(str, contents("out"))) == [
        f"out/{name}" for name in ("IM01.tif", "b.mp4", "clip.mp4", "f.mp4", "linked/clip.mp4")
    ]


@pytest.mark.parametrize("output", ["out/", "a%03d.png", "a.y4m"])
def test_skip_existing_skips_only_the_same_work(output):
    make_clip("clip.mp4", seconds=0.2)
    command = f"process clip.mp4 -o {output} --skip-existing -c"
    assert "1 done" in livelens(f"{command} none").stderr
    assert "1 skipped" in livelens(f"{command} none").stderr
    assert "not of clip.mp4 with these settings" in livelens(f"{command} flip").stderr
    make_clip("clip.mp4", seconds=0.3)
    assert "1 done" in livelens(f"{command} none --overwrite").stderr


def test_wildcards_are_expanded_where_no_shell_does_it():
    for name in "a.mp4", "b.mp4":
        make_clip(name, seconds=0.2)
    assert "2 done" in livelens("process *.mp4 -o out/ -c none").stderr


def test_workers_stop_with_their_parent():
    shutil.copy(make_clip("a.mp4", size="320x240", seconds=60), "b.mp4")
    with launch("process a.mp4 b.mp4 -o out/ -j 2 -c scale=4,median=9 --format webm") as job:
        until(lambda: len(list(Path().glob("out/.*.part"))) == 2, 90)
        workers = psutil.Process(job.pid).children()
    until(lambda: all(not x.is_running() or x.status() == "zombie" for x in workers), 10)
    assert not list(Path().glob("out/*.webm"))


@pytest.mark.parametrize("suffix", [".mkv", ".tif", ".y4m"])
def test_raw_begins_with_the_first_frame_and_keeps_each_size(suffix):
    with MjpegServer() as server:
        url = server.url.replace("http", "HTTP")
        with stream.Pipeline(url, "auto", raw=f"raw{suffix}") as pipeline:
            until(lambda: pipeline.frames > 2)
            first, server.picture = server.sent, np.zeros((240, 320, 3), np.uint8)
            frames = pipeline.frames
            until(lambda: pipeline.frames > frames + 12)
            time.sleep(0.2)
    small, large = (list(stream.open_source(name + suffix)) for name in ("raw", "raw-2"))
    assert first <= len(small) <= first + 1
    assert (small[-1].shape, large[0].shape) == ((120, 160), (240, 320))


@pytest.mark.parametrize("order", [1, -1])
def test_frames_of_different_depths_keep_their_values(order):
    frames = [PICTURE, PICTURE, PICTURE.astype(np.uint16) * 16][::order]
    stream.process(frames, "out.tif", "none")
    assert np.array_equal(tifffile.imread("out.tif"), frames) and os.listdir() == ["out.tif"]


@pytest.mark.parametrize("start", ["http//", "http:", ""])
def test_a_mistyped_address_shows_no_password(start):
    with pytest.raises(UsageError, match="begins like http://") as caught:
        stream.open_source(f"{start}me:secret@127.0.0.1:8765/")
    assert "secret" not in str(caught.value)
    assert redact(r"C:\scans\cell@2x.png") == r"C:\scans\cell@2x.png"


def test_slips_on_the_command_line():
    cv2.imwrite("in.png", PICTURE)
    assert "comma" in refusal(livelens("process in.png -o out.mp4 --fps 1,000"))
    livelens("process in.png -o out.png -c flip -c none -c negative")
    assert stream.describe("out.png")["made_by"]["chain"] == "flip,negative"


def test_slips_in_python_show_the_right_call():
    with pytest.raises(UsageError, match=r"\[picture\]"):
        stream.process(np.zeros((48, 64, 3), "u1"), "out.tif", "none")
    with pytest.raises(UsageError, match="clip"):
        create("clahe").clipp = 2
    for slip in "flip", ["flip"]:
        with pytest.raises(UsageError, match=r"Chain\.parse"):
            Chain(slip)


def test_commands_are_quoted_for_cmd(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        text = command_line(["-c", "notch=at=0.1/0|0/0.25", "a b", "flip"])
    assert text == '-c "notch=at=0.1/0|0/0.25" "a b" flip'


def test_inputs_are_known_on_a_disk_that_ignores_letter_case(monkeypatch):
    for number in range(3, 9):  # Such a disk answers to both names, and lists one.
        cv2.imwrite(f"IMG_{number:04d}.PNG", PICTURE + number)
        os.link(f"IMG_{number:04d}.PNG", f"IMG_{number:04d}.png")
    glob = Path.glob
    monkeypatch.setattr(Path, "glob", lambda *x: (y for y in glob(*x) if y.suffix != ".png"))
    with pytest.raises(UsageError, match="is an input"):
        stream.process("IMG_%04d.PNG", "IMG_%04d.png", "negative", overwrite=True)
    with pytest.raises(UsageError, match="a file of its own"):
        stream.run(THREE, "none", "a.mkv", raw="A.mkv")


def test_a_claim_is_seen_where_locks_work_as_on_nfs(monkeypatch):
    def flock(descriptor, how, plain=fcntl.flock):
        reads_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if how & fcntl.LOCK_EX and reads_only:
            raise OSError(errno.EBADF, "Bad file descriptor")
        plain(descriptor, how)

    monkeypatch.setattr(fcntl, "flock", flock)
    with (
        OutputFile(Path("a.mkv"), False, live=True).file,
        pytest.raises(LivelensError, match="job"),
    ):
        stream.process(THREE, "a.mkv", "none", overwrite=True)
