"""A stream's take at work: each event decoded in the right place, and its answers announced.

A live note takes a fraction of a millisecond, and is decoded on the event loop: among many streams, threads would
spend longer passing the GIL around. Whatever is slower runs on the stream's own thread, or with the finalisers.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from streamer.events import Change, Input, Midi, Output, Provisional, Sung, SungPhrase, Tick
from streamer.journal.records import Receipt
from streamer.journal.take import Take
from streamer.server import metrics
from streamer.server.messages import JournalState
from streamer.server.streams.broadcast import Broadcast
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.pipeline import Pipeline

MOST_PENDING = 8  # notes wait once this many phrases do
T = TypeVar("T")
log = logging.getLogger(__name__)


class Decoding:
    """Use from the stream's jobs, one at a time. `on_written` is called on the loop when there is more to `collect`."""

    def __init__(
        self, name: str, take: Callable[[], Take], broadcast: Broadcast, on_written: Callable[[], None]
    ) -> None:
        self._name, self._take, self._broadcast, self._on_written = name, take, broadcast, on_written
        self.played_at = -math.inf  # on the wall
        self.journal_problem: str | None = None  # as announced
        self._thread = ThreadPoolExecutor(1, f"stream {name}")
        self._loop = asyncio.get_running_loop()
        self._watched: Future[list[Phrase]] | None = None

    @property
    def pipeline(self) -> Pipeline:
        return self._take().pipeline

    async def in_thread(self, work: Callable[[], T]) -> T:
        return await self._loop.run_in_executor(self._thread, work)

    async def feed(self, event: Input, hurried: bool, receipt: Receipt | None) -> list[Output]:
        """Input that is `hurried` is treated as a file is: each phrase follows the final reading of the last."""
        pipeline = self.pipeline
        if isinstance(event, Change | SungPhrase):
            await self.await_phrases()
            outputs = await self.in_thread(partial(self._take().feed, event, receipt))
            self._take().save()
            return outputs
        if hurried and isinstance(event, Midi | Sung):
            if pipeline.silenced_by(event.time):
                self._take().feed(Tick(event.time))
            if pipeline.overdue:
                await self.await_phrases()
            if course := pipeline.awaited_course(event.time):
                with contextlib.suppress(Exception):  # the note then does without
                    await asyncio.wrap_future(course)
        if pipeline.pending_count >= MOST_PENDING:
            await self.await_phrases()
        return self._take().feed(event, receipt)

    def measure(self, outputs: list[Output], arrival: float, hurried: bool) -> None:
        for output in outputs:
            if isinstance(output, Provisional):
                self.played_at = time.perf_counter()
                metrics.NOTES.inc()
                metrics.NOTE_LATENCY.observe(self.played_at - arrival)
                if not hurried:
                    metrics.LIVE_LATENCY.observe(self.played_at - arrival)
                if kernels := self.pipeline.kernels:
                    metrics.KERNELS.observe(kernels)

    async def collect(self) -> None:
        self._broadcast.announce(self._take().collect())

    async def await_phrases(self) -> None:
        while pending := self.pipeline.writing:
            with contextlib.suppress(Exception):  # collecting deals with it
                await asyncio.wrap_future(pending)
            await self.collect()

    async def await_ended_phrases(self) -> None:
        if self.pipeline.owes_final:
            await self.await_phrases()

    def review(self) -> None:
        """After each job: look out for the phrase that is being written, and report a change in the journal's state."""
        pending, problem = self.pipeline.writing, self._take().writer.problem
        if pending and pending is not self._watched:
            pending.add_done_callback(self._wake)
        self._watched = pending
        if problem != self.journal_problem:
            self.journal_problem = problem
            log.log(logging.ERROR if problem else logging.INFO, "Stream %s: %s.", self._name, problem or "saved again")
            self._broadcast.publish([JournalState(problem)])

    def _wake(self, _: object) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._on_written)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
