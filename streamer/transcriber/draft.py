"""A score as it stands, with provisional readings written out as notes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec import UNSET

from streamer.arrays import Array
from streamer.decoder.classes import CHORD, STEP
from streamer.engines.placing import PLACE, Placing
from streamer.events import Reading
from streamer.metre import TICKS, Metre, parse_metre, quarters
from streamer.notation import notate
from streamer.notation.infer.retakes import find_retakes
from streamer.notation.marks.chords import find_chords
from streamer.score import Beat, Note, Transcription
from streamer.transcriber.final.strays import find_strays, with_strays
from streamer.transcriber.phrases.beats import Moment, beat_at, beats_between
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.phrase_store import Entry, past_of
from streamer.transcriber.phrases.plain import Limits, made_plain


@dataclass(frozen=True)
class Draft:
    """A snapshot of the notes `ids`. Calling it, on any thread or in another process, writes them out."""

    ids: range
    finished: Sequence[Entry]  # the phrases that hold those notes, or that `readings` are written against
    readings: Sequence[Reading]
    performed: Performed
    key: str | None
    limits: Limits
    tables: Mapping[str, Array]

    def __call__(self) -> Transcription:
        notes, beats = self.notes_and_beats()
        return Transcription(notes, beats, retakes=find_retakes(notes) or UNSET, chords=find_chords(notes))

    def notes_and_beats(self) -> tuple[list[Note], list[Beat]]:
        finals = [entry.view() for entry in self.finished if entry.ids.stop > self.ids.start]
        notes, beats = [n for final in finals for n in final.notes], [b for final in finals for b in final.beats]
        if self.readings:
            past = past_of(self.finished)
            number, end, before = (past.phrase_count, past.end, past.notes) if past else (0, None, [])
            piece = past.last_piece if past else 0
            open_notes, open_beats = draft_notes(number, piece, end, self.readings, self.performed)
            reasons = find_strays(self.performed)
            written = [note for note, reason in zip(open_notes, reasons, strict=True) if not reason]
            written = notate(written, before=before, key=self.key, tables=self.tables)
            written = made_plain(written, lambda _: self.limits)
            notes += with_strays(written, open_notes[0].id, self.performed, reasons) if any(reasons) else written
            beats += open_beats
        notes = [note for note in notes if note.id in self.ids]
        # Once time has been taken out, a phrase may start where the last one ends.
        beats = [beat for beat, after in pairwise(beats) if beat.quarter != after.quarter] + beats[-1:]
        if self.ids.start:
            beats = [beat for beat in beats if notes and beat.quarter >= notes[0].quarter]
        return notes, beats


def draft_notes(
    phrase: int, piece: int, before: Moment | None, readings: Sequence[Reading], performed: Performed
) -> tuple[list[Note], list[Beat]]:
    """Notes for `readings`, which follow the moment `before`, still without their notation."""
    notes: list[Note] = []
    moments: list[Moment] = []
    for reading, (_, offset, sustain, _, _), first, part in zip(
        readings, performed.played.tolist(), performed.firsts, performed.parts, strict=True
    ):
        moment = moment_after(reading, moments[-1] if moments else before)
        if not moments or moment.tick > moments[-1].tick:
            moments.append(moment)
        notes.append(
            Note(
                id=reading.id,
                onset=reading.onset,
                offset=offset,
                sustain=sustain,
                pitch=reading.pitch,
                sung_pitch=reading.sung_pitch,
                velocity=reading.velocity,
                phrase=phrase,
                piece=piece,
                part=part,
                quarter=quarters(moment.tick),
                bar_position=quarters(moment.position),
                metre=str(moment.metre),
                swing=moment.metre.swing,
                bpm=reading.bpm,
                confidence=reading.confidence,
                staff=reading.staff,
                first=first,
            )
        )
    return notes, beat_at(moments[0]) + beats_between(moments) if moments else []


def moment_after(reading: Reading, before: Moment | None) -> Moment:
    """Readings too old to be revised may not fit the later ones. The bar position then wins over the step."""
    plain, position = parse_metre(reading.metre), int(reading.bar_position * TICKS)
    metre = Metre(plain.numerator, plain.denominator, reading.swing)
    if before is None:
        return Moment(position, position, metre, reading.onset)
    if not reading.step:
        return before
    bar, bar_line = before.metre.bar_ticks, before.tick - before.position
    fewest = 0 if metre == before.metre and position > before.position else 1
    bars = max(fewest, round((before.position + reading.step * TICKS - position) / bar))
    return Moment(bar_line + bars * bar + position, position, metre, reading.onset)


def as_placed(readings: Sequence[Reading]) -> Placing:
    """The provisional readings as a phrase's final ones."""
    metres: dict[Metre, int] = {}
    rows, before, origin = [], None, moment_after(readings[0], None).tick
    for reading in readings:
        moment = moment_after(reading, before)
        move = STEP if before is None or moment.tick > before.tick else CHORD
        metre, tempo = metres.setdefault(moment.metre, len(metres)), math.log(60 / reading.bpm)
        rows.append(
            (moment.tick - origin, moment.position, metre, move, reading.staff, moment.time, tempo, reading.confidence)
        )
        before = moment
    return Placing(tuple(metres), np.array(rows, PLACE))
