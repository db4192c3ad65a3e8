"""A finished phrase: its notes as written, and what it takes to parse it again."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from msgspec import UNSET, structs

from streamer.arrays import Array
from streamer.decoder.classes import STEP
from streamer.decoder.opening import Ending, bridge
from streamer.edits import Run
from streamer.engines.guidance import Guidance
from streamer.engines.placing import Placing
from streamer.events import Final, Release
from streamer.metre import Metre, parse_metre, quarters
from streamer.model import Model
from streamer.notation import notate
from streamer.notation.basics.bars import to_ticks
from streamer.score import Beat, Note
from streamer.transcriber.phrases.beats import Moment, beat_at, beats_between, beats_under, moment_of
from streamer.transcriber.phrases.ornaments import name_ornaments
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.plain import Limits, made_plain
from streamer.transcriber.phrases.quintuplets import find_quintuplets
from streamer.transcriber.phrases.runs import with_runs
from streamer.transcriber.phrases.slips import find_slips
from streamer.transcriber.phrases.sung import encode_melody

CONTEXT_NOTES = 200


@dataclass(frozen=True)
class Phrase:
    final: Final
    guidance: Guidance
    start: Moment
    end: Moment
    ending: Ending
    corrected: bool = False  # later phrases then leave its reading alone
    _retimed: list[tuple[Sequence[Run], "Phrase"]] = field(default_factory=list, init=False, compare=False, repr=False)

    @property
    def piece(self) -> int:
        """That of its first note. The user may have started another in it."""
        return self.final.notes[0].piece

    @property
    def last_piece(self) -> int:
        return self.final.notes[-1].piece

    def with_notes(self, notes: list[Note]) -> "Phrase":
        return replace(self, final=structs.replace(self.final, notes=notes))

    def renumbered(self, pieces: int, since: int = 0) -> "Phrase":
        """With the notes from the id `since` on in pieces that are later by so many."""
        if not pieces or since > self.final.notes[-1].id:
            return self
        notes = [structs.replace(note, piece=note.piece + pieces * (note.id >= since)) for note in self.final.notes]
        others = [structs.replace(each, piece=each.piece + pieces) for each in self.final.alternatives]
        return replace(self, final=structs.replace(self.final, notes=notes, alternatives=others))

    def shifted(self, ticks: int) -> "Phrase":
        """This phrase, later in the score by `ticks`."""
        if not ticks:
            return self
        by = quarters(ticks)
        notes = [structs.replace(note, quarter=note.quarter + by) for note in self.final.notes]
        beats = [Beat(beat.time, beat.downbeat, beat.quarter + by) for beat in self.final.beats]
        start, end = (moment._replace(tick=moment.tick + ticks) for moment in (self.start, self.end))
        return replace(self, final=structs.replace(self.final, notes=notes, beats=beats), start=start, end=end)

    def after(self, previous: "Phrase | Past | None") -> "Phrase":
        """This phrase, moved to follow `previous` now that it has changed."""
        tick, counted = _start_after(previous, self.piece, self.start.time, self.start.position, self.start.metre)
        moved = self.shifted(tick - self.start.tick)
        own = [beat for beat in moved.final.beats if beat.quarter > quarters(tick)]
        beats = _opening_beats(previous, moved.start, counted) + own
        return replace(moved, final=structs.replace(moved.final, beats=beats))

    def retimed(self, runs: Sequence[Run]) -> "Phrase":
        """The last two answers are kept, as a correction reads the phrase before and after itself many times."""
        if known := next((phrase for same, phrase in self._retimed if same is runs), None if runs else self):
            return known
        rest_changed = any(run.first == self.final.notes[0].id and not run.longer for run in runs)
        phrase = self.with_places(with_runs(self.final.notes, runs), rest_changed)
        self._retimed[:] = [*self._retimed[-1:], (runs, phrase)]
        return phrase

    def with_places(self, notes: list[Note], rest_changed: bool = False) -> "Phrase":
        """With its notes moved by hand. The beats follow them, and one that has left its pin is free of it."""
        old = self.final.notes
        final = structs.replace(self.final, notes=notes, melody=self.final.melody and encode_melody(notes))
        if all(_place(then) == _place(now) for then, now in zip(old, notes, strict=True)):
            return replace(self, final=final)
        first, last = (pick(range(len(notes)), key=lambda k: (notes[k].quarter, k)) for pick in (min, max))
        start, end = _following(self.start, old[first], notes[first]), _following(self.end, old[last], notes[last])
        beats = beats_under(old, notes, self.final.beats, keeps_rest=not rest_changed)
        slid = {then.id for then, now in zip(old, notes, strict=True) if then.bar_position != now.bar_position}
        pins = {id: ticks for id, ticks in self.guidance.positions.items() if id not in slid}
        ending = self.ending._replace(metre=end.metre, position=end.position)
        final, guidance = structs.replace(final, beats=beats), replace(self.guidance, positions=pins)
        return replace(self, final=final, guidance=guidance, start=start, end=end, ending=ending)

    def released(self, releases: Iterable[Release]) -> "Phrase":
        """With the releases of keys that were held past its end. Those of other notes are left out."""
        notes = list(self.final.notes)
        for release in releases:
            if 0 <= (at := release.id - notes[0].id) < len(notes):
                notes[at] = structs.replace(notes[at], offset=release.offset, sustain=release.offset)
        return self.with_notes(notes)


_place = attrgetter("quarter", "bar_position", "metre", "swing")


def _following(moment: Moment, then: Note, now: Note) -> Moment:
    if _place(then)[1:] == _place(now)[1:]:
        return moment._replace(tick=moment.tick + to_ticks(now.quarter - then.quarter))
    return moment_of(now)._replace(time=moment.time)


class Past(NamedTuple):
    """What a phrase is heard and written against: the last notes before it, and how they ended."""

    phrase_count: int
    notes: list[Note]
    end: Moment
    ending: Ending
    corrected: bool

    @property
    def last_piece(self) -> int:
        return self.notes[-1].piece


def next_id(past: Past | None) -> int:
    return past.notes[-1].id + 1 if past else 0


def past_after(past: Past | None, phrases: Sequence[Phrase]) -> Past | None:
    if not phrases:
        return past
    last, notes = phrases[-1], [*(past.notes if past else []), *(note for each in phrases for note in each.final.notes)]
    return Past(last.final.phrase + 1, notes[-CONTEXT_NOTES:], last.end, last.ending, last.corrected)


def _start_after(
    previous: Phrase | Past | None, piece: int, time: float, position: int, metre: Metre
) -> tuple[int, bool]:
    """The tick of a phrase's first note, and whether the rest before it was counted. A piece starts in a new bar."""
    if previous is None:
        return position, False
    if previous.last_piece != piece:
        end = previous.end
        return end.tick - end.position + end.metre.bar_ticks + position, False
    where = np.array([position]), np.array([metre.beat_ticks]), np.array([metre == previous.end.metre])
    ticks, counted, _ = bridge(previous.ending, time, *where)
    return previous.end.tick + int(ticks[0]), bool(counted[0])


