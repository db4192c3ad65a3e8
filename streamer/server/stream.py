"""One performer: a transcriber on its own thread, and the clients that listen to it."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from websockets.asyncio.server import ServerConnection

from streamer.errors import InputError
from streamer.events import End, Final, Input, Midi, Output, Provisional, Reading, Release, Tick
from streamer.inputs.port_state import Inputs
from streamer.server import limits, metrics
from streamer.server.clock import Source, StreamClock
from streamer.server.history import recent_finals
from streamer.server.listeners import send
from streamer.server.messages import Error, Hello
from streamer.transcriber import Transcriber
from streamer.wire import encode

T = TypeVar("T")
log = logging.getLogger(__name__)


class Stream:
    """Call from the event loop. Jobs run on the stream's thread, and their results come back, in the order given."""

    def __init__(self, name: str, transcriber: Transcriber, warm: threading.Event) -> None:
        self.name = name
        self.caption = ""  # a line about what is being played, for people
        self.clock = StreamClock()
        self.note_count = 0
        self.clients: set[ServerConnection] = set()
        self._listeners: set[ServerConnection] = set()  # the clients that have had their `hello`
        self._releases: deque[Release] = deque(maxlen=limits.HELLO_PROVISIONAL_NOTES)
        self._transcriber = transcriber
        self._loop = asyncio.get_running_loop()
        self._backlog = 0
        self._has_room = asyncio.Event()
        self._silence: asyncio.TimerHandle | None = None
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        threading.Thread(target=self._work, args=(warm,), name=f"stream {name}", daemon=True).start()

    @property
    def unused(self) -> bool:
        return not (self.clients or self.note_count or self._backlog)

    def play(self, data: tuple[int, ...], at: float | None = None) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `time.monotonic`, or else now."""
        self.feed(Midi(self.clock.untimed(time.monotonic() if at is None else at), data))

    def feed(self, event: Input, sender: ServerConnection | None = None) -> None:
        """Queue an event whose time is on the stream's clock. If it is refused, `sender` is told why."""
        if self._silence:
            self._silence.cancel()
        if isinstance(event, End | Tick):
            self.clock.pause()
        self._backlog += 1
        self._jobs.put(partial(self._transcribe, event, sender, time.monotonic()))

    def refuse(self, sender: ServerConnection, cause: str) -> None:
        """Answer with an error, after the answers to all earlier messages."""
        self._backlog += 1
        self._jobs.put(partial(self._hand_over, [], cause, sender, time.monotonic()))

    async def room(self) -> None:
        """Hold back a sender that is far ahead of the decoder."""
        if self._backlog >= limits.MAX_BACKLOG:
            self._has_room.clear()
            await self._has_room.wait()
        elif self._backlog % 32 == 0:
            await asyncio.sleep(0)  # buffered messages arrive without a pause in which other streams could run

    def join(self, client: ServerConnection, inputs: Callable[[], Inputs]) -> None:
        """Send `hello`, then every later event, with nothing lost or repeated between the two."""
        self.clients.add(client)
        self._jobs.put(partial(self._recall, client, inputs))

    def leave(self, client: ServerConnection, source: Source) -> None:
        self.clients.discard(client)
        self._listeners.discard(client)
        self.clock.pause(source)

    def tell_all(self, message: bytes) -> None:
        send(self._listeners, message)

    async def ask(self, question: Callable[[Transcriber], T]) -> T:
        """Read from the transcriber, once it has had everything queued so far."""
        answer: Future[T] = Future()

        def job() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(question(self._transcriber))
                except Exception as error:
                    answer.set_exception(error)

        self._jobs.put(job)
        return await asyncio.wrap_future(answer)

    async def settle(self) -> None:
        """Wait until everything queued so far has been answered."""
        await self.ask(lambda _: None)

    def close(self) -> None:
        self._jobs.put(None)

    # On the stream's thread.

    def _work(self, warm: threading.Event) -> None:
        warm.wait()
        while (job := self._jobs.get()) and not self._loop.is_closed():
            job()

    def _transcribe(self, event: Input, sender: ServerConnection | None, arrival: float) -> None:
        outputs, cause = [], None
        try:
            outputs = self._transcriber.feed(event)
        except InputError as error:
            cause = str(error)
        except Exception as error:
            log.exception("Stream %s failed on %r.", self.name, event)
            cause = f"internal error: {error!r}"
        self._hand_over(outputs, cause, sender, arrival)

    def _hand_over(
        self, outputs: list[Output], cause: str | None, sender: ServerConnection | None, arrival: float
    ) -> None:
        messages = [(output, encode(output)) for output in outputs]
        self._loop.call_soon_threadsafe(self._announce, messages, cause, sender, arrival, self._transcriber.deadline)

    def _recall(self, client: ServerConnection, inputs: Callable[[], Inputs]) -> None:
        finals = recent_finals(self._transcriber.phrases())
        provisional = self._transcriber.provisional()[-limits.HELLO_PROVISIONAL_NOTES :]
        self._loop.call_soon_threadsafe(self._greet, client, finals, provisional, inputs)

    # Back on the loop.

    def _announce(
        self,
        messages: list[tuple[Output, bytes]],
        cause: str | None,
        sender: ServerConnection | None,
        arrival: float,
        deadline: float | None,
    ) -> None:
        for output, message in messages:
            self.tell_all(message)
            if isinstance(output, Provisional):
                self.note_count += 1
                metrics.NOTES.inc()
                metrics.NOTE_LATENCY.observe(time.monotonic() - arrival)
            elif isinstance(output, Release):
                self._releases.append(output)
            elif isinstance(output, Final):
                metrics.FINALS.inc()
        if cause is not None:
            metrics.ERRORS.inc()
            if sender:
                send([sender], encode(Error(cause)))
            else:
                log.warning("Stream %s: %s", self.name, cause)
        self._backlog -= 1
        if self._backlog <= limits.MAX_BACKLOG // 2:
            self._has_room.set()
        if not self._backlog and deadline is not None:
            self._await_silence(deadline)

    def _await_silence(self, deadline: float) -> None:
        if self._silence:
            self._silence.cancel()
        delay = self.clock.wall_time(deadline) - time.monotonic()
        self._silence = self._loop.call_later(delay, self.feed, Tick(deadline))

    def _greet(
        self, client: ServerConnection, finals: list[Final], provisional: list[Reading], inputs: Callable[[], Inputs]
    ) -> None:
        if client in self.clients:
            open_notes = {note.id for note in provisional}
            hello = Hello(
                stream=self.name,
                caption=self.caption,
                note_count=self.note_count,
                finals=finals,
                provisional=provisional,
                releases=[release for release in self._releases if release.id in open_notes],
                inputs=inputs(),
            )
            send([client], encode(hello))
            self._listeners.add(client)
