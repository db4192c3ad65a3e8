"""A finished phrase: its notes as written, and what it takes to parse it again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import UNSET, structs

from streamer.decoder.opening import Ending, bridge
from streamer.events import Final
from streamer.evidence.classes import STEP
from streamer.jit import Array
from streamer.metre import Metre, quarters
from streamer.model import Model
from streamer.notation import notate
from streamer.placing import Placing
from streamer.score import Beat, Note
from streamer.transcriber.beats import Moment, beat_at, beats_between
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.ornaments import name_ornaments
from streamer.transcriber.performed import Performed
from streamer.transcriber.sung import encode_melody

CONTEXT_NOTES = 200


@dataclass(frozen=True)
class Phrase:
    final: Final
    guidance: Guidance
    start: Moment
    end: Moment
    ending: Ending

    def after(self, previous: "Phrase") -> "Phrase":
        """This phrase, moved to follow `previous` now that it has been corrected."""
        start = self.start
        tick, counted = _start_after(previous, start.time, start.position, start.metre)
        shift = tick - start.tick
        start, end, by = (
            start._replace(tick=start.tick + shift),
            self.end._replace(tick=self.end.tick + shift),
            quarters(shift),
        )
        notes = [structs.replace(note, quarter=note.quarter + by) for note in self.final.notes]
        own = [
            Beat(b.time, b.downbeat, b.quarter + by) for b in self.final.beats if b.quarter > quarters(self.start.tick)
        ]
        beats = _opening_beats(previous, start, counted) + own
        return replace(self, final=structs.replace(self.final, notes=notes, beats=beats), start=start, end=end)


def _start_after(previous: Phrase | None, time: float, position: int, metre: Metre) -> tuple[int, bool]:
    """The tick of a phrase's first note, and whether the rest before it was counted."""
    if previous is None:
        return position, False
    where = np.array([position]), np.array([metre.beat_ticks]), np.array([metre == previous.end.metre])
    ticks, counted, _ = bridge(previous.ending, time, *where)
    return previous.end.tick + int(ticks[0]), bool(counted[0])


def notes_before(phrases: Sequence[Phrase]) -> list[Note]:
    """The last notes of `phrases`, which the next one is heard and written against."""
    notes: list[Note] = []
    for phrase in reversed(phrases):
        notes[:0] = phrase.final.notes[len(notes) - CONTEXT_NOTES :]
        if len(notes) == CONTEXT_NOTES:
            break
    return notes


def write_phrase(
    model: Model, guidance: Guidance, earlier: Sequence[Phrase], performed: Performed, placing: Placing, flows_on: bool
) -> Phrase:
    """The phrase made of `performed`, which may be only the start of what was placed."""
    previous, (played, firsts, sung_pitches) = earlier[-1] if earlier else None, performed
    first_id, places = previous.final.notes[-1].id + 1 if previous else 0, placing.places[: len(played)]
    metres = [placing.metres[index] for index in places["metre"].tolist()]
    positions, tempos, times = (places[name].tolist() for name in ("position", "tempo", "time"))
    first_tick, counted = _start_after(previous, times[0], positions[0], metres[0])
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
                phrase=len(earlier),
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
    notes = notate(notes, before=notes_before(earlier), key=guidance.key, tables=model.notation)
    beats = _opening_beats(previous, moments[0], counted) + beats_between(moments)
    end = moments[-1]
    ending = Ending(end.metre, end.position, end.time, _closing_tempo(places["tempo"][steps], flows_on), flows_on)
    melody = UNSET if UNSET in sung_pitches else encode_melody(notes)
    return Phrase(Final(len(earlier), notes, beats, melody), guidance, moments[0], end, ending)


def _closing_tempo(tempos: Array, flows_on: bool) -> float:
    """Players slow down at a phrase's end, and start the next at the tempo that they had before."""
    return float(tempos[-1] if flows_on else np.median(tempos[-16:]))


def _opening_beats(previous: Phrase | None, start: Moment, counted: bool) -> list[Beat]:
    """A rest that the player counted has its beats; a pause has none."""
    return beats_between([previous.end, start]) if previous and counted else beat_at(start)