def write_phrase(
    model: Model,
    guidance: Guidance,
    past: Past | None,
    piece: int,
    performed: Performed,
    placing: Placing,
    flows_on: bool,
    rest: int | None = None,
) -> Phrase:
    """The phrase made of `performed`, which may be only the start of what was placed.

    `rest` is the distance in ticks from the last note before it, if that is known.
    """
    played, firsts, sung_pitches, parts = performed.played, performed.firsts, performed.sung_pitches, performed.parts
    number = past.phrase_count if past else 0
    first_id, places = next_id(past), placing.places[: len(played)]
    metres = [placing.metres[index] for index in places["metre"].tolist()]
    positions, tempos, times = (places[name].tolist() for name in ("position", "tempo", "time"))
    first_tick, counted = _start_after(past, piece, times[0], positions[0], metres[0])
    if past and rest is not None:
        first_tick, counted = past.end.tick + rest, True
    ticks, steps = (places["tick"] + first_tick).tolist(), np.flatnonzero(places["move"] == STEP)
    moments = [Moment(ticks[n], positions[n], metres[n], times[n]) for n in steps]
    ornaments, hosts = name_ornaments(played, places["move"])
    sureness, staves, notes = places["confidence"].tolist(), places["staff"].tolist(), []
    for n, (onset, offset, sustain, pitch, velocity) in enumerate(played.tolist()):
        pinned = first_id + n in guidance.positions
        host = n if pinned else int(hosts[n])
        follows_host = ornaments[n] == "trill" and first_id + n not in guidance.staves
        notes.append(
            Note(
                id=first_id + n,
                onset=onset,
                offset=offset,
                sustain=sustain,
                pitch=pitch,
                sung_pitch=sung_pitches[n],
                velocity=velocity,
                phrase=number,
                piece=piece,
                part=parts[n],
                quarter=quarters(ticks[host]),
                bar_position=quarters(positions[host]),
                metre=str(metres[host]),
                swing=metres[host].swing,
                bpm=round(60 / math.exp(tempos[host]), 2),
                confidence=1.0 if pinned else sureness[host],
                staff=staves[host if follows_host else n],
                ornament=ornaments[n] if host == hosts[n] else None,
                first=firsts[n],
            )
        )
    for n, (on_beat, offset) in find_quintuplets(placing, played).items():
        if first_id + n not in guidance.positions:
            place = {
                "quarter": quarters(ticks[on_beat]) + offset,
                "bar_position": quarters(positions[on_beat]) + offset,
            }
            notes[n] = structs.replace(notes[n], ornament=None, **place)
    for part in set(parts):
        own = [note for note in notes if note.part == part]
        for slip in (own[n] for n in find_slips(own)):
            notes[slip.id - first_id] = structs.replace(slip, omitted="slip")
    free = set() if placing.keeps_staves else {note.id for note in notes} - guidance.staves.keys()
    before, tables = _in_piece(past, piece), model.notation
    notes = notate(notes, before=before, key=guidance.key, lengths=placing.lengths, free_staves=free, tables=tables)
    beats = _opening_beats(past, moments[0], counted) + beats_between(moments)
    end = moments[-1]
    ending = Ending(end.metre, end.position, end.time, _closing_tempo(places["tempo"][steps], flows_on), flows_on)
    melody = UNSET if UNSET in sung_pitches else encode_melody(notes)
    return _within_limits(Phrase(Final(number, notes, beats, melody), guidance, moments[0], end, ending))


