"""Naming the tune while it is being sung."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from streamer.events import Midi
from streamer.search.folder import Folder
from streamer.search.lattice import Lattice
from streamer.search.library import folder_named
from streamer.search.results import TOP, Answer, Candidate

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
    found: bool = False  # whether the first is likely to be the tune


Tell = Callable[[Match], None]


class Matcher:
    def __init__(self, folder: Path) -> None:
        self._library = Folder(folder_named(folder), lambda problem: log.warning("%s", problem))
        self.folder = self._library.folder
        self._catalogue: Catalogue | None = None
        # Oldest first: one for each stream's open phrase, under its name, and each that is final, under a number.
        self._waiting: dict[str | int, tuple[Query | None, Tell]] = {}
        self._numbers = itertools.count()
        self._indexed, self._turn = asyncio.Event(), asyncio.Lock()
        self._has_work = asyncio.Event()
        self._stopped = False

    def offer(self, stream: str, query: "Query | None", final: bool, tell: Tell) -> None:
        """Ask for a search, in place of any that the stream's phrase is still waiting for. Call from the event loop."""
        enough = query if query and len(query.notes) >= FEWEST_NOTES else None
        if final:
            self._waiting.pop(stream, None)
        if final or enough:
            self._waiting[next(self._numbers) if final else stream] = enough, tell
            self._has_work.set()

    async def answer(self, lattice: Lattice | None, count: int = TOP) -> Answer:
        """One search at a time, so that a class of singers takes turns and leaves a core for their notes."""
        await self._indexed.wait()
        if not (lattice and self._catalogue):
            return Answer(False, [])
        async with self._turn:
            return await asyncio.to_thread(self._catalogue.answer, lattice, count)

    async def match(self, lattice: Lattice | None, final: bool) -> Match:
        answer = await self.answer(lattice)
        return Match(final, round(lattice.seconds, 2) if lattice else 0.0, answer.matches, answer.found)

    def melody(self, file: str, number: int | None) -> list[Midi]:
        return self._catalogue.melody(file, number) if self._catalogue else []

    async def run(self) -> None:
        """Index the library, follow its changes and answer, until cancelled."""
        try:
            await self._look()
            self._indexed.set()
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
        from streamer.search.queries import sung_query

        while await self._has_work.wait():
            self._has_work.clear()
            while self._waiting:
                query, tell = self._waiting.pop(key := next(iter(self._waiting)))
                final = isinstance(key, int)
                try:
                    match = await self.match(await asyncio.to_thread(sung_query, query), final)
                except Exception:
                    log.exception("A search failed.")
                    match = Match(final, 0.0, [])
                if final or match.matches:
                    tell(match)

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
