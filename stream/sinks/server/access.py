"""Where the server listens, and who may use it."""

import errno
import ipaddress
import os
import re
import secrets
import socket
from collections.abc import Mapping
from contextlib import suppress

from filters.errors import LivelensError, UsageError
from stream.libav import reason
from stream.sinks.server.adapters import own_addresses

_ADDRESS = re.compile(r"(?:http://)?(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?([0-9]{1,5})/?", re.I)
_HOST = re.compile(r"(?:\[([\w:.%]+)\]|([\w.-]+))(?::[0-9]{1,5})?")
_KEY = re.compile(r"[A-Za-z0-9_-]{16,128}")


class PortInUse(LivelensError):
    """Another program listens there, or the system keeps that port for itself."""


def _number(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(host)
    return None


def listen(address: str) -> tuple[socket.socket, str]:
    """At `[HOST:]PORT`. Also returns the host."""
    if not (match := _ADDRESS.fullmatch(address.strip())) or int(match[3]) > 65535:
        raise UsageError(
            f"cannot serve at {address!r}",
            "give a port such as 8080, or 0.0.0.0:8080 to let other computers in",
        )
    host, port = (match[1] or match[2] or "127.0.0.1").lower(), int(match[3])
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::"), host
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            raise PortInUse(
                f"port {port} is in use", "close the program that has it, or choose another"
            ) from None
        if code == errno.EACCES:
            # Windows reserves ranges of high ports too.
            remedy = "choose one above 1023" if port < 1024 else "choose another"
            raise PortInUse(f"may not serve at port {port}", remedy) from None
        cause = os.strerror(code) if code and code > 0 else reason(error)
        raise LivelensError(
            f"cannot serve at {host}: {cause}", "name an address of this computer, or 0.0.0.0"
        ) from None


class Access:
    def __init__(self, host: str, bound: str, port: int, key: str | None) -> None:
        """`host` is as the user named it, and `bound` is its number."""
        number = ipaddress.ip_address(bound)
        what = "a key" if key else "the key in LIVELENS_KEY"
        self.is_local, key = number.is_loopback, key or os.environ.get("LIVELENS_KEY")
        if key and not _KEY.fullmatch(key):
            raise UsageError(f"{what} needs 16 to 128 letters, digits, - or _", "choose another")
        self._key = key or ("" if self.is_local else secrets.token_urlsafe(16))
        own = socket.gethostname().lower()
        self._names = {host, "localhost"} | (set() if self.is_local else {own, f"{own}.local"})
        named = {f"[{host}]" if ":" in host else host: ""}
        self.hosts = (own_addresses() or {own: ""}) if number.is_unspecified else named
        """Those at which it can be reached, the likeliest first, each with its adapter's name."""
        self._port = port

    def address(self, route: str = "", host: str = "") -> str:
        query = f"?key={self._key}" if self._key else ""
        return f"http://{host or next(iter(self.hosts))}:{self._port}/{route}{query}"

    def refusal(self, headers: Mapping[str, str], key: str, is_page: bool) -> str:
        """Why a request is turned away, if it is."""
        host, site = headers.get("Host", "").lower(), headers.get("Sec-Fetch-Site")
        if not self._is_ours(host):  # Another site's name, made to point here.
            return "This is not a name of this computer. Use the address that livelens gave."
        # Behind a proxy the origin is the proxy's, and only the browser knows it for the page's.
        origin = headers.get("Origin", f"http://{host}").lower()
        followed_link = is_page and headers.get("Sec-Fetch-Dest") == "document"
        if site != "same-origin" and (
            origin != f"http://{host}" or not (site in (None, "none") or followed_link)
        ):
            return "Other web sites may not use this camera."
        if not self._key:
            passed_on = any(name in headers for name in ("Forwarded", "X-Forwarded-For"))
            return "Behind a proxy, a key is needed. Set LIVELENS_KEY." if passed_on else ""
        if not secrets.compare_digest(key.encode(errors="replace"), self._key.encode()):
            return "The key is missing or out of date. Use the whole address that livelens gave."
        return ""

    def _is_ours(self, host: str) -> bool:
        if not (match := _HOST.fullmatch(host)):
            return False
        number = _number(name := match[1] or match[2])
        return name in self._names or bool(number and (number.is_loopback or not self.is_local))