def _within_limits(phrase: Phrase) -> Phrase:
    """An engine keeps to them only with its onsets, and a file's own grid not at all."""
    guidance = phrase.guidance
    if (limits := Limits(guidance.shortest, guidance.tuplets)) == Limits():
        return phrase
    return phrase.with_places(made_plain(phrase.final.notes, lambda _: limits, guidance.positions))


def renotated(model: Model, phrase: Phrase, guidance: Guidance, past: Past | None, keep_lengths: bool) -> Phrase:
    """With the key and the staves of `guidance`. No note moves, and only those near a change of hand get new values."""
    old = phrase.final.notes
    notes = [structs.replace(note, staff=guidance.staves.get(note.id, note.staff)) for note in old]
    lengths = np.array([to_ticks(note.duration) for note in old]) if keep_lengths else None
    new = notate(notes, before=_in_piece(past, phrase.piece), key=guidance.key, lengths=lengths, tables=model.notation)
    handed = sorted({now.quarter for then, now in zip(old, notes, strict=True) if now.staff != then.staff})

    def is_beside_them(note: Note) -> bool:
        k, bar = bisect_left(handed, note.quarter), parse_metre(note.metre).bar
        return any(
            note.quarter - bar < at <= note.quarter + max(note.duration, bar) for at in handed[max(0, k - 1) : k + 1]
        )

    new = [
        now if is_beside_them(then) else structs.replace(then, key=now.key, spelling=now.spelling)
        for then, now in zip(old, new, strict=True)
    ]
    return _within_limits(replace(phrase.with_notes(new), guidance=guidance))


def _in_piece(past: Past | None, piece: int) -> list[Note]:
    return [note for note in past.notes if note.piece == piece] if past else []


def _closing_tempo(tempos: Array, flows_on: bool) -> float:
    """Players slow down at a phrase's end, and start the next at the tempo that they had before."""
    return float(tempos[-1] if flows_on else np.median(tempos[-16:]))


def _opening_beats(previous: Phrase | Past | None, start: Moment, counted: bool) -> list[Beat]:
    """A rest that the player counted has its beats; a pause has none."""
    return beats_between([previous.end, start]) if previous and counted else beat_at(start)
