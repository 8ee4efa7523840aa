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
from contextlib import suppress
from functools import cache
from typing import Any

import cv2
import numpy as np
import psutil

from benchmarks.common import psnr, table
from benchmarks.speed.material import LIVELENS, SHORT, Material, seconds
from filters import Chain
from filters.base import MOST_ECONOMY
from stream.convert.screen import to_bgr

RATE, SECONDS = 30, int(os.environ.get("LIVE_SECONDS", 60))


def serve(listener: socket.socket, pictures: list[bytes]) -> None:
    with listener.accept()[0] as client, suppress(OSError):
        client.recv(4096)
        client.sendall(
            b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=f\r\n\r\n"
        )
        began = time.monotonic()
        for index, data in enumerate(itertools.cycle(pictures + pictures[-2:0:-1])):
            time.sleep(max(began + index / RATE - time.monotonic(), 0))
            head = f"--f\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
            client.sendall(head.encode() + data + b"\r\n")


def probe(*arguments: object, **environment: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as fresh:
        output = subprocess.check_output(
            [sys.executable, "-m", "benchmarks.speed.probe", *map(str, arguments)],
            env=os.environ | {"XDG_CONFIG_HOME": fresh} | environment,
            stderr=subprocess.DEVNULL,
        )
    return dict(json.loads(output))


@cache
def losses(material: Material, height: int) -> np.ndarray:
    """At each step of economy, the dB that cleaning loses against a file's."""
    noisy, clean = material.frames(SHORT, height), material.clean_frames(SHORT, height)

    def score(hurried: bool, economy: int) -> float:
        chain = Chain.parse("notch,denoise")
        chain.hurried, chain.economy = hurried, economy
        return psnr([chain(each).luma for each in noisy], [each.luma for each in clean])

    return score(False, 0) - np.array([score(True, n) for n in range(MOST_ECONOMY + 1)])


def watch(material: Material, command: str, height: int) -> list[object]:
    options = [cv2.IMWRITE_JPEG_QUALITY, 80]
    pictures = [
        cv2.imencode(".jpg", to_bgr(f), options)[1].tobytes()
        for f in material.frames(SHORT, height)
    ]
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = multiprocessing.get_context("fork").Process(
            target=serve, args=(listener, pictures)
        )
        server.start()
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        file = material.file(SHORT).with_name("live.mp4")
        output = ["-o", file, "--overwrite"] if command == "record" else []
        psutil.cpu_times_percent()
        seen = probe(command, address, "--duration", SECONDS, *output)
        stolen = psutil.cpu_times_percent().steal
        server.kill()
    delay = " / ".join(f"{each * RATE:.1f}" for each in seen["delay"])
    memory = "{:.0f}, {:.0f}".format(*seen["memory"])
    steps = " / ".join(f"{share * 100:.0f}" for share in seen["steps"])
    lost = float(losses(material, height) @ seen["steps"])
    counts = seen["frames"], seen["dropped"], steps, seen["changes"]
    return [material.name, f"{command}, {height}p", *counts, lost, delay, memory, stolen]


def report(materials: list[Material]) -> None:
    heading = ["clip", "", "frames", "dropped", "% at each step", "changes of step", "dB lost"]
    heading += ["delay in frames: median / 99th percentile", "MB: at a third, at the end"]
    heading += ["% of the cores taken by the host"]
    table(
        heading,
        itertools.starmap(watch, itertools.product(materials, ("view", "record"), (720, 1080))),
    )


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
