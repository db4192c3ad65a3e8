"""One performer's state, from the keys that are down to the finished phrases."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from msgspec import structs

from streamer.decoder.opening import Ending
from streamer.edits import PutMark
from streamer.engines.steering import Course
from streamer.engines.unread import Unread
from streamer.errors import InputError
from streamer.events import (
    Change,
    Changed,
    Correct,
    Describe,
    End,
    Final,
    Grid,
    Hushed,
    Input,
    Label,
    Midi,
    Output,
    Reading,
    Redo,
    Release,
    Set,
    Sung,
    SungPhrase,
    Tick,
    Undo,
    Withdraw,
)
from streamer.inputs import channel
from streamer.metre import parse_metre
from streamer.notation.basics.added import holder_of
from streamer.notation.basics.user_marks import LONGEST_SYLLABLE, LONGEST_TEXT, read_lyric, read_mark
from streamer.score import FirstReading, Transcription
from streamer.transcriber.draft import Draft, moment_after
from streamer.transcriber.editing.commands import is_about_piece, notes_named
from streamer.transcriber.editing.corrections import Corrector
from streamer.transcriber.live.keyboard import SUNG_CHANNEL
from streamer.transcriber.live.open_phrase import Begun, OpenPhrase
from streamer.transcriber.live.steerer import Steerer, SubmitLook
from streamer.transcriber.pending import PendingPhrase, PendingPhrases, Submit, at_once
from streamer.transcriber.phrases.alternatives import first_line, offered
from streamer.transcriber.phrases.checks import check_label, check_message, check_note, check_time
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.phrase import CONTEXT_NOTES, Phrase
from streamer.transcriber.phrases.phrase_store import PhraseStore
from streamer.transcriber.phrases.plain import Limits
from streamer.transcriber.phrases.sung import SAME_ONSET, as_announced, as_sung, sung_placing
from streamer.transcriber.phrases.tasks import Finish, Task
from streamer.transcriber.setup import Setup

INSTALMENT_NOTES = 2400
INSTALMENT_DELAY_NOTES = 48  # an instalment is announced this many notes after it was begun


class Pipeline:
    """Takes one performer's events, one thread at a time, and carries on after the phrases in `store`.

    A phrase that ends goes to `submit`, or without that is written at once. Its `Final` comes from `collect` or `wait`,
    so a note never waits for one. A `Change` or a `SungPhrase` does wait: it returns its own finals.
    """

    def __init__(
        self,
        setup: Setup,
        store: PhraseStore | None = None,
        submit: Submit | None = None,
        submit_look: SubmitLook | None = None,
    ) -> None:
        """The judge's looks at the open phrase go to `submit_look`, or without that are judged at once."""
        self._setup, self._store, self._guidance = setup, store or PhraseStore(), setup.guidance
        self._submit_look = submit_look or partial(at_once, setup.set_course)
        self._grid: Grid | None = None
        self._grid_start: float | None = None
        self._pending = PendingPhrases(setup.finaliser, self._store, submit)
        self._open = OpenPhrase(self._begin, self._store.note_count)
        self._corrector = Corrector(self._store, self._write)
        self._clock = self._store.entries[-1].source.load().final.notes[-1].onset if self._store.entries else None

    @property
    def clock(self) -> float | None:
        """The time of the latest MIDI message or sung note."""
        return self._clock

    @property
    def note_count(self) -> int:
        return self._open.keyboard.next_id

    @property
    def deadline(self) -> float | None:
        """When silence will end the open phrase, on the input's clock. Feed a `Tick` then."""
        return self._open.deadline

    @property
    def overdue(self) -> bool:
        """Whether a phrase is still being written that the next note would rather follow."""
        queue = self._pending.queue
        late = len(self._open.readings) >= INSTALMENT_NOTES + INSTALMENT_DELAY_NOTES
        return bool(queue) and (late or not queue[-1].instalment)

    @property
    def finished_notes(self) -> int:
        """How many notes are in finished phrases."""
        return self._store.note_count

    @property
    def writing(self) -> Future[list[Phrase]] | None:
        """The phrase that is being written. Once it is done, there is something to `collect`."""
        return self._pending.writing

    @property
    def pending_count(self) -> int:
        return len(self._pending.queue)

    @property
    def owes_final(self) -> bool:
        """Whether a phrase has ended and not yet been collected."""
        return bool(self._pending.ended)

    @property
    def kernels(self) -> int | None:
        """How many hypotheses survived the latest note of the open phrase."""
        return self._open.live.kernels if self._open.live else None

    @property
    def changed(self) -> Changed:
        """What the latest correction, undo or redo did."""
        return self._corrector.changed

    def silenced_by(self, time: float) -> bool:
        """Whether the open phrase ends before an event at `time`."""
        return self._open.silenced_by(time) is not None

    def awaited_course(self, time: float) -> Future[Course | None] | None:
        """What a note at `time` must wait for, to be read as in a file. A live note need not wait."""
        return self._open.steerer.awaited(time) if self._open.steerer else None

    def restore_first(self, first: FirstReading) -> None:
        """Give the latest note the reading that was announced when it was really played."""
        if self._open.firsts:
            self._open.firsts[-1] = first

    def feed(self, event: Input) -> list[Output]:
        """Take one event. Bad input raises InputError and changes nothing. An earlier time counts as `clock`."""
        match event:
            case Midi(time, data):
                check_message(data)
                time = self._move_clock(time)
                return self._heard(self._open.midi(time, data)) if channel.is_relevant(data) else []
            case Sung():
                return self._heard(self._open.sing(self._move_clock(event.time), event))
            case Hushed():
                return self._heard(self._open.hush(self._move_clock(event.time), event))
            case SungPhrase():
                return self._end_song(event)
            case Tick(time):
                check_time(time)
                self._pass_time(time)
                return []
            case End():
                self._end(self._clock or 0.0)
                return []
            case Set():
                self._guidance = self._setup.guidance_under(event)
                return []
            case Grid():
                self._grid, self._grid_start = event if event.times else None, None
                return []
            case Label():
                self._label(event)
                return []
            case Correct() | Describe() | Undo() | Redo():
                return [*(self.wait() if self.owes_final else []), *self._correct(event)]
        raise InputError(f"{type(event).__name__} is not an event that a transcriber takes")

    def collect(self) -> list[Output]:
        """The phrases that have been written since the last call. One that failed keeps its provisional reading."""
        return self._stored(self._pending.collect())

    def wait(self) -> list[Output]:
        """As `collect`, once every pending phrase is written. A failure is raised."""
        return self._stored(self._pending.finish())

    def phrases(self, last: int | None = None) -> list[Final]:
        """The finished phrases as they now stand, or only those that hold the `last` so many notes."""
        return [entry.view() for entry in (self._store.entries if last is None else self._store.latest(last))]

    def provisional(self) -> list[Reading]:
        """The notes that have had no `Final`, as they stand after revisions."""
        ended = [each for phrase in self._pending.ended for each in phrase.since(self._store.note_count)[0]]
        return ended + self._open.readings

    def transcription(self, alternatives: int = 0) -> Transcription:
        """The finished phrases as one score, with up to this many `alternatives` of its pieces."""
        if alternatives < 0:
            raise InputError(f"the number of alternatives must be 0 or more, and is {alternatives}")
        score = self.excerpt(range(self._store.note_count))()
        return (
            structs.replace(score, alternatives=self._corrector.alternatives(alternatives)) if alternatives else score
        )

    def drafter(self, last: int | None = None) -> Draft:
        """A quick snapshot. Calling it, on any thread, gives the score with the open phrase, or its `last` notes."""
        return self.excerpt(range(0 if last is None else max(0, self.note_count - last), self.note_count))

    def excerpt(self, ids: range) -> Draft:
        """As `drafter`, for the notes with these ids."""
        store, finished = self._store, self._store.note_count
        parts = [phrase.since(finished)[1] for phrase in self._pending.ended]
        performed = _joined([*parts, self._open.performed(self._clock or 0.0)])
        if ids.stop > finished:
            entries = store.latest(max(finished - ids.start, CONTEXT_NOTES))
            rest = slice(max(0, ids.start - finished), None)
        else:
            entries, rest = store.entries[store.index_of(ids.start) : store.index_of(ids.stop - 1) + 1], slice(0)
        named, tables = self._open.guidance, self._setup.model.notation
        limits = Limits(named.shortest, named.tuplets)
        return Draft(ids, entries, self.provisional()[rest], performed.part(rest), named.key, limits, tables)

    def first_line_of(self, note: int, number: int) -> Callable[[], Transcription]:
        """As `drafter`, for the opening of an alternative in the `Final` of this note."""
        check_note(note, self._store.note_count)
        brief = offered(self._store.entries[self._store.index_of(note)].read().final, number)
        ids = range(brief.notes[0].id, brief.notes[-1].id + 1)
        return partial(first_line, self.excerpt(ids), brief, self._setup.model.notation)

    def _write(self, task: Task) -> list[Phrase]:
        return self._pending.begin(task).result()

    def _begin(self, time: float) -> Begun:
        """A note does not wait for the phrase before it: the provisional reading of that one will do."""
        guidance = self._guidance
        if self._grid:
            self._grid_start = time if self._grid_start is None else self._grid_start
            guidance = replace(guidance, grid=self._grid, grid_start=self._grid_start)
        if not self._setup.options.live:
            return Begun(Unread(), None, guidance)
        ending = None
        if self._pending.queue:
            last = self._pending.queue[-1].readings[-1]
            end = moment_after(last, None)
            ending = Ending(end.metre, end.position, end.time, math.log(60 / last.bpm), flows_on=False)
        elif self._store.entries:
            ending = self._store.entries[-1].unshifted().ending
        engine, model = self._setup.engine, self._setup.model
        live = engine.follow(self._guidance, time, ending)
        steered = live.steerable and engine.judged and model.networks and model.judge
        return Begun(live, Steerer(live, self._submit_look, time) if steered else None, guidance)

    def _move_clock(self, time: float) -> float:
        check_time(time)
        time = float(time) if self._clock is None else max(float(time), self._clock)
        self._pass_time(time)
        self._clock = time
        return time

    def _pass_time(self, time: float) -> None:
        if (deadline := self._open.silenced_by(time)) is not None:
            self._end(deadline)

    def _heard(self, outputs: list[Output]) -> list[Output]:
        for output in outputs:
            if isinstance(output, Release):
                self._pending.release(output)
        queue = self._pending.queue
        if len(self._open.readings) >= INSTALMENT_NOTES and not (queue and queue[-1].instalment):
            self._close(self._clock or 0.0, instalment=True)
        return outputs

    def _close(self, time: float, instalment: bool) -> None:
        performed, guidance = self._open.performed(time), self._open.guidance_with_staves()
        self._pending.add(PendingPhrase(self._open.readings.copy(), performed, instalment, guidance))

    def _label(self, label: Label) -> None:
        """Its words wait in the store, to be the first edits of the note's phrase."""
        check_label(label)
        marks = [read_lyric(label.lyric[:LONGEST_SYLLABLE])] if label.lyric else []
        marks += [read_mark("section", label.section[:LONGEST_TEXT])] if label.section else []
        self._store.labels += [PutMark(self.note_count, mark=mark) for mark in marks]
        self._open.next_label = label

    def _stored(self, finals: list[Final]) -> list[Output]:
        self._open.forget_before(self._store.note_count)
        return [*finals]

    def _end(self, time: float) -> None:
        if self._open.live:
            self._close(time, instalment=False)
            self._open.clear()

    def _end_song(self, song: SungPhrase) -> list[Output]:
        """Where keys were played too, the phrase stays open, and keeps the sung notes that were announced."""
        open_phrase = self._open
        if open_phrase.live and not open_phrase.only_sung:
            return []
        outputs, past = self.wait(), self._store.past()
        # A correction may have ended the phrase's first part.
        since = past.notes[-1].onset + SAME_ONSET if past else -math.inf
        notes = [note for note in song.notes if note.onset > since]
        announced, first_id, finals = self.note_count, self._store.note_count, []
        if notes:
            placing = sung_placing(notes)
            staves = dict(enumerate(placing.places["staff"].tolist(), first_id))
            named = self._guidance
            metre = named.metre or (parse_metre(song.metre) if song.metre else None)
            tempo = song.tempo if named.tempo is None else named.tempo
            guidance = replace(named, metre=metre, tempo=tempo, key=named.key or song.key, staves=staves)
            performed = as_sung(notes, open_phrase.readings, open_phrase.firsts)
            phrases = self._write(Finish(guidance, *self._store.revisable(), performed, placing=placing))
            finals = self._store.finish(phrases)
            self._clock = max(notes[-1].onset, self._clock or -math.inf)
            outputs += [as_announced(note) for note in finals[-1].notes[announced - first_id :]]
        open_phrase.keyboard.release_all(self._clock or 0.0, SUNG_CHANNEL)
        open_phrase.clear(self._store.note_count)
        if not notes:  # it was no singing, and the same sound may be heard again as a piano
            self._clock = past.notes[-1].onset if past else None
        if self.note_count < announced:
            outputs.append(Withdraw(list(range(self.note_count, announced))))
        return [*outputs, *finals]

    def _correct(self, event: Change) -> list[Final]:
        """A correction to the open phrase ends it, unless the correction fails."""
        if isinstance(event, Undo | Redo):
            finals = self._corrector.undo() if isinstance(event, Undo) else self._corrector.redo()
        elif self._is_about_open_phrase(event):
            guidance, performed = self._open.guidance_with_staves(), self._open.performed(self._clock or 0.0)
            task = Finish(guidance, *self._store.revisable(), performed)
            finals = self._corrector.correct(event, self._write(task))
            self._pending.queue.clear()
            self._open.clear()
        else:
            finals = self._corrector.correct(event)
        self._pending.restart()  # an instalment under way was laid out against the old phrases
        return finals

    def _is_about_open_phrase(self, change: Correct | Describe) -> bool:
        if isinstance(change, Describe):
            return bool(self._open.readings) and not self._store.first_of_piece(change.piece)
        holders = {holder_of(id)[0]: id for id in notes_named(change)}
        if (last := max(holders)) >= self.note_count:
            check_note(holders[last], self.note_count)
        finished = self._store.note_count
        if last < finished < self.note_count and is_about_piece(change):
            piece = self._store.entries[self._store.index_of(last)].read().last_piece
            return not self._store.first_of_piece(piece + 1)
        return last >= finished


def _joined(parts: Sequence[Performed]) -> Performed:
    played, *others = zip(*parts, strict=True)
    return Performed(np.concatenate(played), *([*chain(*each)] for each in others))
