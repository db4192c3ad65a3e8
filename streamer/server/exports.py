"""Writing scores in other processes, so that engraving never holds the daemon's GIL."""

import asyncio
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

from streamer.workers import process_pool, stop_pool

WORKERS = 2  # the second starts only when needed, so that a long download does not hold up the live score
NICENESS = 5


class Exporter:
    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None

    async def run(self, write: Callable[[], str | bytes]) -> bytes:
        try:
            return await self._run(write)
        except BrokenExecutor:  # a worker has died, perhaps long ago
            return await self._run(write)

    async def _run(self, write: Callable[[], str | bytes]) -> bytes:
        pool = self._pool = self._pool or process_pool(WORKERS, niceness=NICENESS)
        try:
            # Submitting may start a process, which takes too long for the loop.
            job = await asyncio.to_thread(pool.submit, write)
            score = await asyncio.wrap_future(job)
        except BrokenExecutor:
            if self._pool is pool:
                self._pool = None
            raise
        return score.encode() if isinstance(score, str) else score

    def close(self) -> None:
        if self._pool:
            stop_pool(self._pool)
