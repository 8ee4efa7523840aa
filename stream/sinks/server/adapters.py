"""This computer's addresses, with the one first that others on its network most likely reach."""

import re
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_TUNNELS = "tun", "utun", "tap", "ppp", "wg", "wireguard", "tailscale", "zt", "nordlynx"
_BRIDGES = "docker", "br-", "veth", "virbr", "vbox", "virtualbox", "vmnet", "vmware", "bridge"
_DEFAULT_ROUTE = {
    "linux": r"^(\S+)\t0{8}\t",
    "win32": r"^\s*0\.0\.0\.0\s+0\.0\.0\.0\s.*?(\S+)\s+\d+\s*$",
    "darwin": r"^\s*interface: (\S+)",
}
"""Finds an adapter's name, or on Windows its address, in the system's table of routes."""


def own_addresses() -> dict[str, str]:
    """Each with its adapter's name. A VPN may hold the default route, but no phone is on it."""
    states = psutil.net_if_stats()
    found = {
        each.address: name
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if each.family == socket.AF_INET and name in states and states[name].isup
        if not each.address.startswith(("127.", "169.254."))
    }
    routed = re.findall(_DEFAULT_ROUTE.get(sys.platform, "^$"), _route_table(), re.MULTILINE)

    def unlikeliness(address: str) -> tuple[bool, ...]:
        name = found[address].lower()
        is_tunnel = name.startswith(_TUNNELS) or "vpn" in name
        has_route = address in routed or found[address] in routed
        return is_tunnel, not has_route, name.startswith(_BRIDGES)

    return {address: found[address] for address in sorted(found, key=unlikeliness)}


def _route_table() -> str:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "linux":
            return Path("/proc/net/route").read_text(errors="replace")
        asking = "print -4" if sys.platform == "win32" else "-n get default"
        command = ["route", *asking.split()]
        return subprocess.check_output(command, text=True, errors="replace", timeout=3)
    return ""
