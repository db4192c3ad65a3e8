"""The one object that files, tests and the daemon all drive."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import replace
from fractions import Fraction

from msgspec import structs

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
    Revise,
    Sung,
    SungPhrase,
    Tick,
    Undo,
    Withdraw,
)
from streamer.inputs import channel
from streamer.metre import parse_metre
from streamer.model import Model, load_model
from streamer.notation import notate, parse_key
from streamer.score import Beat, Note, Transcription
from streamer.transcriber.corrections import log_beat_seconds
from streamer.transcriber.draft import draft_notes
from streamer.transcriber.engines import Live, build_engine
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.keyboard import VOICE, Keyboard
from streamer.transcriber.ledger import Ledger
from streamer.transcriber.performed import Performed
from streamer.transcriber.phrase import Phrase, notes_before
from streamer.transcriber.sung import SAME_ONSET, as_announced, as_sung, sung_placing

# A phrase ends after this many beats of silence, within these bounds in seconds; later if something still sounds.
SILENCE = 4, 2.0, 4.0
RINGING = 12, 8.0, 16.0
INSTALMENT_NOTES = 2400
INSTALMENT_DELAY_NOTES = 48  # an instalment is announced this many notes after it was begun
LATEST_TIME = 1e12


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
        self._model, self._executor = model or load_model(), executor
        self._guidance = Guidance(
            metre=None if metre is None else parse_metre(metre),
            tempo=None if tempo is None else log_beat_seconds(tempo),
            key=None if key is None else str(parse_key(key)),
        )
        self._engine = build_engine(engine, self._model, rhythms)
        self._keyboard, self._ledger = Keyboard(), Ledger(self._model, self._engine)
        self._live: Live | None = None
        self._only_sung = False  # of the open phrase, which its singer will then end
        self._instalment: Future[Phrase] | None = None
        self._instalment_releases: list[Release] = []
        self._clock: float | None = None

    @property
    def clock(self) -> float | None:
        """The time of the latest MIDI message or sung note."""
        return self._clock

    @property
    def deadline(self) -> float | None:
        """When silence will end the open phrase, on the input's clock. Feed a `Tick` then."""
        if not self._live or self._only_sung:
            return None
        silence, ringing = (
            min(max(beats * self._live.beat_seconds, low), high) for beats, low, high in (SILENCE, RINGING)
        )
        quiet_since, rung_out = self._keyboard.quiet_since, self._live.readings[-1].onset + ringing
        return rung_out if quiet_since is None else min(quiet_since + silence, rung_out)

    def feed(self, event: Input) -> list[Output]:
        """Take one event. Bad input raises InputError and changes nothing. An earlier time counts as `clock`."""
        match event:
            case Midi(time, data):
                _check_message(data)
                time, outputs = self._move_clock(time)
                return outputs + self._midi(time, data) if channel.is_relevant(data) else outputs
            case Sung():
                time, outputs = self._move_clock(event.time)
                return outputs + self._sing(time, event)
            case Hushed():
                time, outputs = self._move_clock(event.time)
                return outputs + self._hush(time, event)
            case SungPhrase():
                return self._end_song(event)
            case Tick(time):
                _check_time(time)
                return self._pass_time(time)
            case End():
                return self._end(self._clock or 0.0)
            case Correct():
                return self._correct(event)
            case Undo():
                return self._with_ledger_settled(event)
        raise InputError(f"{type(event).__name__} is not an event that a transcriber takes")

    def phrases(self) -> list[Final]:
        """The finished phrases, as they stand after corrections."""
        return [phrase.final for phrase in self._ledger.phrases]

    def provisional(self) -> list[Reading]:
        """The open phrase's notes, as they stand after revisions."""
        return list(self._live.readings) if self._live else []

    def transcription(self) -> Transcription:
        """The finished phrases as one score."""
        finals = self.phrases()
        return Transcription(
            [note for final in finals for note in final.notes], [b for final in finals for b in final.beats]
        )

    def draft(self, last: int | None = None) -> Transcription:
        """The score with the open phrase written as it stands, or only its `last` notes. The phrase stays open."""
        return self.drafter(last)()

    def drafter(self, last: int | None = None) -> Callable[[], Transcription]:
        """A quick snapshot. Calling it gives `draft(last)` as of now, on any thread, while feeding goes on."""
        wanted = self._keyboard.next_id if last is None else last
        earlier, readings = self._ledger.phrases.copy(), self.provisional()[-wanted:] if wanted > 0 else []
        performed = self._performed(self._clock or 0.0).part(slice(-wanted, None))

        def write() -> Transcription:
            notes: list[Note] = []
            beats: list[Beat] = []
            if readings:
                notes, beats = draft_notes(len(earlier), earlier[-1].end if earlier else None, readings, performed)
                notes = notate(notes, before=notes_before(earlier), key=self._guidance.key, tables=self._model.notation)
            for phrase in reversed(earlier):
                if len(notes) >= wanted:
                    break
                notes[:0], beats[:0] = phrase.final.notes[len(notes) - wanted :], phrase.final.beats
            if notes and notes[0].id:
                beats = [beat for beat in beats if beat.quarter >= notes[0].quarter]
            return Transcription(notes, beats)

        return write

    def _performed(self, time: float) -> Performed:
        """A copy of the open phrase, in which whatever still sounds stops at `time`."""
        firsts = self._live.firsts.copy() if self._live else []
        return Performed(self._keyboard.as_of(time), firsts, [reading.sung_pitch for reading in self.provisional()])

    def _move_clock(self, time: float) -> tuple[float, list[Output]]:
        _check_time(time)
        time = float(time) if self._clock is None else max(float(time), self._clock)
        outputs = self._pass_time(time)
        self._clock = time
        return time, outputs

    def _pass_time(self, time: float) -> list[Output]:
        if not self._live or time < self._live.readings[-1].onset + SILENCE[1]:  # nearly always, and quick to see
            return []
        deadline = self.deadline
        return self._end(deadline) if deadline is not None and time >= deadline else []

    def _midi(self, time: float, data: tuple[int, ...]) -> list[Output]:
        kind, on, keyboard = data[0] & 0xF0, data[0] & 0x0F, self._keyboard
        releases = []
        if kind != channel.CONTROL_CHANGE:
            releases = keyboard.release(time, on, data[1])
        elif data[1] in channel.SILENCING_CONTROLS:
            releases = keyboard.release_all(time, on)
        else:
            keyboard.pedal(time, on, down=data[1] == channel.SUSTAIN and data[2] >= 64)
        self._record(releases)
        return [*releases, *self._strike(time, on, data[1], data[2])] if channel.is_strike(data) else [*releases]

    def _record(self, releases: list[Release]) -> None:
        for release in releases:
            if release.id < self._keyboard.first_id:
                self._ledger.release(release.id, release.offset)
            elif self._instalment:
                self._instalment_releases.append(release)

    def _sing(self, time: float, note: Sung) -> list[Output]:
        releases = self._keyboard.release_all(time, VOICE)
        self._record(releases)
        announced, *others = self._strike(time, VOICE, note.pitch, note.velocity)
        assert self._live
        self._live.readings[-1] = structs.replace(self._live.readings[-1], sung_pitch=note.sung_pitch)
        return [*releases, structs.replace(announced, sung_pitch=note.sung_pitch), *others]

    def _hush(self, time: float, note: Hushed) -> list[Output]:
        keyboard, outputs = self._keyboard, list[Output]()
        releases = keyboard.release_all(time, VOICE)
        self._record(releases)
        if self._live and releases and releases[0].id >= keyboard.first_id:
            readings, at = self._live.readings, releases[0].id - keyboard.first_id
            retuned = readings[at].pitch != note.pitch
            readings[at] = structs.replace(readings[at], pitch=note.pitch, sung_pitch=note.sung_pitch)
            keyboard.retune(releases[0].id, note.pitch)
            outputs += [Revise([readings[at]])] * retuned
        return [*releases, *outputs]

    def _end_song(self, song: SungPhrase) -> list[Output]:
        """Where keys were played too, the phrase stays open, and keeps the sung notes that were announced."""
        if self._live and not self._only_sung:
            return []
        keyboard, phrases = self._keyboard, self._ledger.phrases
        outputs = self._finish_instalment()
        # A correction may have ended the phrase's first part.
        since = phrases[-1].final.notes[-1].onset + SAME_ONSET if phrases else -math.inf
        notes, announced, first_id = (
            [note for note in song.notes if note.onset > since],
            keyboard.next_id,
            keyboard.first_id,
        )
        if notes:
            placing = sung_placing(notes)
            staves = dict(enumerate(placing.places["staff"].tolist(), first_id))
            guidance = replace(self._guidance, key=self._guidance.key or song.key, staves=staves)
            performed = as_sung(notes, self.provisional(), self._live.firsts if self._live else [])
            phrases.append(self._ledger.close(guidance, performed, placing))
            self._clock = max(notes[-1].onset, self._clock or -math.inf)
            outputs += [as_announced(note) for note in phrases[-1].final.notes[announced - first_id :]]
        keyboard.release_all(self._clock or 0.0, VOICE)
        keyboard.start_at(first_id + len(notes))
        self._live = None
        if keyboard.next_id < announced:
            outputs.append(Withdraw(list(range(keyboard.next_id, announced))))
        return [*outputs, phrases[-1].final] if notes else outputs

    def _strike(self, time: float, on: int, pitch: int, velocity: int) -> list[Output]:
        keyboard, earlier = self._keyboard, self._ledger.phrases
        if not self._live:
            self._live = self._engine.follow(self._guidance, time, earlier[-1].ending if earlier else None)
            self._only_sung = True
        self._only_sung &= on == VOICE
        keyboard.strike(time, on, pitch, velocity)
        outputs: list[Output] = [*self._live.read(keyboard.next_id - 1, keyboard.notes)]
        if len(keyboard.notes) == INSTALMENT_NOTES:
            self._begin_instalment(time)
        elif len(keyboard.notes) == INSTALMENT_NOTES + INSTALMENT_DELAY_NOTES:
            outputs += self._finish_instalment()
        return outputs

    def _begin_instalment(self, time: float) -> None:
        work = self._guidance, self._performed(time)
        if self._executor:
            self._instalment = self._executor.submit(self._ledger.instalment, *work)
        else:
            self._instalment = Future()
            self._instalment.set_result(self._ledger.instalment(*work))

    def _finish_instalment(self) -> list[Output]:
        if not self._instalment or not self._live:
            return []
        phrase, self._instalment = self._instalment.result(), None
        self._ledger.phrases.append(phrase)
        self._keyboard.forget(len(phrase.final.notes))
        self._live.forget(len(phrase.final.notes))
        for release in self._instalment_releases:
            if release.id < self._keyboard.first_id:
                self._ledger.release(release.id, release.offset)
        self._instalment_releases.clear()
        return [self._ledger.phrases[-1].final]

    def _end(self, time: float) -> list[Output]:
        outputs = self._finish_instalment()
        if self._live:
            self._ledger.phrases.append(self._ledger.close(self._guidance, self._performed(time)))
            self._drop_open_phrase()
            outputs.append(self._ledger.phrases[-1].final)
        return outputs

    def _drop_open_phrase(self) -> None:
        self._keyboard.forget(len(self._keyboard.notes))
        self._live = None

    def _correct(self, correction: Correct) -> list[Output]:
        """A correction to the open phrase ends it, unless the correction fails."""
        if not 0 <= correction.note < self._keyboard.next_id:
            known = (
                f"the notes are 0 to {self._keyboard.next_id - 1}"
                if self._keyboard.next_id
                else "nothing has been played"
            )
            raise InputError(f"there is no note {correction.note}: {known}")
        if correction.note < self._keyboard.first_id:
            return self._with_ledger_settled(correction)
        phrases = self._ledger.phrases
        phrases.append(self._ledger.close(self._guidance, self._performed(self._clock or 0.0)))
        try:
            finals = self._ledger.correct(correction)
        except InputError:
            phrases.pop()
            raise
        self._instalment = None
        self._instalment_releases.clear()
        self._drop_open_phrase()
        return [*finals]

    def _with_ledger_settled(self, event: Correct | Undo) -> list[Output]:
        """Change finished phrases. An instalment under way was laid out against the old ones, so it starts again."""
        if self._instalment:
            self._instalment.result()
        finals = self._ledger.correct(event) if isinstance(event, Correct) else self._ledger.undo()
        if self._instalment:
            self._begin_instalment(self._clock or 0.0)
        return [*finals]


