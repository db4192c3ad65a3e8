"""One source of sound on a stream."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np
from msgspec import Struct

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.events import End, Input, Midi, Set, Sung, SungPhrase, Tick
from streamer.journal.audio import Recorder
from streamer.listening.cautions import FALLING_BEHIND, NO_PIANO_MODEL, SPEECH, check_audible, check_samples, is_speech
from streamer.listening.watch import PianoWatch
from streamer.piano.weights import is_fetched
from streamer.server import metrics
from streamer.server.messages import Caution, Level, Progress
from streamer.server.streams.clock import RESTART_SECONDS, StreamClock, TimeSource, Waiting
from streamer.server.streams.decoding import Decoding
from streamer.server.streams.piano_source import PianoSource
from streamer.server.streams.queue import Job, JobQueue
from streamer.server.streams.shared import Shared

if TYPE_CHECKING:
    from streamer.singing import Query, Singer

STALL_SECONDS = 2.0  # sound that stops coming for this long ends the phrase
GATHER_SECONDS = 0.035  # in company, smaller blocks wait for the next: waking the thread costs more than hearing them
PIECE_SECONDS = 0.25  # larger blocks are cut up, so that notes and matches come as they are heard
LEVEL_SECONDS, QUERY_SECONDS = 0.1, 0.5
SAMPLES_A_WEIGHT = 256
# Seconds by which a piano's notes may lag: before the user is told, and before the sender is held back.
BEHIND_SECONDS, FURTHEST_BEHIND = 10.0, 120.0
PIANO_LEFT_SECONDS = 30.0  # after so long without a note, sound that was not named may be a voice again
SAME_EVENT_SECONDS = 0.02  # sound that is heard again is cut into other frames


class Destination(Protocol):
    """What an audio source needs of its stream."""

    name: str
    shared: Shared
    clock: StreamClock
    work: JobQueue
    decoding: Decoding
    audio_sources: list["AudioSource"]

    @property
    def set_to(self) -> Set: ...
    @property
    def take(self) -> str | None: ...
    @property
    def hurried(self) -> bool: ...
    def put(self, job: Job, on_error: Callable[[str], None] | None = None, weight: int = 1) -> None: ...
    def publish(self, event: Struct) -> None: ...
    async def transcribe(self, event: Input, arrival: float) -> None: ...


class AudioSource:
    """A stream is one performer: while one source is in a phrase, a phrase that another begins is left out."""

    def __init__(
        self, stream: Destination, rate: int, percussive: bool, on_error: Callable[[str], None] | None, sound: str
    ) -> None:
        from streamer.singing.singer import check_rate

        check_rate(rate)
        check_audible(sound, percussive)
        self._sound, self._is_piano = "voice" if percussive else sound, sound == "piano"
        self.seconds: float | None = None  # the length of a file, whose progress is then announced
        self._piano: PianoSource | None = None
        self._watch = PianoWatch(rate)
        self._resumed = self._behind = self._told_of_model = False
        self._stream, self._rate, self._percussive, self._on_error = stream, rate, percussive, on_error
        self.source = TimeSource()
        self.searched = bool(stream.shared.matcher) and not percussive  # whether its singing gets `match` messages
        self._answered: bool | None = None  # whether the singing since the last `end`, if any, has had its last one
        self.on_phrase_end: Callable[[], None] = lambda: None  # all that has been heard is then in the journal
        self.hears_again = False  # whether its first samples were heard before the daemon restarted
        self._heard_until = -math.inf
        self._time: float | None = None  # of the first gathered sample, on the source's clock
        self._singer: Singer | None = None
        self._recorder: Recorder | None = None
        self._stall: Waiting | None = None
        self._gathered = np.empty(0, np.float32)
        self._level_due = self._query_due = self._arrival = 0.0
        self._left_out = self._tapped = False
        self.in_phrase = False

    @property
    def lag(self) -> float:
        """The seconds of a piano's sound whose notes are still to come."""
        return self._piano.time - self._piano.settled if self._piano else 0.0

    def sing(self, samples: Array, at: float | None = None, on_error: Callable[[str], None] | None = None) -> None:
        """Take mono float32 samples, which must not be changed afterwards. They begin `at` on the source's clock."""
        job = partial(self._gather, samples, time.perf_counter(), at)
        self._stream.put(job, on_error or self._on_error, 1 + len(samples) // SAMPLES_A_WEIGHT)
        if self._stall:
            self._stall.cancel()
        self._stall = asyncio.get_running_loop().call_later(STALL_SECONDS, self._on_stall)

    def close(self) -> None:
        """End the phrase, after what has been sung so far."""

        async def leave() -> None:
            try:
                await self._fall_silent()
            finally:
                self.start_afresh()
                self._stream.audio_sources.remove(self)

        if self._stall:
            self._stall.cancel()
        self._stream.put(leave, self._on_error)

    def _on_stall(self) -> None:
        if self._stream.work.backlog:  # the sender may be waiting for us
            self._stall = asyncio.get_running_loop().call_later(STALL_SECONDS, self._on_stall)
        else:
            self._stall = self.source.once_heard_out(partial(self._stream.put, self._fall_silent, self._on_error))

    # In the stream's jobs.

    def start_afresh(self) -> None:
        """The next samples come at the stream's present."""
        if self._recorder:
            self._recorder.close()
        if self._piano:
            self._piano.cancel()
        self._singer = self._recorder = self._piano = None
        self._watch = PianoWatch(self._rate)
        self.in_phrase = self._left_out = False

    async def end_phrase(self) -> None:
        if len(self._gathered):
            await self._hear()
        if singer := self._singer:
            await self._pass_on(singer, await self._stream.decoding.in_thread(partial(self._watched, singer.end)), None)
        if self._answered is False:
            self._ask(None, final=True)
        self._answered = None
        if piano := self._piano:
            piano.end()
            while piano.busy:
                await self._collect(piano)
            self._piano = self._new_piano(piano.time)
        self._end_song()

    def _end_song(self) -> None:
        self.in_phrase = self._left_out = False
        self._watch = PianoWatch(self._rate)
        self.on_phrase_end()

    async def _fall_silent(self) -> None:
        await self.end_phrase()
        if self._tapped:
            self._tapped = False
            await self._stream.transcribe(End(), time.perf_counter())
        self._stream.clock.pause(self.source)

    async def _gather(self, samples: Array, arrival: float, at: float | None) -> None:
        self._time = self._time if len(self._gathered) else at
        self._gathered, self._arrival = np.concatenate([self._gathered, samples]), arrival
        if not self._stream.shared.in_company or len(self._gathered) >= GATHER_SECONDS * self._rate:
            await self._hear()

    async def _hear(self) -> None:
        samples, arrival, self._gathered = self._gathered, self._arrival, np.empty(0, np.float32)
        stream, size = self._stream, round(PIECE_SECONDS * self._rate)
        listener = self._singer or self._piano
        if listener and max(listener.time, self._heard_until) < stream.clock.latest - RESTART_SECONDS:
            await self.end_phrase()  # others have played on
            self.start_afresh()
        if not (self._singer or self._piano):
            await self._begin(self._start_of(samples, arrival))
            self._recorder = Recorder(stream.shared.store, self._rate) if stream.shared.keep_audio else None
        for at in range(0, len(samples), size):
            if piano := self._piano:
                await self._hear_piano(piano, samples[at : at + size], arrival)
            elif singer := self._singer:
                await self._hear_voice(singer, samples[at : at + size], arrival)

    async def _begin(self, start: float) -> None:
        stream = self._stream
        if self._is_piano:
            self._singer, self._piano = None, self._new_piano(start)
        else:
            new = partial(stream.shared.new_singer, self._rate, start, self._percussive, stream.set_to)
            self._singer, self._piano = await stream.decoding.in_thread(new), None

    def _count(self, samples: Array, until: float, level: float, arrival: float) -> None:
        metrics.AUDIO_SECONDS.inc(len(samples) / self._rate)
        self._stream.clock.heard(self.source, until, arrival)
        if (now := time.perf_counter()) >= self._level_due:
            self._level_due = max(self._level_due + LEVEL_SECONDS, now + LEVEL_SECONDS / 2)
            self._stream.publish(Level(level))

    async def _hear_voice(self, singer: "Singer", samples: Array, arrival: float) -> None:
        events = await self._listen(singer, samples)
        self._count(samples, singer.time, singer.level, arrival)
        self._answered = bool(self._answered) and not self.in_phrase
        await self._pass_on(singer, events, arrival)
        if self.in_phrase and singer.time >= self._query_due:
            await self._offer(singer, final=False)
        if self._sound == "auto":
            self._watch.add(samples, self.in_phrase)
            if self._watch.due and await self._stream.decoding.in_thread(self._watch.look):
                await self._turn_to_piano(singer)

    async def _turn_to_piano(self, singer: "Singer") -> None:
        """Take back the sung notes, and hear the phrase again. Not beside MIDI keys, whose speakers these may be."""
        stream, samples = self._stream, self._watch.samples
        if (has_keys := stream.decoding.pipeline.deadline is not None) and not self._resumed:
            return
        if not is_fetched():
            if not self._told_of_model:
                stream.publish(Caution(NO_PIANO_MODEL, "piano_model"))
            self._told_of_model = True
            return
        await stream.transcribe(SungPhrase([]), time.perf_counter())
        self._heard_until = singer.time if has_keys else self._heard_until
        self._piano = self._new_piano(singer.time - len(samples) / self._rate)
        self._piano.add(samples)
        self._singer, self._is_piano, self.in_phrase, self._watch = None, True, False, PianoWatch(self._rate)

    def _new_piano(self, start: float) -> PianoSource:
        async def collect() -> None:
            if self._piano and self._piano.ready:
                await self._collect(self._piano)

        on_heard = partial(self._stream.put, collect, self._on_error)
        return PianoSource(self._rate, start, self._stream.shared.piano_lane, self.seconds is not None, on_heard)

    async def _hear_piano(self, piano: PianoSource, samples: Array, arrival: float) -> None:
        stream = self._stream
        check_samples(samples)
        piano.add(samples)
        if self._recorder:
            await stream.decoding.in_thread(partial(self._recorder.add, stream.take, samples, piano.time))
        self._count(samples, piano.time, round(10 * math.log10(max(float(np.mean(samples**2)), 1e-10)), 1), arrival)
        if self.lag > BEHIND_SECONDS and not (self._behind or self.seconds or stream.clock.hurried):
            stream.publish(Caution(FALLING_BEHIND))
        self._behind = self.lag > (BEHIND_SECONDS / 2 if self._behind else BEHIND_SECONDS)
        if piano.ready or self.lag > FURTHEST_BEHIND:
            await self._collect(piano)
        if self._sound == "auto" and piano.settled - piano.last_played > PIANO_LEFT_SECONDS:
            await self.end_phrase()
            self._is_piano = False
            await self._begin(piano.time)

    async def _collect(self, piano: PianoSource) -> None:
        stream = self._stream
        try:
            events = await piano.collect()
        except (InputError, BrokenExecutor) as error:
            self._piano, self._is_piano, self._sound = None, False, "voice"
            cause = error if isinstance(error, InputError) else "its worker died, perhaps for want of memory"
            raise InputError(f"the piano cannot be heard, so this sound is now heard as a voice: {cause}") from None
        for event in events:
            if event.time > self._heard_until:
                self._tapped = True
                await stream.transcribe(event, time.perf_counter())
                await asyncio.sleep(0)
        if stream.decoding.pipeline.silenced_by(piano.settled):
            await stream.transcribe(Tick(piano.settled), time.perf_counter())
        if self.seconds:
            stream.publish(Progress(round(min(piano.settled - piano.start, self.seconds), 1), round(self.seconds, 1)))

    def _start_of(self, samples: Array, arrival: float) -> float:
        """On the stream's clock."""
        clock, again, self.hears_again, self._heard_until = self._stream.clock, self.hears_again, False, -math.inf
        self._resumed = again
        if self._time is None:
            return max(clock.latest, clock.now(arrival) - len(samples) / self._rate)
        if again and self.source.shift is not None:
            self._heard_until = clock.latest + SAME_EVENT_SECONDS
            return self._time + self.source.shift
        return clock.timed(self.source, self._time, arrival)

    async def _listen(self, singer: "Singer", samples: Array) -> list[Input]:
        """A phrase's end takes the singer some 60 ms. With nobody else to hold up, the loop can spare that."""
        stream, feed = self._stream, partial(self._feed, singer, samples)
        if not (stream.shared.in_company or stream.hurried or self._recorder):
            return feed()
        async with stream.shared.spare_thread if stream.hurried else contextlib.nullcontext():
            return await stream.decoding.in_thread(partial(self._watched, feed))

    def _feed(self, singer: "Singer", samples: Array) -> list[Input]:
        events = singer.feed(samples)
        if self._recorder:
            self._recorder.add(self._stream.take, samples, singer.time)
        return events

    def _watched(self, listen: Callable[[], list[Input]]) -> list[Input]:
        with self._stream.shared.watchdog.over(f"listening to the sound on stream {self._stream.name}"):
            return listen()

    async def _pass_on(self, singer: "Singer", events: list[Input], arrival: float | None) -> None:
        for event in events:
            if isinstance(event, Sung | SungPhrase) and not (self.in_phrase or self._left_out):
                self._left_out = any(audio.in_phrase for audio in self._stream.audio_sources)
                self.in_phrase, self._query_due = not self._left_out, singer.time + QUERY_SECONDS
            self._tapped |= isinstance(event, Midi)
            if not self._left_out and getattr(event, "time", math.inf) > self._heard_until:
                await self._stream.transcribe(event, arrival or time.perf_counter())
            if isinstance(event, SungPhrase):
                if self.in_phrase and event.notes:
                    await self._offer(singer, final=True)
                elif self.in_phrase:
                    self._ask(None, final=True)
                if event.notes and not event.chords and (query := singer.query()) and is_speech(query):
                    self._stream.publish(Caution(SPEECH))
                self._end_song()

    async def _offer(self, singer: "Singer", final: bool) -> None:
        self._query_due = singer.time + QUERY_SECONDS
        if self.searched:
            self._ask(await self._stream.decoding.in_thread(singer.query), final)

    def _ask(self, query: "Query | None", final: bool) -> None:
        self._answered = final
        if self.searched and (matcher := self._stream.shared.matcher):
            matcher.offer(self._stream.name, query, final, self._stream.publish)
