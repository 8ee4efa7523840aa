"""Drops, delay and memory on a loopback MJPEG stream. It needs a display; Xvfb will do."""

import itertools
import json
import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import cv2
import numpy as np
import psutil
from skimage import data

from benchmarks import specimens
from benchmarks.common import ROWS, psnr, table
from benchmarks.quality import camera_model
from benchmarks.speed.material import LIVELENS, LONG, SHORT, Material, seconds, there_and_back
from filters import DEFAULT_CHAIN, Chain, Frame
from filters.engine.buffers import Array
from stream.convert.screen import to_bgr
from stream.convert.video import from_av
from stream.libav import av

RUNS = ("view", 720, 30), ("view", 1080, 30), ("record", 1080, 30), ("view", 1080, 15)
"""With the frames that are sent in a second. The camera begins at `RATE`, and is known by that."""
RATE, SECONDS = 30, int(os.environ.get("LIVE_SECONDS", 60))
CHAIN = os.environ.get("LIVE_CHAIN", DEFAULT_CHAIN)
SUBSAMPLING = getattr(cv2, f"IMWRITE_JPEG_SAMPLING_FACTOR_{os.environ.get('LIVE_CHROMA', 420)}")


def serve(listener: socket.socket, pictures: list[bytes], rate: int) -> None:
    with listener.accept()[0] as client, suppress(OSError):
        client.recv(4096)
        client.sendall(
            b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=f\r\n\r\n"
        )
        due = time.monotonic()
        for index, jpeg in enumerate(itertools.cycle(there_and_back(pictures))):
            due += 1 / (RATE if index < RATE else rate)
            time.sleep(max(due - time.monotonic(), 0))
            head = f"--f\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            client.sendall(head.encode() + jpeg + b"\r\n")


