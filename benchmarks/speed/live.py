"""Drops and delay while viewing a loopback MJPEG stream. It needs a display; Xvfb will do."""

import itertools
import multiprocessing
import os
import socket
import subprocess
import time
from contextlib import suppress

import cv2
import numpy as np

from benchmarks.common import table
from benchmarks.speed.material import LIVELENS, SHORT, Material
from stream.convert.screen import to_bgr
from stream.viewer.app import Viewer
from stream.viewer.player import Player
from stream.viewer.window import Window

RATE, SECONDS = 30, 20


def serve(listener: socket.socket, pictures: list[bytes]) -> None:
    with listener.accept()[0] as client, suppress(OSError):
        client.recv(4096)
        client.sendall(
            b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=f\r\n\r\n"
        )
        began = time.monotonic()
        for index, data in zip(
            range(3 * SECONDS * RATE), itertools.cycle(pictures + pictures[-2:0:-1])
        ):
            time.sleep(max(began + index / RATE - time.monotonic(), 0))
            head = f"--f\r\nContent-Type: image/jpeg\r\nContent-Length: {len(data)}\r\n\r\n"
            client.sendall(head.encode() + data + b"\r\n")


def watch(material: Material, height: int, records: bool) -> list[object]:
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
        sinks = [material.file(SHORT, height).with_suffix(".mp4")] if records else []
        player = Player(
            f"http://127.0.0.1:{listener.getsockname()[1]}", sinks=sinks, duration=SECONDS
        )
        viewer, delays = Viewer(player, Window("benchmark")), []
        # A live frame's time is when its last byte arrived, before it was decoded.
        viewer.on_shown = lambda shown: delays.append(time.monotonic() - shown.before.time)
        with player:
            viewer.run()
        server.join()
    middle, slow = (np.percentile(delays, [50, 99]) * RATE).tolist()
    return [f"{height}p" + ", recording" * records, player.frames, player.dropped, middle, slow]


def first_picture() -> float:
    code = (
        "import os, stream.cli, stream.viewer.app as a; run = a.Viewer.run\n"
        "def until_shown(self): self.on_shown = lambda _: os._exit(0); run(self)\n"
        "a.Viewer.run = until_shown; stream.cli.main()"
    )
    began = time.monotonic()
    subprocess.run([LIVELENS[0], "-c", code, "demo"], check=True)
    return time.monotonic() - began


def report(material: Material) -> None:
    if not os.environ.get("DISPLAY"):
        print("There is no display; run this under xvfb-run.")
        return
    heading = ["stream", "frames", "dropped", "median delay (frame times)", "99th percentile"]
    table(heading, (watch(material, *case) for case in ((1080, False), (720, True))))
    table(
        ["measure", "result"],
        [["`demo`, to its first picture (s)", min(first_picture() for _ in range(4))]],
    )
