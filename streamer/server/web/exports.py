"""Writing scores and reading files in other processes, so that neither holds the daemon's GIL."""

import asyncio
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import TypeVar

from streamer.processes.workers import break_pool, process_pool, stop_pool

WORKERS = 2  # the second starts only when needed, so that a long download does not hold up the live score
NICENESS = 5
T = TypeVar("T")


class Exporter:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, work: Callable[[], T]) -> T:
        try:
            return await self._run(work)
        except BrokenExecutor:  # a worker has died, perhaps long ago
            return await self._run(work)

    async def _run(self, work: Callable[[], T]) -> T:
        try:
            pool = self._pool = self._pool or process_pool(WORKERS, niceness=NICENESS)
        except OSError:  # its locks are files, and a full disk is just when a score must be got out
            return await asyncio.to_thread(work)
        try:
            # Submitting may start a process, which takes too long for the loop.
            job = await asyncio.to_thread(pool.submit, work)
            try:
                return await asyncio.wrap_future(job)
            except asyncio.CancelledError:
                if job.running():  # its request has timed out, and it might hold a worker for hours
                    break_pool(pool)
                raise
        except BrokenExecutor:
            if self._pool is pool:
                self._pool = None
            raise

    def close(self) -> None:
        if self._pool:
            stop_pool(self._pool)
