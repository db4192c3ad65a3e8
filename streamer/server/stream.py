"""One performer: a take, the jobs that wait for it, and its audience.

A live note takes half a millisecond, and is decoded on the event loop: among many streams, handing it to a thread
costs more than that. Whatever is slower runs on the stream's own thread, or with the finishers.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from msgspec import Struct

from streamer.errors import InputError
from streamer.events import Correct, End, Input, Midi, Output, Provisional, Release, Sung, SungPhrase, Tick, Undo
from streamer.inputs.channel import is_relevant
from streamer.inputs.files import naming
from streamer.journal.take import Take
from streamer.server import limits, metrics
from streamer.server.audience import Audience
from streamer.server.clock import Source, StreamClock
from streamer.server.history import recent_finals
from streamer.server.listeners import Listener
from streamer.server.messages import Hello, JournalState
from streamer.server.voice import Voice
from streamer.server.worklist import Job, Worklist
from streamer.transcriber import Transcriber
from streamer.transcriber.checks import check_message
from streamer.transcriber.phrase import Phrase
from streamer.wire import encode

if TYPE_CHECKING:
    from streamer.server.hub import Hub

CORRECTION_WEIGHT = 256
MOST_CLOSINGS = 8  # notes wait once this many phrases do
# How long messages may be held for others to join them: while more input waits, and releases on a crowded daemon.
CATCH_UP_SECONDS, RELEASE_SECONDS = 0.002, 0.06
T = TypeVar("T")
OnError = Callable[[str], None]
log = logging.getLogger(__name__)


class Stream:
    """Call from the event loop. What is fed is transcribed, and answered, in the order given."""

    def __init__(self, name: str, hub: "Hub") -> None:
        self.name, self.hub = name, hub
        self.caption = ""  # a line about what is being played, for people
        self.clock = StreamClock()
        self.note_count = 0
        self.played_at = -math.inf  # on the wall
        self.used_at = time.monotonic()
        self.journal_problem: str | None = None
        self.voices: list[Voice] = []
        self.audience = Audience(partial(hub.observe, self))
        self.work = Worklist(hub.spare_turn, self._rest)
        self._take = hub.open_take(name, None)
        self._thread = ThreadPoolExecutor(1, f"stream {name}")
        self._loop = asyncio.get_running_loop()
        self._silence: asyncio.TimerHandle | None = None
        self._watched: Future[Phrase] | None = None
        self._waiting: set[asyncio.Future[None]] = set()  # callers of `settle`
        self._waiting_for_finals: list[asyncio.Future[None]] = []
        self._closed = False
        self.work.put(self._load)

    @property
    def take(self) -> str | None:
        return self._take.writer.take

    @property
    def clients(self) -> set[Listener]:
        return self.audience.clients

    @property
    def hurried(self) -> bool:
        """Whether input is coming faster than real time."""
        return self.clock.hurried or self.work.behind

    @property
    def idle(self) -> bool:
        """Whether the stream could leave memory, with nothing lost and nobody noticing."""
        if self.clients or self.voices or self._waiting or self.work.backlog:
            return False
        return self._take.writer.saved and self._transcriber.note_count == self._transcriber.shelf.note_count

    @property
    def _transcriber(self) -> Transcriber:
        return self._take.transcriber

    # Input.

    def play(self, data: tuple[int, ...], at: float | None = None) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `time.monotonic`, or else now."""
        arrival = time.monotonic()
        self._put_midi(data, lambda: self.clock.untimed(arrival if at is None else at), None, arrival)

    def play_timed(self, data: tuple[int, ...], source: Source, at: float, on_error: OnError | None = None) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `source`."""
        arrival = time.monotonic()
        self._put_midi(data, lambda: self.clock.timed(source, at, arrival), on_error, arrival)

    def _put_midi(
        self, data: tuple[int, ...], stamp: Callable[[], float], on_error: OnError | None, arrival: float
    ) -> None:
        try:
            check_message(data)
        except InputError as error:
            self.refuse(str(error), on_error)
            return
        if is_relevant(data):
            self.put(lambda: self.transcribe(Midi(stamp(), data), arrival), on_error)
        else:
            metrics.IGNORED.inc()

    def feed(self, event: Input, on_error: OnError | None = None) -> None:
        """Queue an event whose time, if it has one, is on the stream's clock."""
        job = self._end if isinstance(event, End) else partial(self.transcribe, event, time.monotonic())
        self.put(job, on_error, CORRECTION_WEIGHT if isinstance(event, Correct | Undo) else 1)

    def open_voice(self, rate: int, percussive: bool = False, on_error: OnError | None = None) -> Voice:
        """A source of sound. Raises InputError for a bad rate."""
        return Voice(self, rate, percussive, on_error)

    def change_take(self, take: str | None, on_error: OnError | None = None) -> None:
        """Put the take away, and carry on with this one, or else with an empty one."""
        self.put(partial(self._change_take, take), on_error, CORRECTION_WEIGHT)

    def refuse(self, cause: str, on_error: OnError | None) -> None:
        """Answer with an error, after the answers to all earlier messages."""

        async def fail() -> None:
            raise InputError(cause)

        self.put(fail, on_error)

    def put(self, job: Job, on_error: OnError | None = None, weight: int = 1) -> None:
        if not self._closed:
            self.work.put(partial(self._attempt, job, on_error), weight)

    # Output.

    def join(self, client: Listener) -> None:
        """Send `hello`, then every later event, with nothing lost or repeated between the two."""

        async def greet() -> None:
            await self._await_ended_phrases()
            self.audience.greet(client, encode(self._hello()))

        self.clients.add(client)
        self.put(greet)

    def publish(self, event: Struct) -> None:
        """Send a message of any kind to the listeners and the hub's observers."""
        self.audience.publish([event])

    def tell_all(self, message: bytes) -> None:
        self.audience.tell([message])

    async def settle(self) -> None:
        """Wait until everything queued so far has been answered. Nothing else waits meanwhile."""

        async def arrive() -> None:
            self._waiting_for_finals.append(settled)

        await self._wait(settled := self._loop.create_future(), arrive)

    async def ask(self, question: Callable[[Transcriber], T]) -> T:
        """Read from the transcriber, once everything queued so far has been answered."""

        async def answer() -> None:
            try:
                answers.append(question(self._transcriber))
            finally:
                _resolve(answered)

        answers: list[T] = []
        await self.settle()
        await self._wait(answered := self._loop.create_future(), answer)
        if not answers:
            raise InputError(f"stream {self.name} cannot answer")
        return answers[0]

    async def _wait(self, done: asyncio.Future[None], job: Job) -> None:
        if not self._closed:
            self._waiting.add(done)
            self.put(job)
            try:
                await done
            finally:
                self._waiting.discard(done)

    def save(self) -> None:
        """Try again to write what the disk refused."""

        async def retry() -> None:
            self._take.save()

        if self.journal_problem and not self.work.backlog:
            self.put(retry)

    def close(self) -> None:
        self._closed = True
        self.work.close()
        self.audience.flush()
        if self._silence:
            self._silence.cancel()
        for waiting in self._waiting:
            _resolve(waiting)
        self._thread.shutdown(wait=False, cancel_futures=True)
        self._take.writer.close()

    # Jobs, and what they may call.

    async def _attempt(self, job: Job, on_error: OnError | None) -> None:
        try:
            await job()
        except Exception as error:
            cause = str(error)
            if not isinstance(error, InputError):
                log.exception("Stream %s failed.", self.name)
                cause = f"internal error: {error!r}"
            metrics.ERRORS.inc()
            await self._await_ended_phrases()
            if on_error:
                self.audience.flush()
                on_error(cause)
            else:
                log.warning("Stream %s: %s", self.name, cause)
        self._after_job()

    async def in_thread(self, work: Callable[[], T]) -> T:
        return await self._loop.run_in_executor(self._thread, work)

    async def transcribe(self, event: Input, arrival: float) -> None:
        transcriber, hurried = self._transcriber, self.hurried
        if isinstance(event, Correct | Undo | SungPhrase):
            await self._await_phrases()
            outputs = await self.in_thread(partial(self._take.feed, event))
            self._take.save()
        else:
            if hurried and isinstance(event, Midi | Sung):  # as from a file: each phrase follows the last one's final
                if transcriber.playing.silenced_by(event.time) is not None:
                    self._take.feed(Tick(event.time))
                if transcriber.overdue:
                    await self._await_phrases()
            if len(transcriber.closings.queue) >= MOST_CLOSINGS:
                await self._await_phrases()
            outputs = self._take.feed(event)
        if isinstance(event, End | Tick):
            self.clock.pause()
        self._announce(outputs, arrival, hurried)

    def _announce(self, outputs: list[Output], arrival: float, hurried: bool) -> None:
        self.note_count = self._transcriber.note_count
        within = CATCH_UP_SECONDS if self.work.waiting else 0.0
        if self.hub.crowded and all(isinstance(output, Release) for output in outputs):
            within = RELEASE_SECONDS
        self.audience.announce(outputs, within)
        for output in outputs:
            if isinstance(output, Provisional):
                self.played_at = time.monotonic()
                metrics.NOTES.inc()
                metrics.NOTE_LATENCY.observe(self.played_at - arrival)
                if not hurried:
                    metrics.LIVE_LATENCY.observe(self.played_at - arrival)
                if live := self._transcriber.playing.live:
                    metrics.KERNELS.observe(live.kernels)

    async def _end(self) -> None:
        for voice in self.voices.copy():
            await voice.end_phrase()
        await self.transcribe(End(), time.monotonic())

    async def _await_phrases(self) -> None:
        while pending := self._transcriber.closings.pending:
            with contextlib.suppress(Exception):  # collecting deals with it
                await asyncio.wrap_future(pending)
            await self._collect()

    async def _await_ended_phrases(self) -> None:
        if self._transcriber.closings.ended:
            await self._await_phrases()

    async def _collect(self) -> None:
        self.audience.announce(self._take.collect())

    def _after_job(self) -> None:
        closings, problem = self._transcriber.closings, self._take.writer.problem
        if closings.pending is not self._watched:
            self._watched = closings.pending
            if closings.pending:
                closings.pending.add_done_callback(self._on_written)
        if self._waiting_for_finals and not closings.ended:
            self.audience.flush()
            while self._waiting_for_finals:
                _resolve(self._waiting_for_finals.pop())
        if problem != self.journal_problem:
            self.journal_problem = problem
            log.log(logging.ERROR if problem else logging.INFO, "Stream %s: %s.", self.name, problem or "saved again")
            self.publish(JournalState(problem))

    def _on_written(self, _: object) -> None:
        """On a finisher's thread."""

        def collect_next() -> None:
            if not self._closed:
                self.work.put(partial(self._attempt, self._collect, None), first=True)

        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(collect_next)

    def _rest(self) -> None:
        """With nothing more to do, wait for silence to end the phrase."""
        self.used_at = time.monotonic()
        if self._silence:
            self._silence.cancel()
        if (deadline := self._transcriber.deadline) is not None:
            self._silence = self._loop.call_later(self.clock.wall_time(deadline) - self.used_at, self._tick, deadline)

    def _tick(self, deadline: float) -> None:
        if not self.work.backlog:
            self.feed(Tick(deadline))

    def _hello(self) -> Hello:
        provisional = self._transcriber.provisional()[-limits.HELLO_PROVISIONAL_NOTES :]
        open_notes = {note.id for note in provisional}
        return Hello(
            stream=self.name,
            caption=self.caption,
            take=self.take,
            journal_problem=self._take.writer.problem,
            library=self.hub.matcher is not None,
            note_count=self.note_count,
            finals=recent_finals(self._transcriber.shelf),
            provisional=provisional,
            releases=[release for release in self.audience.releases if release.id in open_notes],
            inputs=self.hub.inputs,
        )

    async def _load(self) -> None:
        await self.hub.warm.wait()
        if take := self.hub.store.current(self.name):
            try:
                self._adopt(await self.in_thread(partial(self.hub.open_take, self.name, take)))
            except InputError as error:
                log.warning("Stream %s starts a new take: %s", self.name, error)

    async def _change_take(self, id: str | None) -> None:
        if id is not None and id == self.take:
            self.publish(self._hello())
            return
        take = await self.in_thread(partial(self.hub.open_take, self.name, id))
        try:
            await self._end()
            await self._await_phrases()
            self._take.writer.flush(insist=True)
            if problem := self._take.writer.problem:
                raise InputError(f"{problem}; make room, or export it and delete it")
            with naming(self.hub.store.folder):
                self.hub.store.set_current(self.name, id)
        except BaseException:
            take.writer.close()
            raise
        self._adopt(take)
        self.publish(self._hello())

    async def discard_take(self, id: str) -> None:
        """A job: leave this take for an empty one, whether or not it could be saved."""
        if id != self.take:
            return
        await self._end()
        await self._await_phrases()
        self._adopt(self.hub.open_take(self.name, None))
        self.publish(self._hello())

    def _adopt(self, take: Take) -> None:
        self._take.writer.close()
        self._take, self.note_count, self.clock = take, take.transcriber.note_count, StreamClock()
        if take.left_off:
            self.clock.resume(*take.left_off, time.monotonic())
        self.audience.releases.clear()
        for voice in self.voices:
            voice.start_afresh()


def _resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)
