"""A pipeline whose every answer is in a journal before it is returned."""

import time

from msgspec import UNSET
from msgspec.structs import astuple

from streamer.errors import naming
from streamer.events import Change, End, Input, Midi, Output, Provisional, Set, Sung, SungPhrase, Tick
from streamer.journal.phrases import JournalledPhrases
from streamer.journal.records import Played, Receipt, Recovered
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
        resume: Set | None = None,
    ) -> None:
        """A new take; or, slowly, the one with this id. Raises InputError if that cannot be opened.

        With `resume`, a phrase that a numbering sender left open stays open, and is read under those names.
        """
        self.left_off: tuple[float, float] | None = None  # the time of its last message, and the seconds since
        self.receipts: dict[str, Receipt] = {}  # the latest of each sender that the journal has
        self.resumed: str | None = None  # the sender whose phrase is still open
        self._prelude: dict[type, Input] = {}  # the pedal often goes down first, and a label comes before its note
        with naming("the take cannot be opened"):
            self.writer = Writer(store, stream, id)
        try:
            with naming(f"take {id}"):
                recovery = Recovery(self.writer.path, setup) if id else None
                recovered = recovery.phrase_store if recovery else PhraseStore()
                self._phrase_store = JournalledPhrases(recovered, self.writer)
                if recovery:
                    self._recover(recovery, may_resume=resume is not None)
                self.pipeline = Pipeline(setup, self._phrase_store, submit, submit_look)
                if recovery and resume is not None and (self.resumed or not recovery.unfinished):
                    self.pipeline.feed(resume)
                    recovery.carry_on(self.pipeline)
                    self.writer.note_count = self.pipeline.note_count
        except BaseException:
            self.writer.abandon()
            raise

    def _recover(self, recovery: Recovery, may_resume: bool) -> None:
        gap = min(max(0.0, time.time() - self.writer.path.stat().st_mtime), LONGEST_GAP_SECONDS)
        self.writer.note_count = self._phrase_store.note_count
        self.receipts, self.resumed = recovery.receipts, recovery.open_sender if may_resume else None
        if recovery.unfinished and not self.resumed:
            recovery.finish(self._phrase_store)
            self.writer.append(Recovered(self._phrase_store.note_count))
            self.save()
        if recovery.latest_time is not None:
            self.left_off = recovery.latest_time, gap

    def feed(self, event: Input, receipt: Receipt | None = None) -> list[Output]:
        """The `receipt` shares a record with the event, so that a crash keeps both or neither."""
        if not isinstance(event, End | Tick | SungPhrase | Set):  # which finish what has been played
            self.writer.check_room()
        self._phrase_store.receipt = receipt
        outputs = self.pipeline.feed(event)
        count = self.pipeline.note_count
        if not count and not self.writer.take:
            self._prelude[type(event)] = event
            return outputs
        if self._prelude:
            for earlier in self._prelude.values():
                self.writer.append(Played(0, earlier))
            self._prelude.clear()
        if not isinstance(event, Change):  # which the phrase store has written
            notes = [each for each in outputs if isinstance(each, Provisional) and isinstance(event, Midi | Sung)]
            step, position, metre = astuple(notes[0].as_first) if notes else (None, UNSET, UNSET)
            self.writer.append(Played(count, event, step, position, metre, receipt))
        if receipt:
            self.receipts[receipt.sender] = receipt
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
