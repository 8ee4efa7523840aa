"""Cameras on the loopback network."""

import select
import socket
import socketserver
import struct
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import urlsplit

import cv2
import numpy as np
from media import ffmpeg
from scenes import color_scene


class _Running:
    def __enter__(self):
        self.closing = threading.Event()
        self._thread = threading.Thread(target=self.serve_forever, args=(0.05,))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self._thread.join()
        self.server_close()


class MjpegServer(_Running, ThreadingHTTPServer):
    """Sends 20 frames a second. Set `state` to "stalled" or "down" to make it fail."""

    pause = 0.05

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _MjpegHandler)
        self.url = f"http://127.0.0.1:{self.server_port}/video"
        self.picture, self.state, self.requests, self.sent = color_scene(120, 160), "up", 0, 0


class _FileHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class _MjpegHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        if server.state == "down":
            return self.send_error(503)
        self.send_response(200)
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        with suppress(OSError):
            while not server.closing.wait(server.pause) and server.state != "down":
                if server.state == "up":
                    noise = np.random.default_rng(server.sent).integers(0, 8, server.picture.shape)
                    _, jpeg = cv2.imencode(".jpg", server.picture + noise.astype(np.uint8))
                    data = jpeg.tobytes()
                    head = "--frame\r\nContent-Type: image/jpeg\r\n"
                    head += f"Content-Length: {len(data)}\r\n\r\n"
                    self.wfile.write(head.encode() + data + b"\r\n")
                    server.sent += 1

    def log_message(self, *_):
        pass


class FileServer(_Running, ThreadingHTTPServer):
    """Serves the current folder."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _FileHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"


class SlowLink(_Running, socketserver.ThreadingTCPServer):
    """Passes connections on to an address, and rests for `pause` after each 4 kB of an answer."""

    daemon_threads, pause = True, 0

    def __init__(self, address):
        super().__init__(("127.0.0.1", 0), _LinkHandler)
        self.target = "127.0.0.1", urlsplit(address).port
        self.url = f"http://127.0.0.1:{self.server_address[1]}/"


class _LinkHandler(socketserver.BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(self.server.target) as far:
            ends = {self.request: far, far: self.request}
            while not self.server.closing.is_set():
                for each in select.select(ends, [], [], 0.1)[0]:
                    if not (data := each.recv(4096)):
                        return
                    ends[each].sendall(data)
                    time.sleep(self.server.pause)


class RtspServer(_Running, socketserver.ThreadingTCPServer):
    """H.264 at 20 frames a second, as RTP interleaved in the control connection."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _RtspHandler)
        self.url = f"rtsp://127.0.0.1:{self.server_address[1]}/live"
        options = "-pix_fmt yuv420p -c:v libx264 -tune zerolatency -g 1 -threads 1 -f h264 -"
        data = ffmpeg(f"-f lavfi -i testsrc=size=96x64:duration=0.04 {options}")
        self.units = [unit.rstrip(b"\0") for unit in data.split(b"\0\0\1")[1:]]


class _RtspHandler(socketserver.StreamRequestHandler):
    def handle(self):
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        method = ""
        while method != "PLAY" and (line := self.rfile.readline().decode()):
            method, body = line.split()[0], ""
            headers = dict(
                each.decode().strip().split(": ", 1) for each in iter(self.rfile.readline, b"\r\n")
            )
            reply = f"RTSP/1.0 200 OK\r\nCSeq: {headers['CSeq']}\r\nSession: 1\r\n"
            if method == "DESCRIBE":
                body = "v=0\r\ns=test\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
            elif method == "SETUP":
                reply += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
            self.wfile.write(f"{reply}Content-Length: {len(body)}\r\n\r\n{body}".encode())
        with suppress(OSError):
            self._play()

    def _play(self):
        numbers, began = count(), time.monotonic()
        while not self.server.closing.wait(0.05):
            clock = int((time.monotonic() - began) * 90_000)
            for unit in self.server.units:
                marker = 0x80 * (unit is self.server.units[-1])
                packet = struct.pack(">BBHII", 0x80, marker | 96, next(numbers), clock, 1) + unit
                self.wfile.write(b"$\0" + struct.pack(">H", len(packet)) + packet)