def _check_time(time: float) -> None:
    if not math.isfinite(time) or abs(time) > LATEST_TIME:
        raise InputError(f"time {time} is not a number of seconds up to {LATEST_TIME:g}")


def _check_message(data: tuple[int, ...]) -> None:
    if not data or not 0x80 <= data[0] <= 0xFF:
        raise InputError("a MIDI message starts with a status byte from 128 to 255")
    if data[0] < 0xF0:
        length = 2 if 0xC0 <= data[0] < 0xE0 else 3
        if len(data) != length or not all(0 <= byte < 0x80 for byte in data[1:]):
            raise InputError(f"a MIDI message with status {data[0]} has {length - 1} data bytes, each from 0 to 127")


def warm_up(model: Model, engine: str = "metrical") -> None:
    """Compile, or load from the cache, all that a transcriber runs, so that the first note is not kept waiting."""
    transcriber = Transcriber(model, tempo=120, engine=engine)
    for k in range(12):
        transcriber.feed(Midi(k / 2, (channel.NOTE_ON, 60 + k % 5, 80)))
        transcriber.feed(Midi(k / 2 + 0.4, (channel.NOTE_OFF, 60 + k % 5, 0)))
        if k % 6 == 5:
            transcriber.draft()
            transcriber.feed(End())
    transcriber.feed(Correct(0, bar_position=Fraction(0), tempo="double"))
