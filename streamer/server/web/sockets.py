"""The sockets that the daemon listens on, and their TLS."""

import errno
import logging
import socket
import ssl
from dataclasses import dataclass

from streamer.errors import InputError, naming
from streamer.server import systemd
from streamer.server.settings import Settings
from streamer.server.web.access import is_loopback

SHORT_TOKEN = 12
log = logging.getLogger(__name__)


class NotYetError(InputError):
    """The address cannot be listened on now, but perhaps once the network is up."""


@dataclass(frozen=True)
class Sockets:
    sockets: list[socket.socket]
    tls: ssl.SSLContext | None

    @property
    def loopback(self) -> bool:
        return all(is_loopback(each.getsockname()[0]) for each in self.sockets)

    @property
    def port(self) -> int:
        return int(self.sockets[0].getsockname()[1])

    @property
    def urls(self) -> list[str]:
        scheme, addresses = "https" if self.tls else "http", (each.getsockname()[:2] for each in self.sockets)
        return [f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}/" for host, port in addresses]


def open_sockets(settings: Settings) -> Sockets:
    """Take the sockets of socket activation, or else listen on the host and port."""
    tls = _tls_context(settings)
    listening = Sockets(systemd.inherited_sockets() or [_listen(settings.host, settings.port)], tls)
    for each in listening.sockets:
        # Connections inherit this. asyncio sets it only on sockets of its own making.
        each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if listening.loopback:
        return listening
    if not settings.token:
        raise InputError(
            f"other machines could reach {' and '.join(listening.urls)}, so it needs a token: "
            "set STREAMER_TOKEN or --token-file ('openssl rand -hex 16' makes one)"
        )
    if len(settings.token) < SHORT_TOKEN:
        log.warning("The token is short enough to guess; 'openssl rand -hex 16' makes a good one.")
    if not tls:
        log.warning("Without --tls-cert, the token and the music cross the network unencrypted.")
    return listening


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = min(socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM))
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        cause = cause.partition(" (while")[0]
        code = getattr(error, "errno", None)
        may_pass = isinstance(error, socket.gaierror) or code == errno.EADDRNOTAVAIL
        may_pass |= code == errno.EADDRINUSE and systemd.is_managed()  # its last run may still be stopping
        kind = NotYetError if may_pass else InputError
        raise kind(f"cannot listen on {host} port {port}: {cause}; try another --host or --port") from None


def _tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.tls_cert:
        if settings.tls_key:
            raise InputError("--tls-key needs --tls-cert")
        return None
    paths = [path for path in (settings.tls_cert, settings.tls_key) if path]
    for path in paths:
        with naming(path):  # OpenSSL would not say which file is missing
            path.open("rb").close()
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")  # or it would ask the terminal
    except OSError:
        names = " and ".join(map(str, paths))
        raise InputError(f"{names}: not a PEM certificate with its own unencrypted private key") from None
    return context
