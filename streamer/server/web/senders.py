"""What a WebSocket client's messages do."""

import asyncio
from itertools import pairwise

import numpy as np

from streamer.errors import InputError
from streamer.server.messages import (
    Audio,
    Caution,
    ClientMessage,
    Error,
    FetchModel,
    File,
    Loaded,
    NewTake,
    OpenTake,
    Ping,
    Pong,
    TimedMidi,
    decode_envelope,
    decode_timed_midi,
)
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.client import Client
from streamer.server.streams.delivery import Ticket
from streamer.server.streams.hub import Hub
from streamer.server.streams.numbered_sound import NumberedSound
from streamer.server.streams.sender import RateError, Sender
from streamer.server.streams.stream import OnError, Stream
from streamer.server.web.exports import Exporter
from streamer.server.web.fetching import fetch_piano
from streamer.server.web.uploads import Upload
from streamer.transcriber.phrases.checks import check_message
from streamer.wire import encode

SAMPLE = np.dtype("<f4")


class SocketSender(Sender):
    """Also takes sound, files and changes of take."""

    def __init__(self, hub: Hub, name: str, exporter: Exporter, listener: Client) -> None:
        super().__init__(hub, name, self.refuse)
        self.listener, self._upload = listener, Upload(hub, exporter)
        self._audio: AudioSource | None = None
        self._split_sample = b""
        self._fetch: asyncio.Task[None] | None = None

    def play_at_once(self, texts: list[bytes]) -> bool:
        """The short way, for live MIDI on a stream that has nothing else to do. False leaves them all to `receive`."""
        try:
            messages = [decode_timed_midi(text) for text in texts]
            for message in messages:
                check_message(message.data)
        except InputError:
            return False
        stream = self.hub.streams.get(self.name)
        if not (stream and not stream.clock.hurried and self.are_next(messages) and stream.work.hold()):
            return False
        for message in messages:
            stream.play_timed(message.data, self.source, message.time, self.admit(message))
        stream.work.run_held()
        return True

    def are_next(self, messages: list[TimedMidi]) -> bool:
        return True

    def admit(self, message: TimedMidi) -> OnError:
        return self.on_error

    async def take(self, stream: Stream, frame: str | bytes, on_error: OnError) -> None:
        if isinstance(frame, str):
            await super().take(stream, frame, on_error)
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

    async def obey(self, stream: Stream, message: ClientMessage, on_error: OnError) -> None:
        match message:
            case Audio(samples=bytes()):
                raise InputError("`samples` needs a `seq`, and `client` in the address; or send binary frames")
            case Audio():
                self._close_audio()
                self._audio = self.open_audio(stream, message)
                stream.pass_over(on_error)
            case File():
                if await self._upload.add(message, stream, self.on_error):
                    self.listener.send(encode(Loaded()))
                if not message.more:
                    stream.pass_over(on_error)
            case NewTake():
                stream.change_take(None, on_error)
            case OpenTake(take):
                stream.change_take(take, on_error)
            case FetchModel():
                self._fetch = asyncio.create_task(fetch_piano(stream.shared.fetching, self.listener))
                stream.pass_over(on_error)
            case Ping():
                self.listener.send(encode(Pong()))
                stream.pass_over(on_error)
            case _:
                await super().obey(stream, message, on_error)

    def open_audio(self, stream: Stream, audio: Audio) -> AudioSource:
        return stream.open_audio(audio.rate, audio.percussive, self.on_error, audio.sound)

    def refuse(self, cause: str, seq: int | None = None) -> None:
        self.listener.send(encode(Error(cause, seq)))

    def warn(self, warning: str) -> None:
        self.listener.send(encode(Caution(warning)))

    def _close_audio(self) -> None:
        if self._audio:
            self._audio.close()
        self._audio, self._split_sample = None, b""

    def close(self) -> None:
        self._close_audio()
        self._upload.discard()
        super().close()


class NumberedSender(SocketSender):
    """One connection of a client that has a name. A message whose `seq` the stream already has is passed over."""

    def __init__(self, hub: Hub, stream: Stream, exporter: Exporter, listener: Client, id: str) -> None:
        super().__init__(hub, stream.name, exporter, listener)
        self._stream, self._account = stream, stream.ledger.account(id)
        self.source, listener.account = self._account.keys, self._account.key
        self._account.presence.connect(listener)
        self._last_part = 0  # of a file that is not whole yet, and so is sent again from its start after an outage

    async def receive(self, frame: str | bytes, wait: bool = True, on_error: OnError | None = None) -> None:
        try:
            envelope = decode_envelope(frame) if isinstance(frame, str) else None
        except InputError as error:
            self.count_towards_rate()
            self._stream.refuse(str(error), self.on_error)
            await self.share_turn()
            return
        if not envelope or envelope.seq is None:
            await super().receive(frame)
            return
        account, seq = self._account, envelope.seq
        await self._stream.loaded.wait()
        async with account.turn:
            if seq > max(account.received, self._last_part) and not self._stream.work.closed:
                ticket, before, account.received = Ticket(account, seq, self.refuse), account.received, seq
                if seq > account.done or envelope.type == "audio":
                    await self._take_new(frame, ticket, before)
                    return
                self._stream.pass_over(ticket)
        await self.share_turn()

    def are_next(self, messages: list[TimedMidi]) -> bool:
        account = self._account
        numbers = [max(account.received, account.done, self._last_part), *(each.seq or 0 for each in messages)]
        return not account.turn.locked() and all(a < b for a, b in pairwise(numbers))

    def admit(self, message: TimedMidi) -> OnError:
        self._account.received = message.seq or 0
        return Ticket(self._account, self._account.received, self.refuse)

    async def _take_new(self, frame: str | bytes, ticket: Ticket, before: int) -> None:
        try:
            await super().receive(frame, on_error=ticket)
        except RateError:
            self._account.received = before
            raise
        if self._last_part == ticket.seq:
            self._account.received = before

    async def obey(self, stream: Stream, message: ClientMessage, on_error: OnError) -> None:
        if isinstance(on_error, Ticket) and isinstance(message, Audio) and message.samples is not None:
            self._sound_for(message).sing(message, on_error)
            return
        await super().obey(stream, message, on_error)
        if isinstance(on_error, Ticket) and isinstance(message, File) and message.more:
            self._last_part = on_error.seq

    def _sound_for(self, block: Audio) -> NumberedSound:
        stream, account = self._stream, self._account
        if not ((sound := stream.numbered_sounds.get(account.key)) and sound.goes_on_with(block)):
            self._close_sound()
            sound = NumberedSound(self.open_audio(stream, block), block, account, stream.ledger)
            stream.numbered_sounds[account.key] = sound
        return sound

    def _close_sound(self) -> None:
        if sound := self._stream.numbered_sounds.pop(self._account.key, None):
            sound.close()

    def close(self) -> None:
        presence = self._account.presence
        presence.disconnect(self.listener, has_left=self.listener.said_goodbye)
        if self._account.key in self._stream.numbered_sounds:
            presence.once_heard_out(lambda: None if presence.clients else self._close_sound())
        super().close()
