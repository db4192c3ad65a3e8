"""Keeping out web pages that the user did not mean to let in.

A browser lets any page open a WebSocket to loopback, but reports the page in Origin. A page that has pointed its own
name at loopback (DNS rebinding) shows in Host.
"""

import ipaddress
from collections.abc import Iterable
from urllib.parse import urlsplit

from websockets.datastructures import Headers


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


class Access:
    def __init__(self, host: str, loopback: bool, allowed_origins: Iterable[str]) -> None:
        """`host` is the name that the daemon was told to listen on, and `loopback` whether that is all it hears."""
        self._loopback = loopback
        self._origins = {origin.lower().rstrip("/") for origin in allowed_origins}
        # A reverse proxy passes on the name of the origin that it serves.
        self._hosts = {host.lower(), *map(_host_of, self._origins)} - {""}

    def refusal(self, headers: Headers) -> str | None:
        """Why a request may not come in, if it may not."""
        hosts = [host.lower() for host in headers.get_all("Host")]
        for name in (_host_of(f"//{host}") for host in hosts):
            if self._loopback and not is_loopback(name) and name not in self._hosts:
                return "the daemon listens on loopback, and the Host header names another machine"
        for origin in (origin.lower() for origin in headers.get_all("Origin")):
            own = origin.partition("://")[2] in hosts
            if not (own or origin in self._origins or is_loopback(_host_of(origin))):
                return "pages from this origin are not let in; see --allow-origin"
        return None


def _host_of(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
