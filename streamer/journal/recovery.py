"""Reading a journal back: its phrases as they were stored, and the input that no phrase holds yet."""

import logging
from collections import deque
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

from streamer.events import End, Hushed, Midi, Sung, SungPhrase, Tick
from streamer.inputs import channel
from streamer.journal.phrases import entries_of
from streamer.journal.records import Played, Recovered, Released, Written, read_header, read_records
from streamer.score import FirstReading, Transcription
from streamer.transcriber.phrases.phrase_store import PhraseStore, Shift
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup

log = logging.getLogger(__name__)


class Recovery:
    """A damaged record is skipped. If it held a phrase, that is transcribed again from its input."""

    def __init__(self, path: Path, setup: Setup) -> None:
        read_header(path)
        self._setup = setup
        self.phrase_store = PhraseStore()
        self.latest_time: float | None = None
        self._open: deque[Played] = deque()  # from the first note that is in no phrase
        self._pedals: dict[int, Midi] = {}  # before that note, by status byte
        damaged = 0
        for record, offset in read_records(path):
            if isinstance(record, Written):
                self._mend_before(record)
            match record:
                case Played():
                    self._played(record)
                case Written() if self._fits(record):
                    entries, shift = entries_of(record, path, offset), Shift(record.shift, record.piece_shift)
                    self.phrase_store.enter(record.cause, record.number, entries, shift, record.corrected)
                    self._drop_finished()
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

    def _mend_before(self, record: Written) -> None:
        """If this record follows from just one phrase that is missing, write that from its input."""
        store = self.phrase_store
        at = len(store.entries) - record.number + 1  # the bound at which it ends
        if not 0 <= at < len(record.bounds) - (record.cause == "finished") or record.bounds[at] <= store.note_count:
            return
        ids, trial = range(store.note_count, record.bounds[at]), PhraseStore()
        trial.entries = store.entries.copy()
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
        pipeline = Pipeline(self._setup, store)
        for record in [*(Played(0, pedal) for pedal in self._pedals.values()), *inputs, Played(0, End())]:
            pipeline.feed(record.event)
            if record.step is not None:
                pipeline.restore_first(FirstReading(record.step, record.bar_position, record.metre))
            pipeline.collect()
        return pipeline

    def _played(self, record: Played) -> None:
        event = record.event
        if isinstance(event, Midi | Sung | Hushed):
            self.latest_time = event.time
        if isinstance(event, SungPhrase) and record.notes <= self.phrase_store.note_count:
            self._open.clear()  # what is left was withdrawn
        elif isinstance(event, Midi | Sung | Hushed | SungPhrase | Tick | End):  # corrections are in their phrases
            self._open.append(record)
            self._drop_finished()

    def _drop_finished(self) -> None:
        while self._open and (self._open[0].step is None or self._open[0].notes <= self.phrase_store.note_count):
            self._drop_first()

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


def _moves_pedal(data: tuple[int, ...]) -> bool:
    is_control = channel.is_relevant(data) and data[0] & 0xF0 == channel.CONTROL_CHANGE
    return is_control and data[1] not in channel.SILENCING_CONTROLS


def read_take(path: Path, last: int | None = None) -> Transcription:
    """A take's score. An open phrase is finished with the default model, and the journal is left as it is."""
    recovery = Recovery(path, Setup())
    return recovery.finish(recovery.phrase_store).drafter(last)()
