"""Phrases on their way from the keyboard to the shelf. Each is written against the one before, so they queue."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

from streamer.events import Final, Reading, Release
from streamer.transcriber.draft import as_placed
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.performed import Performed
from streamer.transcriber.phrase import Phrase
from streamer.transcriber.scribe import Finish, Scribe, Task
from streamer.transcriber.shelf import Shelf

Submit = Callable[[Task], Future[list[Phrase]]]
log = logging.getLogger(__name__)


@dataclass
class Closing:
    """An ended phrase, or the notes so far of one that is long enough for an instalment."""

    readings: list[Reading]
    performed: Performed
    instalment: bool
    releases: list[Release] = field(default_factory=list)  # since `performed` was copied

    def since(self, note: int) -> tuple[list[Reading], Performed]:
        """Without the notes before this id, which an instalment may have taken."""
        rest = slice(max(0, note - self.readings[0].id), None)
        return self.readings[rest], self.performed.part(rest)


class Closings:
    def __init__(self, scribe: Scribe, guidance: Guidance, shelf: Shelf, submit: Submit | None) -> None:
        self._scribe, self._guidance, self._shelf, self._submit = scribe, guidance, shelf, submit
        self.queue: deque[Closing] = deque()
        self.pending: Future[list[Phrase]] | None = None  # the first of the queue

    @property
    def ended(self) -> list[Closing]:
        return [closing for closing in self.queue if not closing.instalment]

    def add(self, closing: Closing) -> None:
        self.queue.append(closing)
        if not self.pending:
            self.restart()

    def restart(self) -> None:
        """Begin on the first of the queue, against the shelf as it is now."""
        self.pending = self.begin(self._task()) if self.queue else None

    def begin(self, task: Task) -> Future[list[Phrase]]:
        if self._submit:
            return self._submit(task)
        written: Future[list[Phrase]] = Future()
        try:
            written.set_result(self._scribe.write(task))
        except Exception as error:
            written.set_exception(error)
        return written

    def release(self, release: Release) -> None:
        if release.id < self._shelf.note_count:
            self._shelf.release(release)
        for closing in self.queue:
            if release.id <= closing.readings[-1].id:
                closing.releases.append(release)

    def finish(self) -> list[Final]:
        """Wait for every phrase, and shelve it."""
        finals = []
        while self.pending:
            finals += self._shelve(self.pending.result())
        return finals

    def collect(self) -> list[Final]:
        """Shelve the phrases that are ready. One that the engine failed on stands as it was read live."""
        finals = []
        while self.pending and self.pending.done():
            try:
                phrases = self.pending.result()
            except Exception:
                log.exception("A phrase could not be parsed, and keeps its provisional reading.")
                readings, _ = self.queue[0].since(self._shelf.note_count)
                phrases = self._scribe.write(self._task()._replace(placing=as_placed(readings), as_is=True))
            finals += self._shelve(phrases)
        return finals

    def _task(self) -> Finish:
        closing = self.queue[0]
        _, performed = closing.since(self._shelf.note_count)
        return Finish(self._guidance, *self._shelf.revisable(), performed, closing.instalment)

    def _shelve(self, phrases: list[Phrase]) -> list[Final]:
        finals = self._shelf.finish([*phrases[:-1], phrases[-1].released(self.queue.popleft().releases)])
        self.restart()
        return finals
