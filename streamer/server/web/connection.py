"""One WebSocket client, from `hello` to close."""

import asyncio
import contextlib
import time

from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from streamer.errors import InputError
from streamer.server import metrics
from streamer.server.messages import Error
from streamer.server.streams.client import Client
from streamer.server.streams.hub import Hub
from streamer.server.streams.sender import RateError
from streamer.server.web.exports import Exporter
from streamer.server.web.http import Connection
from streamer.server.web.senders import NumberedSender, SocketSender
from streamer.wire import encode

READ_BYTES = 4096  # asyncio reads 256 KiB at a time, and parsing as much of a flood holds every stream up for 50 ms


async def converse(hub: Hub, exporter: Exporter, connection: Connection, name: str, id: str | None) -> None:
    """A client with an `id` may number its messages."""
    listener = Client(connection)
    try:
        hub.check_room(name)  # again: others may have come in during the handshake
        stream = hub.stream(name)
    except InputError as error:
        await _turn_away(connection, listener, error, CloseCode.TRY_AGAIN_LATER)
        return
    if hasattr(connection.transport, "max_size"):
        connection.transport.max_size = READ_BYTES
    client = NumberedSender(hub, stream, exporter, listener, id) if id else SocketSender(hub, name, exporter, listener)
    stream.join(listener)

    def play_at_once(texts: list[bytes]) -> bool:
        listener.alive_at = time.perf_counter()
        return client.play_at_once(texts)

    connection.short_cut = play_at_once
    try:
        async for frame in connection:
            listener.alive_at = time.perf_counter()
            await client.receive(frame)
            connection.unfinished -= 1
    except RateError as error:
        await _turn_away(connection, listener, error, CloseCode.POLICY_VIOLATION)
    except ConnectionClosed as closed:
        if closed.sent and closed.sent.code == CloseCode.MESSAGE_TOO_BIG and not closed.rcvd_then_sent:
            metrics.REFUSALS.labels("size").inc()
    finally:
        connection.short_cut = None
        client.close()
        stream.broadcast.leave(listener)
    await stream.settle()
    hub.forget_if_unused(stream)


async def _turn_away(connection: Connection, listener: Client, error: InputError, code: CloseCode) -> None:
    async def discard() -> None:
        """Or the client's closing frame would wait behind its unread messages."""
        with contextlib.suppress(ConnectionClosed):
            async for _ in connection:
                await asyncio.sleep(0)

    listener.send(encode(Error(str(error))))
    await asyncio.gather(connection.close(code, str(error)[:120]), discard())
