"""Many viewers of one server, on loopback, while it also records.

Each frame bears its number as a row of blocks, by which a viewer's frame is matched with the time
at which it was captured.
"""

import multiprocessing
import selectors
import socket
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection
from urllib.parse import urlsplit

import cv2
import numpy as np
import psutil

from benchmarks.common import table
from benchmarks.speed.live import RATE, SECONDS
from benchmarks.speed.material import SHORT, Material
from filters import DEFAULT_CHAIN, Frame
from stream import Server, Source, open_source, run

VIEWERS, STALLED = 30, 2
_BITS, _BLOCK = 14, 32


class NumberedCamera(Source):
    live, rate = True, RATE

    def __init__(self, pictures: list[Frame]) -> None:
        super().__init__()
        self._pictures, self.captured = pictures + pictures[-2:0:-1], list[float]()

    def frames(self, start: float = 0.0) -> Iterator[Frame]:
        began = time.monotonic()
        while not self.interrupted.is_set():
            number = len(self.captured)
            self.captured.append(due := began + number / RATE)
            frame = self._pictures[number % len(self._pictures)]
            luma = frame.luma.copy()
            luma[:_BLOCK, : _BITS * _BLOCK] = (
                np.repeat(number >> np.arange(_BITS) & 1, _BLOCK) * 255
            )
            time.sleep(max(due - time.monotonic(), 0))
            yield frame.with_planes(luma, *frame.chroma, time=due)


def watch(port: int, results: Connection) -> None:
    """Sends back when each viewer had the whole of each frame, by the frame's number."""
    viewers = [socket.create_connection(("127.0.0.1", port)) for _ in range(VIEWERS)]
    waiting, numbers, arrivals = selectors.DefaultSelector(), dict[bytes, int](), []
    for count, each in enumerate(viewers):
        each.sendall(b"GET /video.mjpg HTTP/1.0\r\nHost: localhost\r\n\r\n")
        if count >= STALLED:
            waiting.register(each, selectors.EVENT_READ, bytearray())
    while waiting.get_map():
        for key, _ in waiting.select():
            if not (data := key.fileobj.recv(2**20)):
                waiting.unregister(key.fileobj)
            (held := key.data).extend(data)
            while (head := held.find(b"Content-Length: ")) >= 0:
                start = held.find(b"\r\n\r\n", head) + 4
                if start < 4 or len(held) < (end := start + int(held[head + 16 : start])):
                    break
                now, mark = time.monotonic(), bytes(held[start + 600 : start + 4000])
                if mark not in numbers:
                    jpeg = np.frombuffer(held[start:end], np.uint8)
                    row = cv2.imdecode(jpeg, cv2.IMREAD_REDUCED_GRAYSCALE_8)[2, 2 :: _BLOCK // 8]
                    numbers[mark] = int((row[:_BITS] > 128) @ 2 ** np.arange(_BITS))
                arrivals.append((numbers[mark], now))
                del held[:end]
    results.send(arrivals)


def serve(material: Material, chain: str) -> list[object]:
    camera, server = NumberedCamera(material.frames(SHORT, 720)), Server(0)
    (ours, theirs), memory = multiprocessing.Pipe(), list[float]()
    port, file = urlsplit(server.address).port, material.file(SHORT, 720).with_name("served.mp4")
    multiprocessing.get_context("fork").Process(target=watch, args=(port, theirs)).start()
    file.unlink(missing_ok=True)
    report = run(
        camera,
        chain,
        [server, file],
        duration=SECONDS,
        progress=lambda _: memory.append(psutil.Process().memory_info().rss / 2**20),
    )
    arrivals = [(number, at) for number, at in ours.recv() if number]  # The last card has none.
    delays = [1000 * (at - camera.captured[number]) for number, at in arrivals]
    with open_source(file) as recording:
        recorded = len(recording.frame_times())
    return [
        chain,
        f"{recorded} / {report.dropped}",
        len(arrivals) / (VIEWERS - STALLED) / SECONDS,
        "{:.0f} / {:.0f}".format(*np.percentile(delays, [50, 99])),
        f"{memory[len(memory) // 3]:.0f}, {memory[-10]:.0f}",
    ]


def report(materials: list[Material]) -> None:
    heading = ["chain", "frames recorded / dropped", "frames a second for each viewer"]
    heading += ["delay in ms: median / 99th percentile", "MB: at a third, at the end"]
    table(heading, (serve(materials[0], chain) for chain in ("none", DEFAULT_CHAIN)))
