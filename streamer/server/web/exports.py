"""Writing scores and reading files in other processes, so that neither holds the daemon's GIL."""

from collections.abc import Callable
from typing import TypeVar

from streamer.processes.lane import Lane

LIVE_NICENESS, NICENESS = 5, 10
LIVE_GRACE_SECONDS = 3.0  # for an abandoned page, which is usually done sooner than a new worker could start
T = TypeVar("T")


class Exporter:
    """Downloads and uploads have other workers than what is on screen, which therefore never waits for them."""

    def __init__(self) -> None:
        self._files, self._live = Lane(NICENESS, 0.0), Lane(LIVE_NICENESS, LIVE_GRACE_SECONDS)

    async def run(self, work: Callable[[], T]) -> T:
        return await self._files.run(work)

    async def run_live(self, work: Callable[[], T]) -> T:
        return await self._live.run(work)

    def close(self) -> None:
        self._files.close()
        self._live.close()
