"""A few worker processes, for a coroutine to wait on."""

import asyncio
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from streamer.processes.workers import break_pool, process_pool, stop_pool

WORKERS = 2  # a worker starts only when it is needed
STARTING_GRACE_SECONDS = 60.0  # a worker that is ended while it starts would only have to start again
T = TypeVar("T")


class Lane:
    """Each worker is a pool of its own, so that ending an abandoned job ends no other."""

    def __init__(self, niceness: int, grace: float) -> None:
        self._niceness, self._grace = niceness, grace
        self._room = asyncio.Semaphore(WORKERS)
        self._idle: list[ProcessPoolExecutor] = []
        self._jobs: dict[asyncio.Task[Any], ProcessPoolExecutor] = {}

    async def run(self, work: Callable[[], T]) -> T:
        try:
            return await self._run(work)
        except BrokenExecutor:  # a worker has died, and perhaps those that are idle too
            for pool in self._idle:
                break_pool(pool)
            self._idle.clear()
            return await self._run(work)

    async def _run(self, work: Callable[[], T]) -> T:
        await self._room.acquire()
        grace = self._grace if self._idle or not self._grace else STARTING_GRACE_SECONDS
        try:
            pool = self._idle.pop() if self._idle else process_pool(1, niceness=self._niceness)
        except OSError:  # its locks are files, and a full disk is just when a score must be got out
            self._room.release()
            return await asyncio.to_thread(work)
        abandoned = asyncio.Event()
        job = asyncio.create_task(self._see_through(pool, work, abandoned, grace))
        self._jobs[job] = pool
        job.add_done_callback(self._finish)
        try:
            return await asyncio.shield(job)
        finally:
            abandoned.set()

    async def _see_through(
        self, pool: ProcessPoolExecutor, work: Callable[[], T], abandoned: asyncio.Event, grace: float
    ) -> T:
        # Submitting may start a process, which takes too long for the loop.
        submitted: Future[T] = await asyncio.to_thread(pool.submit, work)
        watch = asyncio.create_task(self._end_when(abandoned, pool, grace))
        try:
            return await asyncio.wrap_future(submitted)
        finally:
            watch.cancel()

    async def _end_when(self, abandoned: asyncio.Event, pool: ProcessPoolExecutor, grace: float) -> None:
        await abandoned.wait()
        await asyncio.sleep(grace)
        break_pool(pool)

    def _finish(self, job: "asyncio.Task[Any]") -> None:
        pool = self._jobs.pop(job)
        if job.cancelled() or isinstance(job.exception(), BrokenExecutor):
            break_pool(pool)
        else:
            self._idle.append(pool)
        self._room.release()

    def close(self) -> None:
        for pool in (*self._idle, *self._jobs.values()):
            stop_pool(pool)
