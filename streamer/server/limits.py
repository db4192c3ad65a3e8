"""The daemon's limits, all well above real use. docs/operations.md lists them."""

import contextlib
import sys
from dataclasses import dataclass

from streamer.errors import InputError
from streamer.server import metrics
from streamer.server.settings import Settings


class LimitError(InputError):
    """A refusal that /metrics counts under the name of its `limit`."""

    def __init__(self, limit: str, cause: str) -> None:
        super().__init__(cause)
        metrics.REFUSALS.labels(limit).inc()


@dataclass(frozen=True)
class Limits:
    """Those that can be set."""

    streams: int = Settings.max_streams
    clients: int = Settings.max_clients
    idle_seconds: float = Settings.idle_seconds  # without clients or input; the stream then leaves memory
    messages_per_second: int = Settings.max_rate

    def reserve_files(self) -> None:
        """The usual soft limit of 1,024 open files would be reached before these are."""
        if sys.platform != "win32":
            import resource

            soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
            wanted = 2 * (self.clients + self.streams) + 1024
            if 0 <= soft < wanted:
                with contextlib.suppress(OSError, ValueError):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))


MAX_MESSAGE_BYTES = 2**20
BURST_SECONDS = 10  # a sender may use this much of its rate at once
MAX_BACKLOG = 16_384  # events waiting on one stream; past it the sender is slowed, and nothing is dropped
MAX_UNREAD_BYTES = 32 * 2**20  # waiting for one listener; past it the listener is dropped
STALL_SECONDS = 60.0  # a listener that takes nothing and sends nothing for this long is dropped
MAX_ABSENT_SENDERS = 256  # numbered clients that one stream remembers while they are not connected
MAX_HEADER_BYTES = 2**19  # of a request; a browser sends the cookies of every other site on the same host
MAX_ERROR_CHARACTERS = 600
MAX_UPLOADS = 32
MAX_UPLOAD_EVENTS = 500_000
MAX_UPLOAD_SAMPLES = 2**26  # 23 minutes at 48 kHz
MAX_QUERY_SECONDS = 1400
MAX_WAITING_EXPORTS = 64
REQUEST_SECONDS = 120  # to answer an HTTP request, engraving included

# These keep `hello` under 1 MiB, the most that many clients accept.
HELLO_FINAL_NOTES = 1000
HELLO_BEATS = 2000
HELLO_PROVISIONAL_NOTES = 1000
