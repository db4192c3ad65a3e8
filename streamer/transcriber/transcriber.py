"""The one object that files, tests and the daemon all drive."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
from msgspec import structs

from streamer.decoder.opening import Ending
from streamer.errors import InputError
from streamer.events import (
    Correct,
    End,
    Final,
    Hushed,
    Input,
    Midi,
    Output,
    Reading,
    Release,
    Sung,
    SungPhrase,
    Tick,
    Undo,
    Withdraw,
)
from streamer.inputs import channel
from streamer.model import Model, load_model
from streamer.score import Transcription
from streamer.transcriber.alternatives import first_line, offered
from streamer.transcriber.checks import check_message, check_note, check_time
from streamer.transcriber.closings import Closing, Closings, Submit
from streamer.transcriber.corrections import named_guidance
from streamer.transcriber.draft import Draft, moment_of
from streamer.transcriber.engines import Live, build_engine
from streamer.transcriber.keyboard import VOICE
from streamer.transcriber.ledger import Ledger
from streamer.transcriber.performed import Performed
from streamer.transcriber.phrase import CONTEXT_NOTES, Phrase
from streamer.transcriber.playing import Playing
from streamer.transcriber.scribe import Finish, Scribe, Task
from streamer.transcriber.shelf import Shelf
from streamer.transcriber.sung import SAME_ONSET, as_announced, as_sung, sung_placing

INSTALMENT_NOTES = 2400
INSTALMENT_DELAY_NOTES = 48  # an instalment is announced this many notes after it was begun


class Transcriber:
    """Transcribes one performer. It has no I/O or clock: feed it events, one thread at a time, and it returns events.

    `metre` ("6/8"), `tempo` (felt beats a minute) and `key` ("Bb") are inferred unless given. `engine` is
    "metrical", "voices" or "words", and `rhythms` are the only bars that "words" may write. A very long phrase is
    finalised in instalments, which `executor` can take off the path of the notes; the results are the same.
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        metre: str | None = None,
        tempo: float | None = None,
        key: str | None = None,
        engine: str = "metrical",
        rhythms: Sequence[str] = (),
        executor: Executor | None = None,
    ) -> None:
        model = model or load_model()
        self.guidance = named_guidance(metre, tempo, key)
        self.scribe = Scribe(model, build_engine(engine, model, rhythms, self.guidance.metre))
        self.resume(Shelf(), (lambda task: executor.submit(self.scribe.write, task)) if executor else None)
        self._waits = True

    def resume(self, shelf: Shelf, submit: Submit | None) -> None:
        """For the daemon: start afresh after the phrases on `shelf`, and never wait for one that `submit` writes.

        `feed` then returns no `Final` for a phrase that ends: `collect` does, once `closings.pending` is done.
        Nothing may be pending when a `Correct`, `Undo` or `SungPhrase` is fed, and these three still wait.
        """
        self.shelf, self._waits = shelf, False
        self.closings = Closings(self.scribe, self.guidance, shelf, submit)
        self.playing = Playing(self._follow, shelf.note_count)
        self._ledger = Ledger(shelf, self._write)
        self._clock = shelf.entries[-1].source.load().final.notes[-1].onset if shelf.entries else None

    @property
    def clock(self) -> float | None:
        """The time of the latest MIDI message or sung note."""
        return self._clock

    @property
    def note_count(self) -> int:
        return self.playing.keyboard.next_id

    @property
    def deadline(self) -> float | None:
        """When silence will end the open phrase, on the input's clock. Feed a `Tick` then."""
        return self.playing.deadline

    @property
    def overdue(self) -> bool:
        """Whether a phrase is still being written that the next note would rather follow."""
        queue = self.closings.queue
        late = len(self.playing.readings) >= INSTALMENT_NOTES + INSTALMENT_DELAY_NOTES
        return bool(queue) and (late or not queue[-1].instalment)

    def feed(self, event: Input) -> list[Output]:
        """Take one event. Bad input raises InputError and changes nothing. An earlier time counts as `clock`."""
        match event:
            case Midi(time, data):
                check_message(data)
                time, outputs = self._move_clock(time)
                return outputs + self._heard(self.playing.midi(time, data)) if channel.is_relevant(data) else outputs
            case Sung():
                time, outputs = self._move_clock(event.time)
                return outputs + self._heard(self.playing.sing(time, event))
            case Hushed():
                time, outputs = self._move_clock(event.time)
                return outputs + self._heard(self.playing.hush(time, event))
            case SungPhrase():
                return self._end_song(event)
            case Tick(time):
                check_time(time)
                return self._pass_time(time)
            case End():
                return self._end(self._clock or 0.0)
            case Correct() | Undo():
                return [*self._correct(event)]
        raise InputError(f"{type(event).__name__} is not an event that a transcriber takes")

    def collect(self) -> list[Output]:
        """After `resume`: the phrases that have been written since the last call."""
        return self._shelved(self.closings.collect())

    def phrases(self) -> list[Final]:
        """The finished phrases, as they stand after corrections."""
        return [entry.read().final for entry in self.shelf.entries]

    def provisional(self) -> list[Reading]:
        """The notes that have had no `Final`, as they stand after revisions."""
        ended = [each for closing in self.closings.ended for each in closing.since(self.shelf.note_count)[0]]
        return ended + self.playing.readings

    def transcription(self, alternatives: int = 0) -> Transcription:
        """The finished phrases as one score, with up to this many `alternatives` of its pieces."""
        if alternatives < 0:
            raise InputError(f"the number of alternatives must be 0 or more, and is {alternatives}")
        score = self.excerpt(range(self.shelf.note_count))()
        return structs.replace(score, alternatives=self._ledger.alternatives(alternatives)) if alternatives else score

    def draft(self, last: int | None = None) -> Transcription:
        """The score with the open phrase written as it stands, or only its `last` notes. The phrase stays open."""
        return self.drafter(last)()

    def drafter(self, last: int | None = None) -> Draft:
        """A quick snapshot. Calling it gives `draft(last)` as of now, on any thread, while feeding goes on."""
        return self.excerpt(range(0 if last is None else max(0, self.note_count - last), self.note_count))

    def excerpt(self, ids: range) -> Draft:
        """As `drafter`, for the notes with these ids."""
        shelf, finished = self.shelf, self.shelf.note_count
        parts = [closing.since(finished)[1] for closing in self.closings.ended]
        performed = _joined([*parts, self.playing.performed(self._clock or 0.0)])
        if ids.stop > finished:
            entries, rest = (
                shelf.latest(max(finished - ids.start, CONTEXT_NOTES)),
                slice(max(0, ids.start - finished), None),
            )
        else:
            entries, rest = shelf.entries[shelf.index_of(ids.start) : shelf.index_of(ids.stop - 1) + 1], slice(0)
        key, tables = self.guidance.key, self.scribe.model.notation
        return Draft(ids, entries, self.provisional()[rest], performed.part(rest), key, tables)

    def first_line_of(self, note: int, number: int) -> Callable[[], Transcription]:
        """As `drafter`, for the opening of an alternative in the `Final` of this note."""
        check_note(note, self.shelf.note_count)
        brief = offered(self.shelf.entries[self.shelf.index_of(note)].read().final, number)
        ids = range(brief.notes[0].id, brief.notes[-1].id + 1)
        return partial(first_line, self.excerpt(ids), brief, self.scribe.model.notation)

    def _write(self, task: Task) -> list[Phrase]:
        return self.closings.begin(task).result()

    def _follow(self, time: float) -> Live:
        """A note does not wait for the phrase before it: the provisional reading of that one will do."""
        ending = None
        if self.closings.queue:
            last = self.closings.queue[-1].readings[-1]
            end = moment_of(last, None)
            ending = Ending(end.metre, end.position, end.time, math.log(60 / last.bpm), flows_on=False)
        elif self.shelf.entries:
            ending = self.shelf.entries[-1].source.load().ending
        return self.scribe.engine.follow(self.guidance, time, ending)

    def _move_clock(self, time: float) -> tuple[float, list[Output]]:
        check_time(time)
        time = float(time) if self._clock is None else max(float(time), self._clock)
        outputs = self._pass_time(time)
        self._clock = time
        return time, outputs

    def _pass_time(self, time: float) -> list[Output]:
        deadline = self.playing.silenced_by(time)
        return [] if deadline is None else self._end(deadline)

    def _heard(self, outputs: list[Output]) -> list[Output]:
        for output in outputs:
            if isinstance(output, Release):
                self.closings.release(output)
        queue = self.closings.queue
        if len(self.playing.readings) >= INSTALMENT_NOTES and not (queue and queue[-1].instalment):
            self._close(self._clock or 0.0, instalment=True)
        return outputs + self._finish() if self._waits and self.overdue else outputs

    def _close(self, time: float, instalment: bool) -> None:
        self.closings.add(Closing(self.playing.readings.copy(), self.playing.performed(time), instalment))

    def _finish(self) -> list[Output]:
        return self._shelved(self.closings.finish())

    def _shelved(self, finals: list[Final]) -> list[Output]:
        self.playing.forget_before(self.shelf.note_count)
        return [*finals]

    def _end(self, time: float) -> list[Output]:
        if self.playing.live:
            self._close(time, instalment=False)
            self.playing.clear()
        return self._finish() if self._waits else []

    def _end_song(self, song: SungPhrase) -> list[Output]:
        """Where keys were played too, the phrase stays open, and keeps the sung notes that were announced."""
        playing = self.playing
        if playing.live and not playing.only_sung:
            return []
        outputs, past = self._finish(), self.shelf.past()
        # A correction may have ended the phrase's first part.
        since = past.notes[-1].onset + SAME_ONSET if past else -math.inf
        notes = [note for note in song.notes if note.onset > since]
        announced, first_id, finals = self.note_count, self.shelf.note_count, []
        if notes:
            placing = sung_placing(notes)
            staves = dict(enumerate(placing.places["staff"].tolist(), first_id))
            guidance = replace(self.guidance, key=self.guidance.key or song.key, staves=staves)
            performed = as_sung(notes, playing.readings, playing.firsts)
            phrases = self._write(Finish(guidance, *self.shelf.revisable(), performed, placing=placing))
            finals = self.shelf.finish(phrases)
            self._clock = max(notes[-1].onset, self._clock or -math.inf)
            outputs += [as_announced(note) for note in finals[-1].notes[announced - first_id :]]
        playing.keyboard.release_all(self._clock or 0.0, VOICE)
        playing.clear(self.shelf.note_count)
        if self.note_count < announced:
            outputs.append(Withdraw(list(range(self.note_count, announced))))
        return [*outputs, *finals]

    def _correct(self, event: Correct | Undo) -> list[Final]:
        """A correction to the open phrase ends it, unless the correction fails."""
        if isinstance(event, Undo):
            finals = self._ledger.undo()
        else:
            check_note(event.note, self.note_count)
            if event.note < self.shelf.note_count:
                finals = self._ledger.correct(event)
            else:
                task = Finish(self.guidance, *self.shelf.revisable(), self.playing.performed(self._clock or 0.0))
                finals = self._ledger.correct(event, self._write(task))
                self.closings.queue.clear()
                self.playing.clear()
        self.closings.restart()  # an instalment under way was laid out against the old phrases
        return finals


def _joined(parts: Sequence[Performed]) -> Performed:
    played, firsts, sung_pitches = zip(*parts, strict=True)
    return Performed(np.concatenate(played), [*chain(*firsts)], [*chain(*sung_pitches)])
