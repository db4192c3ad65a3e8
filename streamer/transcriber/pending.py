"""Phrases on their way from the keyboard to the phrase store. Each is written against the one before, so they queue."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TypeVar

from streamer.engines.guidance import Guidance
from streamer.events import Final, Reading, Release
from streamer.transcriber.draft import as_placed
from streamer.transcriber.final.finalise import Finaliser
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import PhraseStore
from streamer.transcriber.phrases.tasks import Finish, Task

Submit = Callable[[Task], Future[list[Phrase]]]
T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)


def at_once(work: Callable[[T], R], task: T) -> Future[R]:
    """As an executor's `submit`, on this thread."""
    done: Future[R] = Future()
    try:
        done.set_result(work(task))
    except Exception as error:
        done.set_exception(error)
    return done


@dataclass
class PendingPhrase:
    """An ended phrase, or the notes so far of one that is long enough for an instalment."""

    readings: list[Reading]
    performed: Performed
    instalment: bool
    guidance: Guidance
    releases: list[Release] = field(default_factory=list)  # since `performed` was copied

    def since(self, note: int) -> tuple[list[Reading], Performed]:
        """Without the notes before this id, which an instalment may have taken."""
        rest = slice(max(0, note - self.readings[0].id), None)
        return self.readings[rest], self.performed.part(rest)


class PendingPhrases:
    def __init__(self, finaliser: Finaliser, phrase_store: PhraseStore, submit: Submit | None) -> None:
        self._finaliser, self._phrase_store, self._submit = finaliser, phrase_store, submit
        self.queue: deque[PendingPhrase] = deque()
        self.writing: Future[list[Phrase]] | None = None  # the first of the queue

    @property
    def ended(self) -> list[PendingPhrase]:
        return [pending for pending in self.queue if not pending.instalment]

    def add(self, pending: PendingPhrase) -> None:
        self.queue.append(pending)
        if not self.writing:
            self.restart()

    def restart(self) -> None:
        """Begin on the first of the queue, against the stored phrases as they are now."""
        self.writing = self.begin(self._task()) if self.queue else None

    def begin(self, task: Task) -> Future[list[Phrase]]:
        return self._submit(task) if self._submit else at_once(self._finaliser.write, task)

    def release(self, release: Release) -> None:
        if release.id < self._phrase_store.note_count:
            self._phrase_store.release(release)
        for pending in self.queue:
            if release.id <= pending.readings[-1].id:
                pending.releases.append(release)

    def finish(self) -> list[Final]:
        """Wait for every phrase, and store it."""
        finals = []
        while self.writing:
            finals += self._store(self.writing.result())
        return finals

    def collect(self) -> list[Final]:
        """Store the phrases that are ready. One that the engine failed on stands as it was read live."""
        finals = []
        while self.writing and self.writing.done():
            try:
                phrases = self.writing.result()
            except Exception:
                log.exception("A phrase could not be parsed, and keeps its provisional reading.")
                readings, _ = self.queue[0].since(self._phrase_store.note_count)
                phrases = self._finaliser.write(self._task()._replace(placing=as_placed(readings), as_is=True))
            finals += self._store(phrases)
        return finals

    def _task(self) -> Finish:
        pending = self.queue[0]
        _, performed = pending.since(self._phrase_store.note_count)
        return Finish(pending.guidance, *self._phrase_store.revisable(), performed, pending.instalment)

    def _store(self, phrases: list[Phrase]) -> list[Final]:
        finals = self._phrase_store.finish([*phrases[:-1], phrases[-1].released(self.queue.popleft().releases)])
        self.restart()
        return finals