@contextmanager
def camera_of(pictures: list[bytes], rate: int) -> Iterator[str]:
    """Gives its address."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = listener, pictures, rate
        server = multiprocessing.get_context("fork").Process(target=serve, args=arguments)
        server.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.kill()


def probe(*arguments: object, **environment: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as fresh:
        output = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.speed.probe", *map(str, arguments)],
            env=os.environ | {"XDG_CONFIG_HOME": fresh} | environment,
            stderr=subprocess.DEVNULL,
        )
    return dict(json.loads(output))


def _luma(bgr: Array) -> Array:
    return cv2.cvtColor(np.float32(bgr), cv2.COLOR_BGR2GRAY)


def _shot(material: Material, height: int, spoiled_by: str) -> tuple[list[Array], list[Array]]:
    """Noisy pictures and their truth, in BGR."""
    clean = list(map(to_bgr, material.clean_frames(SHORT, height)))
    if spoiled_by == "hum":
        return list(map(to_bgr, material.frames(SHORT, height))), clean
    shots = [camera_model.shoot(bgr[None, ..., ::-1], "raw", n) for n, bgr in enumerate(clean)]
    sent, truth = (
        [to_bgr(Frame((y[0], cb[0] - 128.0, cr[0] - 128.0))) for y, cb, cr in each]
        for each in zip(*shots)
    )
    return sent, truth


@cache
def filmed(
    material: Material, height: int, spoiled_by: str
) -> tuple[list[bytes], Array, Array, float]:
    """The JPEG pictures; some samples of each, and of its truth; and the dB that `standard`
    reaches on them at leisure."""
    options = [cv2.IMWRITE_JPEG_QUALITY, 80, cv2.IMWRITE_JPEG_SAMPLING_FACTOR, SUBSAMPLING]
    noisy, clean = _shot(material, height, spoiled_by)
    pictures = [cv2.imencode(".jpg", each, options)[1].tobytes() for each in noisy]
    truth = np.array([_luma(each)[ROWS] for each in clean])
    decoder = av.CodecContext.create("mjpeg", "r")
    frames = [from_av(*decoder.decode(av.Packet(each))) for each in pictures]
    chain, order = Chain.parse("notch,denoise=effort=standard"), there_and_back(range(SHORT))
    cleaned = np.array([chain(frames[n]).luma[ROWS].copy() for n in 2 * order][len(order) :])
    sent = np.array([each.luma[ROWS] for each in frames])
    return pictures, sent, truth, psnr(cleaned, truth[order], 0)


def watch(
    material: Material, spoiled_by: str, command: str, height: int, rate: int
) -> list[object]:
    pictures, sent, truth, standard = filmed(material, height, spoiled_by)
    rows = material.file(SHORT).with_name("rows.npy")
    with camera_of(pictures, rate) as address:
        file = material.file(SHORT).with_name("live.mp4")
        output = ["-o", file, "--overwrite"] if command == "record" else []
        psutil.cpu_times_percent()
        options = "--duration", SECONDS, "--chain", CHAIN, *output
        seen = probe(command, address, *options, PROBE_ROWS=str(rows))
        stolen = psutil.cpu_times_percent().steal
    delay = " / ".join(f"{each * rate:.1f}" for each in seen["delay"])
    memory = "{:.0f}, {:.0f}".format(*seen["memory"])
    steps = " / ".join(f"{share * 100:.0f}" for share in seen["steps"])
    given, cleaned = np.load(rows).swapaxes(0, 1)
    which = [np.square(sent - each).sum(axis=(1, 2)).argmin() for each in given]
    lost = standard - psnr(cleaned, truth[which], 0)
    others = delay, memory, stolen
    counts = seen["frames"], seen["dropped"], steps, seen["changes"]
    return [
        f"{material.name}, {spoiled_by}",
        f"{command}, {height}p{rate}",
        *counts,
        lost,
        seen["cores"],
        *others,
    ]


def report(materials: list[Material]) -> None:
    heading = ["clip", "", "frames", "dropped", "% at each step", "changes of step"]
    heading += ["dB under standard", "cores"]
    heading += ["delay in frames: median / 99th percentile", "MB: at a third, at the end"]
    heading += ["% of the cores taken by the host"]
    runs = itertools.product(materials, ("camera", "hum"), RUNS)
    table(heading, (watch(material, spoiled_by, *run) for material, spoiled_by, run in runs))


def report_call(material: Material) -> None:
    """The clip must show someone. It is dimmed and tinted, so that Auto has work to do."""
    dim = map(Chain.parse("whitebalance=110/128/175,gamma=1:0.4"), material.clean_frames(LONG, 720))
    grainy = map(Chain.parse("noise=amount=2%"), dim)
    options = [cv2.IMWRITE_JPEG_QUALITY, 80]
    pictures = [cv2.imencode(".jpg", to_bgr(each), options)[1].tobytes() for each in grainy]

    def row(place: str) -> list[object]:
        with camera_of(pictures, RATE) as address:
            asked = "--duration", SECONDS, "--preset", "call", "--virtual-camera"
            seen = probe("view", address, *asked, PROBE_CALL=place)
        steps = " / ".join(f"{share * 100:.0f}" for share in seen["steps"])
        return [place, seen["frames"], seen["dropped"], seen["sent"], steps, seen["cores"]]

    heading = ["720p30 from the", "frames", "dropped", "sent", "% at each step", "cores"]
    table(heading, map(row, ("window", "tray")))


def report_bench() -> None:
    def row(name: str, height: int) -> list[object]:
        shape, photo = (
            (height, height * 16 // 9),
            np.hstack([data.astronaut(), data.immunohistochemistry()]),
        )
        if name == "mosaic":
            slide = cv2.resize(photo, (5 * height, 5 * height // 2))
            slide = cv2.addWeighted(slide, 0.7, _gravel(slide.shape), 0.3, 0)
            shots = specimens.views(slide, shape, specimens.rows_of(slide, shape, 300))
        else:
            specimen = cv2.addWeighted(cv2.resize(photo, shape[::-1]), 0.7, _gravel(shape), 0.3, 0)
            shots = specimens.sweep(specimen, np.linspace(0, 1, 40).tolist(), 0.03, 1)
        options = [cv2.IMWRITE_JPEG_QUALITY, 80]
        pictures = [cv2.imencode(".jpg", each, options)[1].tobytes() for each in shots]
        with camera_of(pictures, RATE) as address:
            seen = probe("view", address, "--duration", 10, "--chain", name)
        return [name, f"{height}p30", seen["dropped"], seen["gathered"] / 10, seen["cores"]]

    runs = itertools.product(("focusstack", "mosaic"), (720, 1080))
    heading = ["", "camera", "frames that the view dropped", "taken in each second", "cores"]
    table(heading, itertools.starmap(row, runs))


def _gravel(shape: tuple[int, ...]) -> Array:
    return np.dstack([cv2.resize(data.gravel(), shape[1::-1], interpolation=cv2.INTER_CUBIC)] * 3)


def report_demo(materials: list[Material]) -> None:
    def row(run: int) -> list[object]:
        seen = probe("demo", "--duration", 10)
        steps = " / ".join(f"{share * 100:.0f}" for share in seen["steps"])
        return [run, 100 * float(np.mean(seen["warnings"])), steps, seen["dropped"]]

    heading = ["run of `demo`", "% of 10 s with a warning", "% at each step", "dropped"]
    table(heading, map(row, (1, 2, 3)))


def report_start(materials: list[Material]) -> None:
    def first_picture(**environment: str) -> list[float]:
        began = time.monotonic()
        seen = probe("demo", "--duration", 0.2, **environment)
        return [seen[name] - began for name in ("first picture", "first filtered")]

    with tempfile.TemporaryDirectory() as cache:
        runs = (
            [name, *first_picture(NUMBA_CACHE_DIR=cache)] for name in ("the very first", "the next")
        )
        table(["run of `demo`", "first picture (s)", "filtered (s)"], runs)
    clip = materials[0].file(2 * RATE, 720)
    command = [*LIVELENS, "process", clip, "-o", clip.with_name("out.mp4"), "--overwrite"]
    with tempfile.TemporaryDirectory() as cache:
        first = seconds(["env", f"NUMBA_CACHE_DIR={cache}", *command])[0]
    later = min(seconds(command)[0] for _ in range(2))
    table(
        ["`process` of 2 s of 720p", "first (s)", "later (s)", "ratio"],
        [["", first, later, first / later]],
    )
