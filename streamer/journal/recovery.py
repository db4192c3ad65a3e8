"""Reading a journal back: its phrases as they were stored, and the input that no phrase holds yet."""

import logging
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from streamer.errors import InputError
from streamer.events import End, Hushed, Label, Midi, Sung, SungPhrase, Tick
from streamer.inputs import channel
from streamer.journal.migration import overlay_of
from streamer.journal.phrases import Journalled, notes_of
from streamer.journal.records import (
    Correction,
    Played,
    Receipt,
    Recovered,
    Released,
    Written,
    read_header,
    read_records,
)
from streamer.notation.basics.added import holder_of
from streamer.score import FirstReading, Transcription
from streamer.transcriber.phrases.phrase_store import PhraseStore, Revision, Shift
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup

log = logging.getLogger(__name__)


class Recovery:
    """A damaged record is skipped. If it held a phrase, that is transcribed again from its input."""

    def __init__(self, path: Path, setup: Setup) -> None:
        read_header(path)
        self._path, self._setup = path, setup
        self.receipts: dict[str, Receipt] = {}  # the latest of each sender
        self.phrase_store = PhraseStore()
        self.latest_time: float | None = None
        self._open: deque[Played] = deque()  # from the first note that is in no phrase
        self._pedals: dict[int, Midi] = {}  # before that note, by status byte
        damaged = 0
        for record, offset in read_records(path):
            if isinstance(record, Played | Correction) and record.receipt:
                self.receipts[record.receipt.sender] = record.receipt
            if isinstance(record, Written | Correction):
                self._mend_before(record)
            match record:
                case Played():
                    self._played(record)
                case Written() if self._fits(record):
                    self._written(record, offset)
                    self._drop_finished()
                case Correction() if self._can_follow(record):
                    self._corrected(record, offset)
                case Released() if 0 <= record.release.id < self.phrase_store.note_count:
                    self.phrase_store.release(record.release)
                case Recovered() if record.notes > self.phrase_store.note_count:
                    self._open.append(Played(record.notes, End()))
                case Recovered():
                    self._open.clear()
                    self._pedals.clear()
                case _:
                    damaged += 1
        if damaged:
            log.warning("Take %s: skipped %d torn or damaged records.", path.parent.name, damaged)

    @property
    def unfinished(self) -> bool:
        return bool(self._open)

    def finish(self, store: PhraseStore) -> Pipeline:
        """Put the open notes in `store` as phrases."""
        return self._replay(self._open, store)

    @property
    def open_sender(self) -> str | None:
        """The last sender who numbered some of the open input, and so will send the rest of it."""
        return next((record.receipt.sender for record in reversed(self._open) if record.receipt), None)

    def carry_on(self, pipeline: Pipeline) -> None:
        """Give the pipeline the pedals that are down and the open notes, and leave their phrase open."""
        self._feed(pipeline, self._open)

    def _written(self, record: Written, offset: int) -> None:
        store, ids = self.phrase_store, [range(*pair) for pair in pairwise(record.bounds)]
        sources = [Journalled(self._path, offset, k, record.number + k, own) for k, own in enumerate(ids)]
        if record.cause == "finished" or record.cause == "revised":
            store.enter(record.number, ids, sources, record.edits)
            return
        old = store.entries[record.number : record.number + len(ids)]
        overlays = [overlay_of(notes_of(phrase)) for phrase in record.phrases]
        if any(holder_of(id)[0] not in own for own, overlay in zip(ids, overlays, strict=True) for id in overlay):
            raise InputError(f"the take's journal is damaged at byte {offset}")
        store.turn_history(record.cause, old[: record.corrected])
        new = [replace(e.rewritten(s), overlay=o) for e, s, o in zip(old, sources, overlays, strict=True)]
        store.entries[record.number : record.number + len(ids)] = new
        store.shift_from(record.number + len(ids), Shift(record.shift, record.piece_shift))

    def _corrected(self, record: Correction, offset: int) -> None:
        store, span = self.phrase_store, range(record.first, record.last + 1)
        sources = {n: Journalled(self._path, offset, k, n, store.entries[n].ids) for k, n in enumerate(record.numbers)}
        shift, since = Shift(record.shift, record.piece_shift), record.shifted_from or span.stop
        store.enter_revision(Revision(record.cause, span, (), record.runs, record.edits, shift, since), sources)

    def _mend_before(self, record: Written | Correction) -> None:
        """If this record follows from just one phrase that is missing, write that from its input."""
        store = self.phrase_store
        if isinstance(record, Correction):
            end = record.end if record.last == len(store.entries) else 0
        else:
            at = len(store.entries) - record.number + 1  # the bound at which it ends
            end = record.bounds[at] if 0 <= at < len(record.bounds) - (record.cause == "finished") else 0
        if end <= store.note_count:
            return
        ids, trial = range(store.note_count, end), store.copy()
        # A singer may have announced more notes than the phrase has.
        sung = next((k for k, each in enumerate(self._open) if isinstance(each.event, SungPhrase)), None)
        if sung is not None and self._open[sung].notes == ids.stop:
            inputs = list(self._open)[: sung + 1]
        else:
            inputs = [each for each in self._open if each.notes <= ids.stop]
        self._replay(inputs, trial)
        if len(trial.entries) == len(store.entries) + 1 and trial.entries[-1].ids == ids:
            store.entries = trial.entries
            for _ in inputs:
                self._drop_first()
            self._drop_finished()

    def _replay(self, inputs: Iterable[Played], store: PhraseStore) -> Pipeline:
        self._feed(pipeline := Pipeline(self._setup, store), [*inputs, Played(0, End())])
        return pipeline

    def _feed(self, pipeline: Pipeline, inputs: Iterable[Played]) -> None:
        for record in [*(Played(0, pedal) for pedal in self._pedals.values()), *inputs]:
            pipeline.feed(record.event)
            if record.step is not None:
                pipeline.restore_first(FirstReading(record.step, record.bar_position, record.metre))
            pipeline.collect()

    def _played(self, record: Played) -> None:
        event = record.event
        if isinstance(event, Midi | Sung | Hushed):
            self.latest_time = event.time
        if isinstance(event, SungPhrase) and record.notes <= self.phrase_store.note_count:
            self._open.clear()  # what is left was withdrawn
        elif isinstance(event, Midi | Sung | Hushed | SungPhrase | Tick | End | Label):
            self._open.append(record)
            self._drop_finished()

    def _drop_finished(self) -> None:
        while self._open and not self._is_of_open_note(self._open[0]):
            self._drop_first()

    def _is_of_open_note(self, record: Played) -> bool:
        """A label comes before its note."""
        if isinstance(record.event, Label):
            return record.notes >= self.phrase_store.note_count
        return record.step is not None and record.notes > self.phrase_store.note_count

    def _drop_first(self) -> None:
        event = self._open.popleft().event
        if isinstance(event, Midi) and _moves_pedal(event.data):
            self._pedals[event.data[0]] = event

    def _fits(self, record: Written) -> bool:
        spans = [range(start, stop) for start, stop in pairwise(record.bounds)]
        entries, number = self.phrase_store.entries, record.number
        if len(spans) != len(record.phrases) or not spans or not all(spans) or number < 0 or record.corrected < 1:
            return False
        if record.cause == "finished":
            return (number, len(spans), spans[0].start) == (len(entries), 1, self.phrase_store.note_count)
        return spans == [entry.ids for entry in entries[number : number + len(spans)]]

    def _can_follow(self, record: Correction) -> bool:
        """Not if a record that it builds on has been lost."""
        store, span = self.phrase_store, range(record.first, record.last + 1)
        if not 0 <= record.first <= record.last < len(store.entries) or store.entries[span[-1]].ids.stop != record.end:
            return False
        if len(record.numbers) != len(record.phrases) or not all(number in span for number in record.numbers):
            return False
        if record.cause == "corrected":
            return True
        history = store.replaced if record.cause == "undone" else store.undone
        return bool(history) and history[-1][0].ids == store.entries[span[0]].ids and len(history[-1]) <= len(span)


def _moves_pedal(data: tuple[int, ...]) -> bool:
    is_control = channel.is_relevant(data) and data[0] & 0xF0 == channel.CONTROL_CHANGE
    return is_control and data[1] not in channel.SILENCING_CONTROLS


def read_take(path: Path, last: int | None = None) -> Transcription:
    """A take's score. An open phrase is finished with the default model, and the journal is left as it is."""
    recovery = Recovery(path, Setup())
    return recovery.finish(recovery.phrase_store).drafter(last)()
