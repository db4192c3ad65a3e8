"""Naming the tune while it is being sung."""

import asyncio
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from streamer.events import Midi
from streamer.search.library import Library
from streamer.search.results import Candidate

if TYPE_CHECKING:
    from streamer.search.catalogue import Catalogue
    from streamer.singing import Query

FEWEST_NOTES = 3  # fewer fit every tune
POLL_SECONDS = 2.0
POLLING_SHARE = 0.01  # of a core, so that a large library is looked at less often
log = logging.getLogger(__name__)


class Match(Struct, frozen=True, tag="match"):
    """The tunes that are most like the latest `seconds` of the sung phrase, best first."""

    final: bool  # the phrase has ended
    seconds: float
    matches: list[Candidate]


Tell = Callable[[Match], None]


class Matcher:
    def __init__(self, folder: Path) -> None:
        self._library = Library(folder, lambda problem: log.warning("%s", problem))
        self.folder = self._library.folder
        self._catalogue: Catalogue | None = None
        self._waiting: dict[tuple[str, bool], tuple[Query, Tell]] = {}  # by stream and finality, oldest first
        self._has_work = asyncio.Event()
        self._stopped = False

    def offer(self, stream: str, query: "Query", final: bool, tell: Tell) -> None:
        """Ask for a search, in place of any that the stream's phrase is still waiting for. Call from the event loop."""
        if len(query.notes) >= FEWEST_NOTES:
            if final:
                self._waiting.pop((stream, False), None)
            self._waiting[stream, final] = query, tell
            self._has_work.set()

    def melody(self, file: str, number: int | None) -> list[Midi]:
        return self._catalogue.melody(file, number) if self._catalogue else []

    async def run(self) -> None:
        """Index the library, follow its changes and answer, until cancelled."""
        try:
            await self._look()
            await asyncio.gather(self._follow(), self._answer())
        finally:
            self._stopped = True

    async def _follow(self) -> None:
        while True:
            await asyncio.sleep(await self._look())

    async def _look(self) -> float:
        try:
            return await asyncio.to_thread(self._refresh)
        except Exception:
            log.exception("The library could not be indexed.")
            return POLL_SECONDS / POLLING_SHARE

    async def _answer(self) -> None:
        """One search at a time, so that a class of singers takes turns and leaves a core for their notes."""
        while await self._has_work.wait():
            self._has_work.clear()
            while self._waiting:
                stream, final = turn = next(iter(self._waiting))
                query, tell = self._waiting.pop(turn)
                try:
                    if found := await asyncio.to_thread(self._search, query, final):
                        tell(found)
                except Exception:
                    log.exception("The search for stream %s failed.", stream)

    def _search(self, query: "Query", final: bool) -> Match | None:
        from streamer.search.queries import sung_query

        if self._catalogue is None or (lattice := sung_query(query)) is None:
            return None
        return Match(final, round(lattice.seconds, 2), self._catalogue.search(lattice))

    def _refresh(self) -> float:
        """Return the seconds until the next look."""
        from streamer.search.catalogue import Catalogue, warm_up

        started = time.thread_time()
        if not self._library.refresh(lambda *_: not self._stopped):
            return max(POLL_SECONDS, (time.thread_time() - started) / POLLING_SHARE)
        if not self._stopped:
            warm_up()
            self._catalogue = Catalogue(self._library.tunes())
            log.info("The library %s has %d tunes.", self.folder, len(self._catalogue.tunes))
        return POLL_SECONDS
