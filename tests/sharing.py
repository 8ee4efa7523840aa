"""A camera that is being served, and plain requests to its server."""

import http.client
import json
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import cv2
import numpy as np
from media import until

from stream import Pipeline, Server, Source


class Camera(Source):
    """Grey at `level`; or noise, which fills any buffer soon."""

    live, rate, level, plugged, noisy = True, 30, 100, True, False

    def frames(self, start=0.0):
        from filters import Frame

        grain = np.random.default_rng(0).integers(0, 90, (480, 640), np.uint8)
        while not self.interrupted.wait(1 / self.rate):
            if self.plugged:
                pixels = np.full((480, 640), self.level, np.uint8) + grain * self.noisy
                yield Frame.from_array(pixels, time.monotonic())


@contextmanager
def serving(chain="none", at=0, others=(), rate=30, **options):
    server, camera = Server(at, **options), Camera()
    camera.rate = rate
    with Pipeline(camera, chain, [server, *others]) as pipeline:
        until(lambda: server.shots)
        yield server, camera, pipeline


def connect(server):
    return http.client.HTTPConnection("127.0.0.1", urlsplit(server.address).port, timeout=20)


def ask(server, path, command=None, **headers):
    with closing(connect(server)) as connection:
        headers = {name.replace("_", "-"): each for name, each in headers.items()}
        body = command if isinstance(command, bytes | None) else json.dumps(command)
        headers = {"Content-Type": "application/json"} | headers
        connection.request("GET" if body is None else "POST", path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read() if answer.length is not None else b""


def grey(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), 0)
