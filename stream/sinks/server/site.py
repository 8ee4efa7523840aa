"""The routes, served by aiohttp on a thread of their own."""

import asyncio
import base64
import hashlib
import logging
import math
import re
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from aiohttp import web

from filters.errors import LivelensError
from stream.messages import as_sentence
from stream.sinks.base import Context
from stream.sinks.remote import Remote
from stream.sinks.server.access import Access
from stream.sinks.server.shot import Shots

MOST_VIEWERS, MOST_CONNECTIONS, MOST_BYTES = 64, 256, 4096
"""The last holds for a request's first line, for each of its headers, and for its body."""
IDLE_SECONDS, STALLED_SECONDS = 10, 30
"""How long a connection may go without a request, and a viewer without taking a frame."""
_REPEAT_SECONDS = 0.5
"""A picture that stands still is sent again, since players wait for several before they start."""
_UNSENT_BYTES = 2**15
_PAGE = Path(__file__).with_name("page.html").read_text("utf-8")
_MULTIPART = "multipart/x-mixed-replace; boundary=frame"
_BOUNDARY = b"--frame\r\n"


def _digest(tag: str) -> str:
    """By which the browser knows the page's own script and style from any other."""
    (text,) = re.findall(f"<{tag}>(.*)</{tag}>", _PAGE, re.DOTALL)
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": f"default-src 'none'; script-src {_digest('script')}; "
    f"style-src {_digest('style')}; img-src 'self' data:; connect-src 'self'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Refusal(asyncio.Protocol):
    def connection_made(self, transport: Any) -> None:
        transport.write(b"HTTP/1.1 503 Too many connections\r\nContent-Length: 0\r\n\r\n")
        transport.write_eof()
        asyncio.get_running_loop().call_later(0.2, transport.close)  # Sooner would lose the answer.


class Served(Protocol):
    """What the site reads of its sink."""

    access: Access
    context: Context
    shots: Shots | None
    presented: bytes
    lost: bool

    @property
    def state(self) -> str: ...

    @property
    def remote(self) -> Remote | None: ...

    def wipe_of(self, stream: str) -> float | None: ...


