"""Fetches an HLS playlist's parts with Python's own TLS, so that all are trusted by one rule.

FFmpeg gives its TLS options to the first address only.
"""

import base64
import io
import ssl
import urllib.request
from http.client import HTTPException
from typing import Any
from urllib.parse import unquote, urlsplit

from stream.libav import av, open_container

_LARGEST_PART = 2**28


class PartFetcher:
    """For PyAV's `io_open`. A part that cannot be had is empty, and FFmpeg moves on."""

    def __init__(self, insecure: bool, timeout: float) -> None:
        self._trust, self._timeout = ssl.create_default_context(), timeout
        if insecure:
            self._trust.check_hostname, self._trust.verify_mode = False, ssl.CERT_NONE
        self._opener = urllib.request.build_opener(
            urllib.request.HTTPSHandler(context=self._trust), urllib.request.HTTPCookieProcessor()
        )
        self._encrypted = False
        self.error: Exception | None = None

    def open(self, url: str, options: dict[str, str], timeout: tuple[float, float]) -> Any:
        """None if its segments are encrypted, as only FFmpeg can fetch those."""
        options = options | {"http_persistent": "0", "http_multiple": "0"}
        try:
            return open_container(url, options, timeout=timeout, io_open=self)
        except av.FFmpegError:
            if self._encrypted:
                return None
            raise

    def __call__(self, url: str, flags: int, options: dict[str, str]) -> io.BytesIO:
        self._encrypted |= url.startswith("crypto")
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https"):
            return io.BytesIO()
        login, _, host = parts.netloc.rpartition("@")
        request = urllib.request.Request(parts._replace(netloc=host).geturl())
        if login:
            secret = base64.b64encode(unquote(login).encode()).decode()
            request.add_unredirected_header("Authorization", f"Basic {secret}")
        try:
            with self._opener.open(request, timeout=self._timeout) as answer:
                return io.BytesIO(answer.read(_LARGEST_PART))
        except (OSError, HTTPException, ValueError) as error:
            self.error = error
            return io.BytesIO()
