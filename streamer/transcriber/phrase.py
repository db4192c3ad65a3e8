"""A finished phrase: its notes as written, and what it takes to parse it again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from streamer.decoder.opening import Ending, bridge
from streamer.events import Final
from streamer.evidence.classes import STEP
from streamer.evidence.features import PLAYED
from streamer.jit import Array
from streamer.metre import quarters
from streamer.model import Model
from streamer.notation import notate
from streamer.score import Beat, FirstReading, Note
from streamer.transcriber.beats import Moment, beat_at, beats_between
from streamer.transcriber.confidence import confidence
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.ornaments import name_ornaments
from streamer.transcriber.parse import Parsed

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
        where = (
            np.array([start.position]),
            np.array([start.metre.beat_ticks]),
            np.array([start.metre == previous.end.metre]),
        )
        ticks, counted, _ = bridge(previous.ending, start.time, *where)
        shift = previous.end.tick + int(ticks[0]) - start.tick
        start, end, by = (
            start._replace(tick=start.tick + shift),
            self.end._replace(tick=self.end.tick + shift),
            quarters(shift),
        )
        notes = [structs.replace(note, quarter=note.quarter + by) for note in self.final.notes]
        own = [
            Beat(b.time, b.downbeat, b.quarter + by) for b in self.final.beats if b.quarter > quarters(self.start.tick)
        ]
        beats = _opening_beats(previous, start, bool(counted[0])) + own
        return replace(self, final=Final(self.final.phrase, notes, beats), start=start, end=end)


def as_played(notes: Sequence[Note]) -> Array:
    return np.array([(note.onset, note.offset, note.sustain, note.pitch, note.velocity) for note in notes], PLAYED)


def notes_before(phrases: Sequence[Phrase]) -> list[Note]:
    """The last notes of `phrases`, which the next one is heard and written against."""
    notes: list[Note] = []
    for phrase in reversed(phrases):
        notes[:0] = phrase.final.notes[len(notes) - CONTEXT_NOTES :]
        if len(notes) == CONTEXT_NOTES:
            break
    return notes


def write_phrase(
    model: Model,
    guidance: Guidance,
    earlier: Sequence[Phrase],
    played: Array,
    firsts: Sequence[FirstReading],
    parsed: Parsed,
    flows_on: bool,
) -> Phrase:
    """The phrase made of `played`, which may be only the start of what was parsed."""
    previous, count = earlier[-1] if earlier else None, len(played)
    first_id = previous.final.notes[-1].id + 1 if previous else 0
    path, states = parsed.parse.path[:count], parsed.graph.states
    ticks = (np.cumsum(parsed.steps[:count]) + (previous.end.tick if previous else 0)).tolist()
    metres = [parsed.graph.metres[index] for index in states["metre"][path["state"]]]
    positions, tempos = states["position"][path["state"]].tolist(), parsed.parse.tempo.tolist()
    steps = np.flatnonzero(path["move"] == STEP)
    moments = [Moment(ticks[n], positions[n], metres[n], float(path["anchor"][n])) for n in steps]
    sureness = [confidence(model.final, parsed.parse.support[n], parsed.phase_chances[n]) for n in steps]
    ornaments, hosts = name_ornaments(played, path["move"])
    chords, staves, notes = np.cumsum(path["move"] == STEP) - 1, parsed.staves.tolist(), []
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
                velocity=velocity,
                phrase=len(earlier),
                quarter=quarters(ticks[host]),
                bar_position=quarters(positions[host]),
                metre=str(metres[host]),
                swing=metres[host].swing,
                bpm=round(60 / math.exp(tempos[host]), 2),
                confidence=1.0 if pinned else sureness[chords[host]],
                staff=staves[host if follows_host else n],
                ornament=ornaments[n] if host == hosts[n] else None,
                first=firsts[n],
            )
        )
    notes = notate(notes, before=notes_before(earlier), key=guidance.key, tables=model.notation)
    beats = _opening_beats(previous, moments[0], parsed.counted) + beats_between(moments)
    end = moments[-1]
    ending = Ending(end.metre, end.position, end.time, _closing_tempo(parsed.parse.tempo[steps], flows_on), flows_on)
    return Phrase(Final(len(earlier), notes, beats), guidance, moments[0], end, ending)


def _closing_tempo(tempos: Array, flows_on: bool) -> float:
    """Players slow down at a phrase's end, and start the next at the tempo that they had before."""
    return float(tempos[-1] if flows_on else np.median(tempos[-16:]))


def _opening_beats(previous: Phrase | None, start: Moment, counted: bool) -> list[Beat]:
    """A rest that the player counted has its beats; a pause has none."""
    return beats_between([previous.end, start]) if previous and counted else beat_at(start)