class Site:
    def __init__(self, sink: Served, listener: socket.socket) -> None:
        self._sink, self._loop = sink, asyncio.new_event_loop()
        self.viewers: dict[asyncio.Event, str] = {}
        """Each one's stream, by the event that wakes it."""
        self._listeners: set[web.WebSocketResponse] = set()
        self._deadlines: dict[object, float] = {}
        self._closing, self._choosing = asyncio.Event(), asyncio.Lock()
        self._thread = threading.Thread(
            target=self._run, args=[listener], name="livelens-server", daemon=True
        )
        self._thread.start()

    def streams(self) -> set[str]:
        """Those that someone watches."""
        return set(self.viewers.copy().values())

    def wake(self) -> None:
        if self.viewers:
            with suppress(RuntimeError):  # It has just closed.
                self._loop.call_soon_threadsafe(self._wake_viewers)

    def _wake_viewers(self) -> None:
        for event in self.viewers:
            event.set()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self.wake()
        self._thread.join()

    def _run(self, listener: socket.socket) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=MOST_BYTES)
        app.on_response_prepare.append(self._add_headers)
        app.router.add_get("/", self._page)
        app.router.add_get("/state", self._state)
        app.router.add_get("/snapshot.jpg", self._snapshot)
        app.router.add_get("/{name:video|compare}.mjpg", self._stream)
        app.router.add_get("/farewell", self._farewell)
        app.router.add_post("/command", self._command)
        silent = logging.Logger("requests")  # A stranger's bad request is no news to the user.
        silent.addHandler(logging.NullHandler())
        limits: dict[str, Any] = {"max_line_size": MOST_BYTES, "max_field_size": MOST_BYTES}
        runner = web.AppRunner(
            app, access_log=None, logger=silent, handler_cancellation=True, shutdown_timeout=0.2,
            auto_decompress=False, **limits,
        )  # fmt: skip
        await runner.setup()
        server = runner.server
        assert server
        listening = await self._loop.create_server(
            lambda: server() if len(server.connections) < MOST_CONNECTIONS else _Refusal(),
            sock=listener,
        )
        while not self._closing.is_set():
            self._drop_overdue(server.connections, time.monotonic())
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), 1)
        listening.close()
        for line in list(self._listeners):
            with suppress(ConnectionError):
                await line.send_str(self._sink.state)
        transports = [each.transport for each in server.connections]
        await runner.cleanup()
        for each in filter(None, transports):
            each.abort()

    def _drop_overdue(self, connections: list[web.RequestHandler], now: float) -> None:
        self._deadlines = {
            each: self._deadlines.get(each, now + IDLE_SECONDS) for each in connections
        }
        for each in connections:
            if each.transport and now > self._deadlines[each]:
                each.transport.abort()

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        key, is_page = request.query.get("key", ""), request.path == "/"
        if refusal := self._sink.access.refusal(request.headers, key, is_page):
            # The page holds no secret, and shows the reason in its own way.
            text, kind = (_PAGE, "text/html") if is_page else (refusal, "text/plain")
            response = web.Response(status=403, text=text, content_type=kind)
            response.force_close()
            return response
        self._deadlines[request.protocol] = math.inf  # An answer may take its time, as Auto's does.
        try:
            return await handler(request)
        finally:
            self._deadlines[request.protocol] = time.monotonic() + IDLE_SECONDS

    async def _add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    async def _page(self, request: web.Request) -> web.Response:
        return web.Response(text=_PAGE, content_type="text/html")

    async def _state(self, request: web.Request) -> web.Response:
        remote = self._sink.remote
        return web.json_response(
            {"picture": self._sink.state, "control": remote and remote.state()}
        )

    async def _farewell(self, request: web.Request) -> web.WebSocketResponse:
        """Says how it has ended. That must not wait behind pictures on a slow link, and a hidden
        tab has no stream at all. A WebSocket takes none of a browser's six connections."""
        line = web.WebSocketResponse(heartbeat=STALLED_SECONDS, max_msg_size=MOST_BYTES)
        await line.prepare(request)
        self._listeners.add(line)
        try:
            await line.receive()  # Pages send nothing, so this waits until one leaves.
        finally:
            self._listeners.discard(line)
        return line

    async def _jpeg(self, shots: Shots, wipe: float | None = None) -> bytes:
        return shots.encoded.get(wipe) or await asyncio.to_thread(shots.encode, wipe)

    async def _snapshot(self, request: web.Request) -> web.Response:
        if self._sink.lost or not (shots := self._sink.shots):
            raise web.HTTPServiceUnavailable(text="The camera gives no picture just now.")
        return web.Response(body=await self._jpeg(shots), content_type="image/jpeg")

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        """A viewer is sent the newest frame whenever it has taken the last."""
        name, due = request.match_info["name"], asyncio.Event()
        if name == "compare" and not self._sink.remote:
            raise web.HTTPForbidden(
                text="The input is shown only to viewers who may change the filters."
            )
        if len(self.viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(
                text="Too many people are watching. Waiting for a place…"
            )
        response = web.StreamResponse()
        # Some browsers hand a script no multipart answer.
        for_page = "page" in request.query
        response.headers["Content-Type"] = "application/octet-stream" if for_page else _MULTIPART
        if request.method == "HEAD":
            return response
        name = "page" if for_page and name == "video" else name
        self.viewers[due], presented = name, b""
        try:
            _keep_no_backlog(request.transport)
            await response.prepare(request)
            await response.write(_BOUNDARY)
            while True:
                due.clear()
                ending = self._closing.is_set()
                self._deadlines[request.protocol] = time.monotonic() + STALLED_SECONDS
                shots, state = self._sink.shots, self._sink.state
                if for_page and presented is not self._sink.presented:
                    presented = self._sink.presented
                    await response.write(_part("State: presenting", presented))
                if shots or for_page:
                    jpeg = await self._jpeg(shots, self._sink.wipe_of(name)) if shots else b""
                    about = f"State: {state}" if for_page else "Content-Type: image/jpeg"
                    await response.write(_part(about, jpeg))
                if ending:
                    return response
                with suppress(TimeoutError):
                    async with asyncio.timeout(_REPEAT_SECONDS):
                        await due.wait()
        finally:
            del self.viewers[due]

    async def _command(self, request: web.Request) -> web.Response:
        if not (remote := self._sink.remote):
            raise web.HTTPForbidden(text="Viewers may not change the filters.")
        command, note = None, ""
        live = self._sink.context.source.live
        if request.content_type == "application/json":  # No form can send that.
            with suppress(ValueError, LookupError, RecursionError, TimeoutError):
                command = await asyncio.wait_for(request.json(), IDLE_SECONDS)
        try:
            match command:
                case {"filter": int(index), "name": str(name), "on": bool(on)}:
                    remote.switch(index, name, on)
                case {"preset": str()} if self._choosing.locked():
                    raise web.HTTPTooManyRequests(text="Another choice is being made; try again.")
                case {"preset": str(preset)}:
                    note = await asyncio.shield(self._choose(partial(remote.choose, preset, live)))
                case _:
                    raise web.HTTPBadRequest(text="That is no command.")
        except LivelensError as error:
            raise web.HTTPBadRequest(text=as_sentence(error.message.plain)) from None
        return web.Response(text=note)

    async def _choose(self, choose: Callable[[], str]) -> str:
        async with self._choosing:
            return await asyncio.to_thread(choose)


def _part(about: str, body: bytes) -> bytes:
    """A browser shows a frame only once it has the boundary after it."""
    head = f"{about}\r\nContent-Length: {len(body)}\r\n\r\n".encode()
    return b"".join([head, body, b"\r\n", _BOUNDARY])


def _keep_no_backlog(transport: asyncio.Transport | None) -> None:
    """The system would hold seconds of old frames for a slow viewer."""
    if transport:
        transport.set_write_buffer_limits(_UNSENT_BYTES)
        connection = transport.get_extra_info("socket")
        with suppress(OSError):
            if unsent := getattr(socket, "TCP_NOTSENT_LOWAT", None):
                connection.setsockopt(socket.IPPROTO_TCP, unsent, _UNSENT_BYTES)
            else:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * _UNSENT_BYTES)
