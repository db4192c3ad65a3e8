"""What systemd asks of a service: readiness, a watchdog, inherited sockets, and log lines with priorities."""

import asyncio
import contextlib
import logging
import os
import socket
import sys
from collections.abc import Callable

from streamer.errors import InputError

TRY_AGAIN = 75  # EX_TEMPFAIL: an exit status after which the units restart the daemon
FIRST_INHERITED = 3
PINGS_A_PERIOD = 4
SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3, logging.CRITICAL: 2}
log = logging.getLogger(__name__)


def start_logging() -> None:
    """Log to standard error without times, which the journal adds."""
    handler = logging.StreamHandler()
    if _logs_to_journal():
        handler.setFormatter(_JournalFormatter())
    logging.basicConfig(format="%(message)s", level=logging.WARNING, handlers=[handler])
    # A port scan or an aborted request is no news.
    logging.getLogger("websockets.server").addFilter(lambda record: record.msg != "opening handshake failed")


def _logs_to_journal() -> bool:
    try:
        stream = os.fstat(sys.stderr.fileno())
    except (AttributeError, OSError):  # closed, or replaced by something that is not a file
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"


class _JournalFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        priority = SYSLOG_PRIORITIES.get(record.levelno, 6)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


def inherited_sockets() -> list[socket.socket]:
    """The listening sockets of socket activation, if there are any."""
    if os.environ.get("LISTEN_PID") != str(os.getpid()):
        return []
    sockets = []
    for descriptor in range(FIRST_INHERITED, FIRST_INHERITED + int(os.environ.get("LISTEN_FDS", 0))):
        inherited = socket.socket(fileno=descriptor)
        is_tcp = inherited.family in (socket.AF_INET, socket.AF_INET6) and inherited.type == socket.SOCK_STREAM
        if not (is_tcp and inherited.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN)):
            raise InputError("the socket unit must have ListenStream= with a TCP port, and Accept=no")
        inherited.set_inheritable(False)
        sockets.append(inherited)
    return sockets


def is_managed() -> bool:
    return "NOTIFY_SOCKET" in os.environ


def notify(*states: str) -> None:
    """Tell the service manager, if there is one. It never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto("\n".join(states).encode(), "\0" + address[1:] if address[0] == "@" else address)


async def feed_watchdog(stuck: Callable[[float], str | None]) -> None:
    """Ping for as long as the event loop turns, and `stuck` names no job that has taken a whole period."""
    period = int(os.environ.get("WATCHDOG_USEC", 0)) / 1e6
    if not period or os.environ.get("WATCHDOG_PID", str(os.getpid())) != str(os.getpid()):
        return
    reported = None
    while True:
        if not (problem := stuck(period)):
            notify("WATCHDOG=1")
        elif not reported:
            log.error("Unless this passes, systemd will restart the daemon: %s", problem)
        reported = problem
        await asyncio.sleep(period / PINGS_A_PERIOD)
