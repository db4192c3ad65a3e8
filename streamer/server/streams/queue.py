"""One stream's jobs, done in order on the event loop, with turns for the other streams between them."""

import asyncio
import contextlib
import logging
import types
from collections import deque
from collections.abc import Callable, Coroutine, Generator
from functools import partial
from typing import Any

from streamer.server import limits

BEHIND = 32  # more events than any chord: the stream is being sent a piece at once, or a flood
Steps = Coroutine[Any, Any, None]
Job = Callable[[], Steps]
FAILED = "A stream failed at one of its jobs, and goes on with the next."
log = logging.getLogger(__name__)


class JobQueue:
    def __init__(self, spare_turn: asyncio.Lock, rest: Callable[[], None]) -> None:
        """Streams that are behind take one turn between them, `spare_turn`. `rest` follows the last job."""
        self.backlog = 0  # the weights of the jobs not yet done
        self.closed = False
        self._spare_turn, self._rest = spare_turn, rest
        self._jobs: deque[tuple[Job, int]] = deque()
        self._holding = False
        self._begun: tuple[Callable[[], Any], int] | None = None  # a job that `run_held` could not finish
        self._has_work, self._has_room = asyncio.Event(), asyncio.Event()
        self._task = asyncio.create_task(self._work())

    @property
    def waiting(self) -> bool:
        """Whether another job follows the one in hand."""
        return bool(self._jobs)

    @property
    def behind(self) -> bool:
        return len(self._jobs) > BEHIND

    @property
    def full(self) -> bool:
        return self.backlog >= limits.MAX_BACKLOG

    def put(self, job: Job, weight: int = 1, first: bool = False) -> None:
        """A weight is roughly the job's cost in MIDI messages."""
        if self.closed:
            return
        (self._jobs.appendleft if first else self._jobs.append)((job, weight))
        self.backlog += weight
        if not self._holding:
            self._has_work.set()

    def hold(self) -> bool:
        """If there is nothing else to do, keep the next few jobs for `run_held`, which must follow with no await."""
        self._holding = not (self.backlog or self.closed)
        return self._holding

    def run_held(self) -> None:
        """A live note seldom awaits anything, and waking a task for it would cost a turn of the loop."""
        while self._jobs and not self._begun:
            job, weight = self._jobs.popleft()
            try:
                awaited = (steps := job()).send(None)
            except StopIteration:
                self.backlog -= weight
            except Exception:
                self.backlog -= weight
                log.exception(FAILED)
            else:
                self._begun = partial(_carry_on, steps, awaited), weight
        self._holding = False
        if self._begun:
            self._has_work.set()
        else:
            self._rest()

    async def room(self) -> None:
        """Hold back a sender that is far ahead of the decoder."""
        if self.full:
            self._has_room.clear()
            await self._has_room.wait()

    def close(self) -> None:
        self._task.cancel()
        self._jobs.clear()
        self.backlog, self.closed = 0, True
        self._has_room.set()

    async def _work(self) -> None:
        while True:
            await self._has_work.wait()
            (job, weight), self._begun = self._begun or self._jobs.popleft(), None
            try:
                await job()
            except Exception:
                log.exception(FAILED)
            self.backlog -= weight
            if self.backlog <= limits.MAX_BACKLOG // 2:
                self._has_room.set()
            if self.behind:
                async with self._spare_turn:
                    await asyncio.sleep(0)
            elif self._jobs:
                await asyncio.sleep(0)
            else:
                self._has_work.clear()
                self._rest()


@types.coroutine
def _carry_on(steps: Steps, awaited: object) -> Generator[Any, Any, None]:
    """The rest of a job that was begun outside any task, and has stopped to await something."""
    with contextlib.suppress(Exception):  # the job itself learns of the failure when it goes on
        yield awaited
    yield from steps.__await__()
