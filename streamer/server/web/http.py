"""Where the daemon's HTTP differs from that of the websockets library, which is made for handshakes alone."""

import asyncio
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any

from websockets import http11
from websockets.asyncio.server import ServerConnection
from websockets.frames import DATA_OPCODES, Frame, Opcode
from websockets.http11 import Response
from websockets.protocol import Event

from streamer.server import limits
from streamer.server.web.body import Body
from streamer.server.web.responses import text

SHORT_CUT_BYTES = 1024  # a chord, and no flood
http11.MAX_LINE_LENGTH = max(http11.MAX_LINE_LENGTH, limits.MAX_HEADER_BYTES)


class Connection(ServerConnection):
    """Bounds a request's headers in all, as each of them may be long. Offers a short cut for a few small texts."""

    _header_bytes = 0
    _head: bytes | None = b""  # until it is known not to be that of a POST, or is whole
    _body: Body | None = None
    _offered: list[Frame] | None = None
    short_cut: Callable[[list[bytes]], bool] | None = None  # True if it has taken them
    unfinished = 0  # messages that have gone the usual way; whoever takes them counts them off

    def process_event(self, event: Event) -> None:
        if self._offered is not None and isinstance(event, Frame) and event.opcode is Opcode.TEXT and event.fin:
            self._offered.append(event)
        else:
            self._pass_on(event)

    def _pass_on(self, *events: Event) -> None:
        offered, self._offered = self._offered or [], None
        for event in (*offered, *events):
            self.unfinished += isinstance(event, Frame) and event.opcode in DATA_OPCODES and event.fin
            super().process_event(event)

    async def body(self, most_bytes: int) -> bytes:
        assert self._body
        return await self._body.read(most_bytes)

    def discard_body(self) -> None:
        if self._body:
            self._body.discard()

    def _without_body(self, data: bytes) -> bytes:
        """The library refuses a request that has one."""
        if self._body:
            self._body.add(data)
            return b""
        head = (self._head or b"") + data
        if not b"POST ".startswith(head[:5]) or len(head) > 2 * limits.MAX_HEADER_BYTES:
            self._head = None
            return head
        self._head, ended, rest = head.partition(b"\r\n\r\n")
        if not ended:
            return b""
        self._body = Body(self._head, self.transport)
        self._body.add(rest)
        return self._body.bare_head

    def data_received(self, data: bytes) -> None:
        if self._head is not None and not (data := self._without_body(data)):
            return
        self._offered = [] if self.short_cut and not self.unfinished and len(data) <= SHORT_CUT_BYTES else None
        super().data_received(data)
        if self._offered and self.short_cut and self.short_cut([bytes(frame.data) for frame in self._offered]):
            self._offered = None
        else:
            self._pass_on()
        if self.request is None:
            self._header_bytes += len(data)
            if self._header_bytes > 2 * limits.MAX_HEADER_BYTES:
                self.transport.abort()


async def unless_abandoned(
    connection: ServerConnection, answer: Coroutine[None, None, Response | None]
) -> Response | None:
    """Stop working on an answer when its client has gone."""
    task = asyncio.create_task(answer)
    either: list[asyncio.Future[Any]] = [task, connection.connection_lost_waiter]
    try:
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        return task.result() if task.done() else text(HTTPStatus.REQUEST_TIMEOUT, "the client has gone")
    finally:
        task.cancel()
