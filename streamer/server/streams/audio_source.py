"""One source of sound on a stream."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np
from msgspec import Struct

from streamer.arrays import Array
from streamer.events import End, Input, Midi, Set, Sung, SungPhrase
from streamer.journal.audio import Recorder
from streamer.server import metrics
from streamer.server.messages import Level
from streamer.server.streams.clock import RESTART_SECONDS, StreamClock, TimeSource, Waiting
from streamer.server.streams.decoding import Decoding
from streamer.server.streams.queue import Job, JobQueue
from streamer.server.streams.shared import Shared

if TYPE_CHECKING:
    from streamer.singing import Singer

STALL_SECONDS = 2.0  # sound that stops coming for this long ends the phrase
GATHER_SECONDS = 0.035  # in company, smaller blocks wait for the next: waking the thread costs more than hearing them
PIECE_SECONDS = 0.25  # larger blocks are cut up, so that notes and matches come as they are heard
LEVEL_SECONDS, QUERY_SECONDS = 0.1, 0.5
SAMPLES_A_WEIGHT = 256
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
        self, stream: Destination, rate: int, percussive: bool, on_error: Callable[[str], None] | None
    ) -> None:
        from streamer.singing.singer import check_rate

        check_rate(rate)
        self._stream, self._rate, self._percussive, self._on_error = stream, rate, percussive, on_error
        self.source = TimeSource()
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
        self._singer = self._recorder = None
        self.in_phrase = self._left_out = False

    async def end_phrase(self) -> None:
        if len(self._gathered):
            await self._hear()
        if singer := self._singer:
            await self._pass_on(singer, await self._stream.decoding.in_thread(partial(self._watched, singer.end)), None)
        self.in_phrase = self._left_out = False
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
        if self._singer and max(self._singer.time, self._heard_until) < stream.clock.latest - RESTART_SECONDS:
            await self.end_phrase()  # others have played on
            self.start_afresh()
        if not (singer := self._singer):
            start = self._start_of(samples, arrival)
            singer = self._singer = await stream.decoding.in_thread(
                partial(stream.shared.new_singer, self._rate, start, self._percussive, stream.set_to)
            )
            self._recorder = Recorder(stream.shared.store, self._rate) if stream.shared.keep_audio else None
        for at in range(0, len(samples), size):
            piece = samples[at : at + size]
            events = await self._listen(singer, piece)
            metrics.AUDIO_SECONDS.inc(len(piece) / self._rate)
            stream.clock.heard(self.source, singer.time, arrival)
            await self._pass_on(singer, events, arrival)
            if (now := time.perf_counter()) >= self._level_due:
                self._level_due = max(self._level_due + LEVEL_SECONDS, now + LEVEL_SECONDS / 2)
                stream.publish(Level(singer.level))
            if self.in_phrase and singer.time >= self._query_due:
                await self._offer(singer, final=False)

    def _start_of(self, samples: Array, arrival: float) -> float:
        """On the stream's clock."""
        clock, again, self.hears_again, self._heard_until = self._stream.clock, self.hears_again, False, -math.inf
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
                self.in_phrase = self._left_out = False
                self.on_phrase_end()

    async def _offer(self, singer: "Singer", final: bool) -> None:
        stream, self._query_due = self._stream, singer.time + QUERY_SECONDS
        if (matcher := stream.shared.matcher) and (query := await stream.decoding.in_thread(singer.query)):
            matcher.offer(stream.name, query, final, stream.publish)
