"""One performer: a take, the jobs that wait for it, and its listeners."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec import Struct

from streamer.errors import InputError
from streamer.events import NOT_ONE_VOICE, Change, End, Input, Midi, Release, Set, SungPhrase, Tick
from streamer.inputs.channel import is_relevant
from streamer.journal.take import Take
from streamer.server import metrics
from streamer.server.messages import Caution, Hello, shortened
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.broadcast import Broadcast
from streamer.server.streams.client import Client
from streamer.server.streams.clock import StreamClock, TimeSource, Waiting
from streamer.server.streams.decoding import Decoding
from streamer.server.streams.delivery import Ledger, Ticket
from streamer.server.streams.hello import hello
from streamer.server.streams.keeper import TakeKeeper
from streamer.server.streams.numbered_sound import NumberedSound
from streamer.server.streams.queue import Job, JobQueue
from streamer.server.streams.shared import Shared
from streamer.transcriber.phrases.checks import check_message
from streamer.transcriber.pipeline import Pipeline
from streamer.wire import encode

CORRECTION_WEIGHT = 256
# How long messages may be held for others to join them: while more input waits, and releases on a crowded daemon.
CATCH_UP_SECONDS, RELEASE_SECONDS = 0.002, 0.12
LULL_SECONDS = 0.5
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
        self.used_at = time.perf_counter()
        self.audio_sources: list[AudioSource] = []
        self.numbered_sounds: dict[str, NumberedSound] = {}  # by the keys of their accounts
        self.loaded = asyncio.Event()  # the accounts are then up to date
        self.broadcast = Broadcast(partial(observe, self))
        self.work = JobQueue(shared.spare_turn, self._rest)
        self.decoding = Decoding(name, lambda: self.keeper.take, self.broadcast, self._collect_next)
        self.keeper: TakeKeeper = TakeKeeper(self, self.decoding.in_thread)
        self.ledger = Ledger(shared.store, name, self.keeper, self.broadcast)
        self._ticket: Ticket | None = None  # of the job in hand
        self._lull: Waiting | None = None
        self._silence: Waiting | None = None
        self._singer_awaited: Waiting | None = None
        self._waiting: set[asyncio.Event] = set()  # in `settle` or `ask`
        self._waiting_for_finals: list[asyncio.Event] = []
        self.put(self._load)

    @property
    def take(self) -> str | None:
        return self.keeper.id

    @property
    def set_to(self) -> Set:
        return self.ledger.set_to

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
        return self.keeper.saved and self.note_count == self.decoding.pipeline.finished_notes

    # Input.

    def play(
        self,
        data: tuple[int, ...],
        at: float | None = None,
        source: TimeSource | None = None,
        on_error: OnError | None = None,
    ) -> None:
        """Feed a MIDI message that was played at `at` on the clock of `time.perf_counter`, or else now."""
        self._put_midi(data, lambda arrival: self.clock.untimed(arrival if at is None else at), on_error, source)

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
            if self.keeper.lent_to and source is not self.keeper.lent_to:
                await self._change_take(None)
            await self.transcribe(Midi(stamp(arrival), data), arrival)

        arrival = time.perf_counter()
        if is_relevant(data):
            self.put(transcribe, on_error)
        else:
            metrics.IGNORED.inc()
            self.pass_over(on_error)

    def feed(self, event: Input, on_error: OnError | None = None) -> None:
        """Queue an event whose time, if it has one, is on the stream's clock."""
        job = self._end if isinstance(event, End) else partial(self.transcribe, event, time.perf_counter())
        job = partial(self._set, event) if isinstance(event, Set) else job
        self.put(job, on_error, CORRECTION_WEIGHT if isinstance(event, Change) else 1)

    def open_audio(
        self, rate: int, percussive: bool = False, on_error: OnError | None = None, sound: str = "auto"
    ) -> AudioSource:
        """A source of sound. Raises InputError for a bad rate, or a piano without its model."""
        self.audio_sources.append(AudioSource(self, rate, percussive, on_error, sound))
        return self.audio_sources[-1]

    def change_take(self, take: str | None, on_error: OnError | None = None) -> None:
        """Put the take away, and carry on with this one, or else with an empty one."""
        self.put(partial(self._change_take, take), on_error, CORRECTION_WEIGHT)

    def end_loan(self) -> None:
        """If the take is lent, put it away."""
        if self.keeper.lent_to:
            self.keeper.lent_to = None
            self.change_take(None)

    def discard_take(self, take: str) -> None:
        """Leave this take for an empty one, whether or not it could be saved."""
        self.put(partial(self._discard_take, take))

    def refuse(self, cause: str, on_error: OnError) -> None:
        """Answer with an error, after the answers to all earlier messages."""

        async def fail() -> None:
            raise InputError(cause)

        self.put(fail, on_error)

    def pass_over(self, on_error: OnError | None) -> None:
        """A numbered message that needs no job of its own is still acknowledged in its turn."""

        async def nothing() -> None:
            pass

        if isinstance(on_error, Ticket):
            self.put(nothing, on_error)

    def put(self, job: Job, on_error: OnError | None = None, weight: int = 1) -> None:
        self.work.put(partial(self._attempt, job, on_error), weight)

    # Output.

    def join(self, client: Client) -> None:
        """Send `hello`, then every later event, with nothing lost or repeated between the two."""

        async def greet() -> None:
            await self.decoding.await_ended_phrases()
            self.ledger.acknowledge()
            self.broadcast.greet(client, encode(self.ledger.hello_for(client, self._hello())))
            if account := self.ledger.accounts.get(client.account or ""):
                account.presence.greeted()

        self.clients.add(client)
        self.put(greet)

    def _hello(self) -> Hello:
        return hello(self.name, self.caption, self.set_to, self.keeper.take, self.broadcast.releases, self.shared)

    def _greet_again(self) -> None:
        self.broadcast.publish_each(self._hello(), self.ledger.hello_for)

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

    def finish(self, for_good: bool) -> None:
        """The daemon is stopping. End the open phrase, unless its player will carry on with it after a restart."""

        async def end() -> None:
            is_open = self.audio_sources or self.note_count > self.decoding.pipeline.finished_notes
            if is_open and (for_good or not (self.clock.player and self.clock.player.will_return)):
                await self._end()

        self.put(end)

    def close(self) -> None:
        self.work.close()
        self.broadcast.flush()
        self.decoding.close()
        self.ledger.acknowledge()
        self.ledger.close()
        self.keeper.close()
        self.loaded.set()
        for audio in self.audio_sources:
            audio.start_afresh()
        for timer in filter(None, (self._lull, self._silence, self._singer_awaited)):
            timer.cancel()
        for waiting in self._waiting:
            waiting.set()

    # Jobs, and what they may call.

    async def _attempt(self, job: Job, on_error: OnError | None) -> None:
        cause = None
        ticket = self._ticket = on_error if isinstance(on_error, Ticket) else None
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
            (on_error or partial(log.warning, "Stream %s: %s", self.name))(shortened(cause))
        if ticket:
            self.ledger.finish(ticket)
        self.decoding.review()
        if self._waiting_for_finals and not self.decoding.pipeline.owes_final:
            self.broadcast.flush()
            while self._waiting_for_finals:
                self._waiting_for_finals.pop().set()

    async def transcribe(self, event: Input, arrival: float) -> None:
        outputs = await self.decoding.feed(
            event, hurried := self.hurried, self._ticket.receipt if self._ticket else None
        )
        if isinstance(event, End | Tick):
            self.clock.pause()
        self.note_count = self.decoding.pipeline.note_count
        can_wait = self.shared.crowded and all(isinstance(output, Release) for output in outputs)
        self.broadcast.announce(outputs, RELEASE_SECONDS if can_wait else CATCH_UP_SECONDS * self.work.waiting)
        if isinstance(event, Change):
            changed = self.decoding.pipeline.changed
            self.broadcast.publish_each(changed, self._ticket.numbered if self._ticket else lambda *_: changed)
        if isinstance(event, SungPhrase) and event.chords:
            self.publish(Caution(NOT_ONE_VOICE))
        self.decoding.measure(outputs, arrival, hurried)

    async def _set(self, named: Set) -> None:
        """It is the stream's, and no part of any take."""
        self.decoding.pipeline.feed(named)
        if named != self.set_to:
            self.ledger.set_to = named
            self.ledger.save()
        for audio in self.audio_sources:
            if not (audio.in_phrase or audio.lag):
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
            self._silence = None
        if not self._lull:  # the deadline is seconds away, and too dear to work out after every key
            self._lull = asyncio.get_running_loop().call_later(LULL_SECONDS, self._await_silence)

    def _await_silence(self) -> None:
        self._lull = None
        if not self.work.backlog and (deadline := self.decoding.pipeline.deadline) is not None:
            delay = self.clock.wall_time(deadline) - time.perf_counter()
            self._silence = asyncio.get_running_loop().call_later(delay, self._await_player, deadline)

    def _await_player(self, deadline: float) -> None:
        self._silence = (self.clock.player or TimeSource()).once_heard_out(partial(self._tick, deadline))

    def _tick(self, deadline: float) -> None:
        if not (self.work.backlog or any(audio.lag for audio in self.audio_sources)):  # such a source ticks by itself
            self.feed(Tick(deadline))

    # Jobs that change the take.

    async def _load(self) -> None:
        await self.shared.warm.wait()
        try:
            try:
                self.decoding.pipeline.feed(self.set_to)
            except InputError as error:
                log.warning("Stream %s is no longer set: %s", self.name, error)
                self.ledger.set_to = Set()
            await self.keeper.load()
            self.ledger.restore(self.keeper.take.receipts)
            if account := self.ledger.accounts.get(self.keeper.take.resumed or ""):
                self.clock.player = account.keys
                self._singer_awaited = account.presence.once_heard_out(self._end_forsaken_song)
        finally:
            self.loaded.set()

    def _end_forsaken_song(self) -> None:
        """Silence does not end a sung phrase: its singer does, if one has come back."""
        if not self.audio_sources and self.decoding.pipeline.deadline is None:
            self.feed(End())

    async def _start_again(self) -> None:
        if self.keeper.saved:
            self.ledger.acknowledge()
            await self.keeper.reload()
            self._greet_again()

    async def _change_take(self, id: str | None) -> None:
        await self.keeper.change(id)
        self._greet_again()

    async def _discard_take(self, id: str) -> None:
        if id == self.take:
            await self.keeper.discard()
            self._greet_again()

    # For the keeper.

    async def leave_take(self) -> None:
        ticket, self._ticket = self._ticket, None  # its message has had its effect only once the take has changed
        await self._end()
        self._ticket = ticket
        await self.decoding.await_phrases()
        if any(account.done for account in self.ledger.accounts.values()):
            self.ledger.save()  # as their receipts go with the take

    def begin_take(self, take: Take) -> None:
        self.note_count, self.clock = take.pipeline.note_count, StreamClock()
        if take.left_off:
            self.clock.resume(*take.left_off, time.perf_counter())
        take.pipeline.feed(self.set_to)
        self.broadcast.releases.clear()
        for audio in self.audio_sources:
            audio.start_afresh()
