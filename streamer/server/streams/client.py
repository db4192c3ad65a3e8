"""Sending to clients without ever waiting for one."""

import contextlib
import functools
import logging
import time
from collections.abc import Iterable

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import OK_CLOSE_CODES, Frame, Opcode
from websockets.protocol import State

from streamer.server import limits, metrics

log = logging.getLogger(__name__)


def as_frames(messages: Iterable[bytes]) -> bytes:
    """JSON texts as they go on the wire. Every listener gets the same bytes, and a note's messages in one write."""
    return b"".join([part for message in messages for part in (_frame_header(len(message)), message)])


@functools.lru_cache(maxsize=1024)
def _frame_header(size: int) -> bytes:
    return Frame(Opcode.TEXT, bytes(size)).serialize(mask=False)[: -size or None]


class Client:
    def __init__(self, client: ServerConnection) -> None:
        self.account: str | None = None  # its key, if it numbers its messages
        self._client, self._transport = client, client.transport
        self._written = self._taken = 0
        self.alive_at = time.perf_counter()

    @property
    def said_goodbye(self) -> bool:
        """Whether it closed the connection as one that has finished does."""
        close = self._client.protocol.close_rcvd
        return bool(close and close.code in OK_CLOSE_CODES and self._client.protocol.close_rcvd_then_sent)

    def send(self, message: bytes) -> None:
        self.write(as_frames([message]))

    def write(self, frames: bytes) -> None:
        if self._client.protocol.state is not State.OPEN or self._transport.is_closing():
            return
        if self._transport.get_write_buffer_size() > limits.MAX_UNREAD_BYTES:
            self._drop()
        else:
            self._written += len(frames)
            self._transport.write(frames)

    async def answers(self) -> bool:
        """Wait for a pong, which comes behind all that the client has sent. False if the connection is lost first."""
        with contextlib.suppress(ConnectionClosed):
            await (await self._client.ping())
            return True
        return False

    def check(self, now: float) -> None:
        """Drop the client if it has taken nothing of what waits for it, and sent nothing, for too long."""
        unread = self._transport.get_write_buffer_size()
        if not unread or self._written - unread > self._taken:
            self._taken, self.alive_at = self._written - unread, now
        if unread > limits.MAX_UNREAD_BYTES or now - self.alive_at > limits.STALL_SECONDS:
            self._drop()

    def _drop(self) -> None:
        if not self._transport.is_closing():
            log.warning("Dropped a client that stopped reading.")
            metrics.DROPPED.inc()
            self._transport.abort()  # a closing handshake would queue behind the unread data
