"""One WebSocket client, from `hello` to close."""

import contextlib
import time

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from streamer.errors import InputError
from streamer.events import End, Input, Midi
from streamer.inputs.channel import is_relevant
from streamer.server.clock import Source, StreamClock
from streamer.server.exports import Exporter
from streamer.server.hub import Hub
from streamer.server.listeners import send
from streamer.server.messages import Audio, ClientMidi, File, Loaded, decode
from streamer.server.stream import Stream
from streamer.server.uploads import Upload
from streamer.wire import encode

NO_AUDIO = "this daemon does not transcribe audio; send `midi` messages as JSON text"


async def converse(hub: Hub, exporter: Exporter, client: ServerConnection, name: str) -> None:
    stream, source, upload = hub.stream(name), Source(), Upload(exporter)
    stream.join(client, lambda: hub.inputs)
    try:
        with contextlib.suppress(ConnectionClosed):
            async for frame in client:
                try:
                    event = _event(frame, stream.clock, source)
                    if not isinstance(event, File):
                        stream.feed(event, client)
                    elif performance := await upload.add(event):
                        await _load(stream, performance, client)
                except InputError as error:
                    stream.refuse(client, str(error))
                await stream.room()
    finally:
        stream.leave(client, source)
    await stream.settle()
    hub.forget_if_unused(stream)


async def _load(stream: Stream, performance: list[Midi], client: ServerConnection) -> None:
    """A file has a clock and phrases of its own."""
    source = Source()
    stream.feed(End())
    for midi in performance:
        stream.feed(Midi(stream.clock.timed(source, midi.time, time.monotonic()), midi.data), client)
        await stream.room()
    stream.feed(End())
    await stream.settle()
    send([client], encode(Loaded()))


def _event(frame: str | bytes, clock: StreamClock, source: Source) -> Input | File:
    arrival = time.monotonic()
    if isinstance(frame, bytes):
        raise InputError(f"binary frames are for audio, and {NO_AUDIO}")
    message = decode(frame)
    if isinstance(message, Audio):
        raise InputError(NO_AUDIO)
    if not isinstance(message, ClientMidi):
        return message
    if not is_relevant(message.data) or max(message.data[1:]) > 127:
        return Midi(clock.latest, message.data)  # it will be ignored or refused, so it must not move the clock
    if message.time is None:
        return Midi(clock.untimed(arrival), message.data)
    return Midi(clock.timed(source, message.time, arrival), message.data)
