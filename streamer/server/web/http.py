"""Where the daemon's HTTP differs from that of the websockets library, which is made for handshakes alone."""

import asyncio
from collections.abc import Coroutine
from http import HTTPStatus
from typing import Any

from websockets import http11
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Response

from streamer.server import limits
from streamer.server.web.responses import text

http11.MAX_LINE_LENGTH = max(http11.MAX_LINE_LENGTH, limits.MAX_HEADER_BYTES)


class Connection(ServerConnection):
    """Bounds a request's headers in all, as each of them may be long."""

    _header_bytes = 0

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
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
