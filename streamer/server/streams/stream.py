"""One performer: a take, the jobs that wait for it, and its listeners."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec import Struct

from streamer.errors import InputError, naming
from streamer.events import NOT_ONE_VOICE, Change, End, Input, Midi, Release, Set, SungPhrase, Tick
from streamer.inputs.channel import is_relevant
from streamer.journal.take import Take
from streamer.server import metrics
from streamer.server.messages import Caution, Hello
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.broadcast import Broadcast
from streamer.server.streams.client import Client
from streamer.server.streams.clock import StreamClock, TimeSource
from streamer.server.streams.decoding import Decoding
from streamer.server.streams.hello import hello
from streamer.server.streams.queue import Job, JobQueue
from streamer.server.streams.shared import Shared
from streamer.transcriber.phrases.checks import check_message
from streamer.transcriber.pipeline import Pipeline
from streamer.wire import encode

CORRECTION_WEIGHT = 256
# How long messages may be held for others to join them: while more input waits, and releases on a crowded daemon.
CATCH_UP_SECONDS, RELEASE_SECONDS = 0.002, 0.06
T = TypeVar("T")
OnError = Callable[[str], None]
log = logging.getLogger(__name__)


class Stream:
    """Call from the event loop. What is fed is transcribed in the order given, and refusals go to its `on_error`."""

    def __init__(self, name: str, shared: Shared, observe: Callable[["Stream", Struct, bytes], None]) -> None:
        self.name, self.shared = name, shared
        self.caption = ""  # a line about what is being played, for people
        self.clock = StreamClock()
        self.note_count = 0
        self.set_to = Set()
        self.lent_to: TimeSource | None = None  # the take is this source's alone, and is put away when another plays
        self.used_at = time.perf_counter()
        self.audio_sources: list[AudioSource] = []
        self.broadcast = Broadcast(partial(observe, self))
        self.work = JobQueue(shared.spare_turn, self._rest)
        self.decoding = Decoding(name, self._open_take(None), self.broadcast, self._collect_next)
        self._silence: asyncio.TimerHandle | None = None
        self._waiting: set[asyncio.Event] = set()  # in `settle` or `ask`
        self._waiting_for_finals: list[asyncio.Event] = []
        self.put(self._load)

    @property
    def take(self) -> str | None:
        return self.decoding.take.writer.take

    @property
    def clients(self) -> set[Client]:
        return self.broadcast.clients

    @property
    def hurried(self) -> bool:
        """Whether input is coming faster than real time."""
        return self.clock.hurried or self.work.behind

    @property
    def idle(self) -> bool:
        """Whether the stream could leave memory, with nothing lost and nobody noticing."""
        if self.clients or self.audio_sources or self._waiting or self.work.backlog:
            return False
        return self.decoding.take.writer.saved and self.note_count == self.decoding.pipeline.finished_notes

    # Input.

    def play(self, data: tuple[int, ...], at: float | None = None, source: TimeSource | None = None) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `time.perf_counter`, or else now."""
        self._put_midi(data, lambda arrival: self.clock.untimed(arrival if at is None else at), None, source)

    def play_timed(self, data: tuple[int, ...], source: TimeSource, at: float, on_error: OnError | None = None) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `source`."""
        self._put_midi(data, lambda arrival: self.clock.timed(source, at, arrival), on_error, source)

    def _put_midi(
        self,
        data: tuple[int, ...],
        stamp: Callable[[float], float],
        on_error: OnError | None,
        source: TimeSource | None,
    ) -> None:
        """It is stamped when its turn comes, as the take, and so the clock, may change before then."""

        async def transcribe() -> None:
            check_message(data)
            if self.lent_to and source is not self.lent_to:
                await self._change_take(None)
            await self.transcribe(Midi(stamp(arrival), data), arrival)

        arrival = time.perf_counter()
        if is_relevant(data):
            self.put(transcribe, on_error)
        else:
            metrics.IGNORED.inc()

    def feed(self, event: Input, on_error: OnError | None = None) -> None:
        """Queue an event whose time, if it has one, is on the stream's clock."""
        job = self._end if isinstance(event, End) else partial(self.transcribe, event, time.perf_counter())
        job = partial(self._set, event) if isinstance(event, Set) else job
        self.put(job, on_error, CORRECTION_WEIGHT if isinstance(event, Change) else 1)

    def open_audio(self, rate: int, percussive: bool = False, on_error: OnError | None = None) -> AudioSource:
        """A source of sound. Raises InputError for a bad rate."""
        self.audio_sources.append(AudioSource(self, rate, percussive, on_error))
        return self.audio_sources[-1]

    def change_take(self, take: str | None, on_error: OnError | None = None) -> None:
        """Put the take away, and carry on with this one, or else with an empty one."""
        self.put(partial(self._change_take, take), on_error, CORRECTION_WEIGHT)

    def end_loan(self) -> None:
        """If the take is lent, put it away."""
        if self.lent_to:
            self.lent_to = None
            self.change_take(None)

    def discard_take(self, take: str) -> None:
        """Leave this take for an empty one, whether or not it could be saved."""
        self.put(partial(self._discard_take, take))

    def refuse(self, cause: str, on_error: OnError) -> None:
        """Answer with an error, after the answers to all earlier messages."""

        async def fail() -> None:
            raise InputError(cause)

        self.put(fail, on_error)

    def put(self, job: Job, on_error: OnError | None = None, weight: int = 1) -> None:
        self.work.put(partial(self._attempt, job, on_error), weight)

    # Output.

    def join(self, client: Client) -> None:
        """Send `hello`, then every later event, with nothing lost or repeated between the two."""

        async def greet() -> None:
            await self.decoding.await_ended_phrases()
            self.broadcast.greet(client, encode(self._hello()))

        self.clients.add(client)
        self.put(greet)

    def _hello(self) -> Hello:
        return hello(self.name, self.caption, self.set_to, self.decoding.take, self.broadcast.releases, self.shared)

    def publish(self, event: Struct) -> None:
        """Send a message of any kind to the listeners and the hub's observers."""
        self.broadcast.publish([event])

    async def settle(self) -> None:
        """Wait until everything queued so far has been answered. Later notes do not wait meanwhile."""

        async def arrive() -> None:
            self._waiting_for_finals.append(settled)

        await self._wait(settled := asyncio.Event(), arrive)

    async def ask(self, question: Callable[[Pipeline], T]) -> T:
        """Read from the pipeline, once everything queued so far has been answered."""

        async def answer() -> None:
            answered.set()
            answers.append(question(self.decoding.pipeline))

        answers: list[T] = []
        await self.settle()
        await self._wait(answered := asyncio.Event(), answer)
        if not answers:
            raise InputError(f"stream {self.name} cannot answer")
        return answers[0]

    async def _wait(self, done: asyncio.Event, job: Job) -> None:
        if not self.work.closed:
            self._waiting.add(done)
            self.put(job)
            try:
                await done.wait()
            finally:
                self._waiting.discard(done)

    def save(self) -> None:
        """Try again to write what the disk refused."""
        if self.decoding.journal_problem and not self.work.backlog:
            self._collect_next()

    def close(self) -> None:
        self.work.close()
        self.broadcast.flush()
        self.decoding.close()
        for audio in self.audio_sources:
            audio.start_afresh()
        if self._silence:
            self._silence.cancel()
        for waiting in self._waiting:
            waiting.set()

    # Jobs, and what they may call.

    async def _attempt(self, job: Job, on_error: OnError | None) -> None:
        cause = None
        try:
            try:
                await job()
            except InputError as error:
                cause = str(error)
                await self.decoding.await_ended_phrases()
        except Exception as error:
            log.exception("Stream %s failed, and starts again from its journal.", self.name)
            cause = f"internal error: {error!r}"
            await self._start_again()
        if cause is not None:
            metrics.ERRORS.inc()
            self.broadcast.flush()
            (on_error or partial(log.warning, "Stream %s: %s", self.name))(cause)
        self.decoding.review()
        if self._waiting_for_finals and not self.decoding.pipeline.owes_final:
            self.broadcast.flush()
            while self._waiting_for_finals:
                self._waiting_for_finals.pop().set()

    async def transcribe(self, event: Input, arrival: float) -> None:
        outputs = await self.decoding.feed(event, hurried := self.hurried)
        if isinstance(event, End | Tick):
            self.clock.pause()
        self.note_count = self.decoding.pipeline.note_count
        can_wait = self.shared.crowded and all(isinstance(output, Release) for output in outputs)
        self.broadcast.announce(outputs, RELEASE_SECONDS if can_wait else CATCH_UP_SECONDS * self.work.waiting)
        if isinstance(event, SungPhrase) and event.chords:
            self.publish(Caution(NOT_ONE_VOICE))
        self.decoding.measure(outputs, arrival, hurried)

    async def _set(self, named: Set) -> None:
        """It is the stream's, and no part of any take."""
        self.decoding.pipeline.feed(named)
        self.set_to = named
        for audio in self.audio_sources:
            if not audio.in_phrase:
                audio.start_afresh()
        self.publish(named)

    async def _end(self) -> None:
        for audio in self.audio_sources.copy():
            await audio.end_phrase()
        await self.transcribe(End(), time.perf_counter())

    def _collect_next(self) -> None:
        self.work.put(partial(self._attempt, self.decoding.collect, None), first=True)

    def _rest(self) -> None:
        """With nothing more to do, wait for silence to end the phrase."""
        self.used_at = time.perf_counter()
        if self._silence:
            self._silence.cancel()
        if (deadline := self.decoding.pipeline.deadline) is not None:
            delay = self.clock.wall_time(deadline) - self.used_at
            self._silence = asyncio.get_running_loop().call_later(delay, self._tick, deadline)

    def _tick(self, deadline: float) -> None:
        if not self.work.backlog:
            self.feed(Tick(deadline))

    # Jobs that change the take.

    async def _load(self, take: str | None = None) -> None:
        await self.shared.warm.wait()
        if take := take or self.shared.store.current(self.name):
            try:
                self._adopt(await self._open(take))
            except Exception as error:
                log.warning("Stream %s starts a new take: %s", self.name, error)

    async def _start_again(self) -> None:
        """The pipeline may have been left halfway through a change, but the journal is sound."""
        if self.decoding.take.writer.saved:
            take = self.take
            self._adopt(self._open_take(None))
            await self._load(take)
            self.publish(self._hello())

    async def _change_take(self, id: str | None) -> None:
        if id is None or id != self.take:
            take, writer = await self._open(id), self.decoding.take.writer
            try:
                await self._end()
                await self.decoding.await_phrases()
                writer.flush(insist=True)
                if writer.problem:
                    raise InputError(f"{writer.problem}; make room, or export it and delete it")
                with naming("the take cannot be changed"):
                    self.shared.store.set_current(self.name, id)
            except BaseException:
                take.writer.close()
                raise
            self._adopt(take)
        self.publish(self._hello())

    async def _discard_take(self, id: str) -> None:
        if id == self.take:
            await self._end()
            await self.decoding.await_phrases()
            self._adopt(self._open_take(None))
            self.publish(self._hello())

    def _open_take(self, take: str | None) -> Take:
        return self.shared.open_take(self.name, take, lambda: self.hurried)

    async def _open(self, take: str | None) -> Take:
        return await self.decoding.in_thread(partial(self._open_take, take))

    def _adopt(self, take: Take) -> None:
        self.decoding.take.writer.close()
        self.lent_to = None
        self.decoding.take, self.note_count, self.clock = take, take.pipeline.note_count, StreamClock()
        if take.left_off:
            self.clock.resume(*take.left_off, time.perf_counter())
        take.pipeline.feed(self.set_to)
        self.broadcast.releases.clear()
        for audio in self.audio_sources:
            audio.start_afresh()
