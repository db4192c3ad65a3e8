"""A source of sound while it is heard as a piano. The network runs in a worker process, so no stream waits for it."""

import asyncio
import contextlib
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial

import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.events import Midi
from streamer.piano.intervals import hear_window, warm_up
from streamer.piano.windows import Windows
from streamer.processes.lane import Lane


class PianoSource:
    """One window is with the worker at a time. `on_heard` is called when there is something to `collect`."""

    def __init__(self, rate: int, start: float, lane: Lane, patient: bool, on_heard: Callable[[], None]) -> None:
        self._windows, self._lane, self._patient, self._on_heard = Windows(rate, start), lane, patient, on_heard
        self._rate, self._count = rate, 0
        self._hearing: asyncio.Task[Array] | None = None
        self._warming = asyncio.create_task(self._warm_up())  # while the first window's sound is coming
        self.start = self.last_played = start

    @property
    def time(self) -> float:
        """Where the sound has come to."""
        return self.start + self._count / self._rate

    @property
    def settled(self) -> float:
        """Where the events have come to."""
        return self._windows.settled

    @property
    def busy(self) -> bool:
        return self._hearing is not None

    @property
    def ready(self) -> bool:
        return self._hearing is not None and self._hearing.done()

    def add(self, samples: Array) -> None:
        self._count += len(samples)
        self._windows.add(samples)
        self._go_on()

    def end(self) -> None:
        """No more sound follows. Collect until it is no longer `busy`."""
        self._windows.add(np.empty(0, np.float32), last=True)
        self._go_on()

    async def collect(self) -> list[Midi]:
        """Wait for the window in hand."""
        assert self._hearing
        events, self._hearing = self._windows.join(await self._hearing), None
        self.last_played = events[-1].time if events else self.last_played
        self._go_on()
        return events

    def cancel(self) -> None:
        for task in filter(None, (self._warming, self._hearing)):
            task.cancel()

    async def _warm_up(self) -> None:
        with contextlib.suppress(InputError, BrokenExecutor):  # the first window will say so
            await self._lane.run(warm_up)

    async def _hear(self, window: Array) -> Array:
        await self._warming
        return await self._lane.run(partial(hear_window, window))

    def _go_on(self) -> None:
        if not self._hearing and (window := self._windows.cut(self._patient)) is not None:
            self._hearing = asyncio.create_task(self._hear(window))
            self._hearing.add_done_callback(lambda _: self._on_heard())
