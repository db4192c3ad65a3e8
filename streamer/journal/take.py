"""A pipeline whose every answer is in a journal before it is returned."""

import time

from msgspec.structs import astuple

from streamer.errors import naming
from streamer.events import End, Input, Midi, Output, Provisional, Set, Sung, SungPhrase, Tick
from streamer.journal.phrases import JournalledPhrases
from streamer.journal.records import Played, Recovered
from streamer.journal.recovery import Recovery
from streamer.journal.store import Store
from streamer.journal.writer import Writer
from streamer.transcriber.live.steerer import SubmitLook
from streamer.transcriber.pending import Submit
from streamer.transcriber.phrases.phrase_store import PhraseStore
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup

LONGEST_GAP_SECONDS = 60.0  # a take that is reopened later than this carries on as if it were not


class Take:
    """Use from one thread at a time."""

    def __init__(
        self,
        store: Store,
        stream: str,
        setup: Setup,
        id: str | None = None,
        submit: Submit | None = None,
        submit_look: SubmitLook | None = None,
    ) -> None:
        """A new take; or, slowly, the one with this id. Raises InputError if that cannot be opened."""
        self.left_off: tuple[float, float] | None = None  # the time of its last message, and the seconds since
        self._prelude: Input | None = None
        with naming("the take cannot be opened"):
            self.writer = Writer(store, stream, id)
        try:
            with naming(f"take {id}"):
                self._phrase_store = self._recover(setup) if id else JournalledPhrases(PhraseStore(), self.writer)
        except BaseException:
            self.writer.abandon()
            raise
        self.pipeline = Pipeline(setup, self._phrase_store, submit, submit_look)

    def _recover(self, setup: Setup) -> JournalledPhrases:
        gap = min(max(0.0, time.time() - self.writer.path.stat().st_mtime), LONGEST_GAP_SECONDS)
        recovery = Recovery(self.writer.path, setup)
        phrase_store = JournalledPhrases(recovery.phrase_store, self.writer)
        self.writer.note_count = phrase_store.note_count
        if recovery.unfinished:
            recovery.finish(phrase_store)
            self.writer.append(Recovered(phrase_store.note_count))
            self.writer.flush()
            phrase_store.unload()
        if recovery.latest_time is not None:
            self.left_off = recovery.latest_time, gap
        return phrase_store

    def feed(self, event: Input) -> list[Output]:
        if not isinstance(event, End | Tick | SungPhrase | Set):  # which finish what has been played
            self.writer.check_room()
        outputs = self.pipeline.feed(event)
        count = self.pipeline.note_count
        if not count and not self.writer.take:
            self._prelude = event  # the pedal often goes down first
            return outputs
        if self._prelude:
            self.writer.append(Played(0, self._prelude))
            self._prelude = None
        notes = [output for output in outputs if isinstance(output, Provisional) and isinstance(event, Midi | Sung)]
        self.writer.append(Played(count, event, *(astuple(notes[0].as_first) if notes else ())))
        self.writer.flush()
        return outputs

    def collect(self) -> list[Output]:
        finals = self.pipeline.collect()
        self.save()
        return finals

    def save(self) -> None:
        """Try again to write what the disk refused, and let old phrases leave memory."""
        self.writer.flush()
        self._phrase_store.unload()
