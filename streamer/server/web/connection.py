"""One WebSocket client, from `hello` to close."""

import asyncio
import contextlib
import time

import numpy as np
from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from streamer.errors import InputError
from streamer.server import metrics
from streamer.server.messages import Audio, Caution, ClientMessage, Error, File, Loaded, NewTake, OpenTake
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.client import Client
from streamer.server.streams.hub import Hub
from streamer.server.streams.sender import RateError, Sender
from streamer.server.streams.stream import Stream
from streamer.server.web.exports import Exporter
from streamer.server.web.uploads import Upload
from streamer.wire import encode

SAMPLE = np.dtype("<f4")
READ_BYTES = 4096  # asyncio reads 256 KiB at a time, and parsing as much of a flood holds every stream up for 50 ms


async def converse(hub: Hub, exporter: Exporter, connection: ServerConnection, name: str) -> None:
    listener = Client(connection)
    try:
        hub.check_room(name)  # again: others may have come in during the handshake
        stream = hub.stream(name)
    except InputError as error:
        await _turn_away(connection, listener, error, CloseCode.TRY_AGAIN_LATER)
        return
    if hasattr(connection.transport, "max_size"):
        connection.transport.max_size = READ_BYTES
    client = _SocketSender(hub, name, exporter, listener)
    stream.join(listener)
    try:
        async for frame in connection:
            listener.alive_at = time.perf_counter()
            await client.receive(frame)
    except RateError as error:
        await _turn_away(connection, listener, error, CloseCode.POLICY_VIOLATION)
    except ConnectionClosed as closed:
        if closed.sent and closed.sent.code == CloseCode.MESSAGE_TOO_BIG and not closed.rcvd_then_sent:
            metrics.REFUSALS.labels("size").inc()
    finally:
        client.close()
        stream.broadcast.leave(listener)
    await stream.settle()
    hub.forget_if_unused(stream)


async def _turn_away(connection: ServerConnection, listener: Client, error: InputError, code: CloseCode) -> None:
    async def discard() -> None:
        """Or the client's closing frame would wait behind its unread messages."""
        with contextlib.suppress(ConnectionClosed):
            async for _ in connection:
                await asyncio.sleep(0)

    listener.send(encode(Error(str(error))))
    await asyncio.gather(connection.close(code, str(error)[:120]), discard())


class _SocketSender(Sender):
    """Also takes sound, files and changes of take."""

    def __init__(self, hub: Hub, name: str, exporter: Exporter, listener: Client) -> None:
        super().__init__(hub, name, lambda cause: listener.send(encode(Error(cause))))
        self._listener, self._upload = listener, Upload(hub, exporter)
        self._audio: AudioSource | None = None
        self._split_sample = b""

    async def take(self, stream: Stream, frame: str | bytes) -> None:
        if isinstance(frame, str):
            await super().take(stream, frame)
            return
        if not self._audio:
            raise InputError('binary frames are for audio: send {"type": "audio", "rate": 16000} first')
        frame = self._split_sample + frame
        samples = np.frombuffer(frame, SAMPLE, len(frame) // SAMPLE.itemsize)
        self._split_sample = frame[samples.nbytes :]
        if not np.isfinite(samples).all():
            raise InputError("audio must be little-endian float32 samples, and this frame has NaN or infinity")
        if len(samples):
            self._audio.sing(samples)

    async def obey(self, stream: Stream, message: ClientMessage) -> None:
        match message:
            case Audio(rate, percussive):
                self._close_audio()
                self._audio = stream.open_audio(rate, percussive, self.on_error)
            case File():
                if await self._upload.add(message, stream, self.on_error):
                    self._listener.send(encode(Loaded()))
            case NewTake():
                stream.change_take(None, self.on_error)
            case OpenTake(take):
                stream.change_take(take, self.on_error)
            case _:
                await super().obey(stream, message)

    def warn(self, warning: str) -> None:
        self._listener.send(encode(Caution(warning)))

    def _close_audio(self) -> None:
        if self._audio:
            self._audio.close()
        self._audio, self._split_sample = None, b""

    def close(self) -> None:
        self._close_audio()
        self._upload.discard()
        super().close()
