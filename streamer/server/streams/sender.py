"""One source of messages for a stream, held to the limits."""

import asyncio
import logging
import math
import time

from streamer.errors import InputError
from streamer.events import Change, End, Set
from streamer.inputs.channel import is_relevant
from streamer.server import limits, metrics
from streamer.server.limits import LimitError
from streamer.server.messages import Audio, ClientMessage, ClientMidi, File, decode
from streamer.server.streams.clock import TimeSource
from streamer.server.streams.hub import Hub
from streamer.server.streams.names import check_name
from streamer.server.streams.stream import OnError, Stream
from streamer.transcriber.phrases.checks import check_message
from streamer.wire import unknown_fields

TURN_MESSAGES = 16  # buffered messages arrive without a pause in which other streams could run
log = logging.getLogger(__name__)


class RateError(LimitError):
    """The sender has passed the rate limit."""


class Sender:
    """Takes `midi`, `end`, `set` and changes to the score. Refusals go to `on_error`, in order with other answers.

    What may come faster than real time (timed MIDI, sound and files) is slowed, and never counts towards the rate.
    """

    def __init__(self, hub: Hub, name: str, on_error: OnError) -> None:
        check_name(name)
        self.hub, self.name, self.on_error = hub, name, on_error
        self.source, self._count = TimeSource(), 0
        self._allowance, self._counted_at = math.inf, time.perf_counter()

    async def receive(self, frame: str | bytes, wait: bool = True, on_error: OnError | None = None) -> None:
        """Waits while the stream is far behind, or without `wait` refuses the message. Raises only RateError."""
        on_error = on_error or self.on_error
        try:
            stream = self.hub.stream(self.name)
            if stream.work.closed:
                raise InputError("the daemon is stopping")
            if stream.work.full and not wait:
                raise LimitError("backlog", f"{limits.MAX_BACKLOG} events are already waiting on the stream")
        except InputError as error:
            metrics.ERRORS.inc()
            on_error(str(error))
        else:
            try:
                await self.take(stream, frame, on_error)
            except RateError:
                raise
            except InputError as error:
                self.count_towards_rate()
                stream.refuse(str(error), on_error)
            if wait:
                await stream.work.room()
        await self.share_turn()

    async def share_turn(self) -> None:
        self._count += 1
        if self._count % TURN_MESSAGES == 0:
            await asyncio.sleep(0)

    async def take(self, stream: Stream, frame: str | bytes, on_error: OnError) -> None:
        if len(frame) > limits.MAX_MESSAGE_BYTES:
            raise LimitError("size", f"a message may have at most {limits.MAX_MESSAGE_BYTES} bytes")
        message = decode(frame)
        if isinstance(message, ClientMidi):
            check_message(message.data)
            if message.time is not None:
                stream.play_timed(message.data, self.source, message.time, on_error)
                return
            if is_relevant(message.data):
                self.count_towards_rate()
            stream.play(message.data, on_error=on_error)
            return
        if isinstance(message, Change) and (warning := unknown_fields(frame, type(message))):
            self.warn(warning)
        if not (isinstance(message, File) or (isinstance(message, Audio) and message.samples)):
            self.count_towards_rate()
        await self.obey(stream, message, on_error)

    async def obey(self, stream: Stream, message: ClientMessage, on_error: OnError) -> None:
        if not isinstance(message, End | Change | Set):
            raise InputError("only `midi`, `end`, `set` and changes to the score are taken here; use the WebSocket")
        stream.feed(message, on_error)

    def warn(self, warning: str) -> None:
        log.warning("Stream %s: %s", self.name, warning)

    def close(self) -> None:
        async def pause() -> None:
            stream.clock.pause(self.source)

        if found := self.hub.streams.get(self.name):
            stream = found
            stream.put(pause)

    def count_towards_rate(self) -> None:
        rate, now = self.hub.limits.messages_per_second, time.perf_counter()
        self._allowance = min(self._allowance + rate * (now - self._counted_at), rate * limits.BURST_SECONDS)
        self._counted_at = now
        if self._allowance < 1:
            raise RateError("rate", f"more than {rate} messages a second; give `midi` a `time` to send it faster")
        self._allowance -= 1
