"""The engine that reads a finished phrase as a sequence of known bars. Provisional notes are the default engine's."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from streamer.decoder.forward import UNPINNED
from streamer.decoder.opening import Ending
from streamer.decoder.trellis import DeadEndError
from streamer.errors import InputError
from streamer.evidence.classes import EXTRA, HEADS, METRES, STEP, place_classes
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import staves
from streamer.jit import Array
from streamer.metre import Metre, quarters
from streamer.model import RARE_BEAT, Model
from streamer.placing import PLACE, Placing
from streamer.transcriber.confidence import confidence
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.live import LiveReader
from streamer.transcriber.parse import pins_of
from streamer.transcriber.passage import Passage
from streamer.transcriber.pins import spread_pins
from streamer.transcriber.word_cues import EXERCISE_WEIGHTS, WEIGHTS, corrected_cues, gather_cues
from streamer.words.exercise import Exercise
from streamer.words.learned import Learned
from streamer.words.matching import Cues
from streamer.words.reader import BEAM, ROOM, Reader, Reading
from streamer.words.timing import Timing

INFERRED = tuple(metre for metre in METRES if not metre.swing and metre not in RARE_BEAT)
WIDE_BEAM, WIDE_ROOM = 45.0, 1000  # for a pin, and for the few words of an exercise


@dataclass(frozen=True)
class Words:
    model: Model
    rhythms: Sequence[str]

    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> LiveReader:
        if self.rhythms:
            guidance = replace(guidance, metre=Exercise(self.rhythms, guidance.metre).metre)
        return LiveReader(self.model, guidance, time, ending)

    @property
    def judged(self) -> bool:
        return not self.rhythms

    def place(self, passage: Passage) -> Placing:
        guidance, ending, first_id, notes, chance = *passage[:3], passage.unhesitating, passage.chance
        exercise = Exercise(self.rhythms, guidance.metre) if self.rhythms else None
        reader = Reader(exercise.vocabulary()) if exercise else _reader(self.model, self._metres(passage))
        cues = gather_cues(reader, EXERCISE_WEIGHTS if exercise else WEIGHTS, guidance, ending, notes, chance)
        reading = reader.read(cues, Timing(), WIDE_BEAM if exercise else BEAM, ROOM)
        if guidance.positions or guidance.scale:
            pins = spread_pins(pins_of(guidance, first_id, len(notes)), cluster_heads(notes["onset"]))
            reading = _correct(reader, cues, reading, pins, guidance)

        stepped, places = reading.moves == STEP, np.zeros(len(notes), PLACE)
        steps, chord = np.flatnonzero(stepped), np.cumsum(stepped) - 1
        places["tick"], places["move"], places["tempo"] = reading.ticks - reading.ticks[0], reading.moves, reading.tempo
        places["position"], places["metre"] = reader.positions[reading.places], reader.metres[reading.places]
        places["time"], places["staff"] = cues.times[steps][chord], staves(notes, chance)
        for note, staff in guidance.staves.items():
            places["staff"][note - first_id] = staff
        phases = place_classes(places["position"] / reader.beats[reading.places], np.zeros(len(notes)))["phase"]
        heard = np.full(len(notes), 0.5) if chance is None else chance[:, HEADS["phase"]][range(len(notes)), phases]
        places["confidence"] = np.array([confidence(self.model.final, reading.support[n], heard[n]) for n in steps])[
            chord
        ]
        lengths = _named_lengths(exercise, reading, notes, places["staff"]) if exercise else None
        return Placing(reader.vocabulary.metres, places, lengths=lengths)

    def _metres(self, passage: Passage) -> tuple[Metre, ...]:
        if passage.guidance.metre:
            return (passage.guidance.metre,)
        offered, known = passage.metres, _inferred(self.model)
        wanted = passage.barring.metres if passage.barring else (passage.ending.metre,) if passage.ending else ()
        others = tuple(metre for metre in wanted if metre not in known and not metre.swing)
        return (*(metre for metre in known if metre in offered), *others) or known


@functools.lru_cache(maxsize=8)
def _learned(model: Model) -> Learned:
    return Learned(model.section("words"))


@functools.lru_cache(maxsize=8)
def _inferred(model: Model) -> tuple[Metre, ...]:
    return tuple(filter(_learned(model).knows, INFERRED)) or INFERRED


@functools.lru_cache(maxsize=8)
def _reader(model: Model, metres: tuple[Metre, ...]) -> Reader:
    return Reader(_learned(model).vocabulary(metres))


def _correct(reader: Reader, cues: Cues, free: Reading, pins: Array, guidance: Guidance) -> Reading:
    if lacking := set(guidance.positions.values()) - set(reader.positions.tolist()):
        raise InputError(f"bar_position {quarters(min(lacking))} is not a position in any of the rhythm words")
    if (
        not guidance.scale
        and ((pins == UNPINNED) | (pins == reader.positions[free.places]) & (free.moves != EXTRA)).all()
    ):
        return free
    cues = corrected_cues(reader, cues, free, pins, guidance)
    try:
        return reader.read(cues, Timing(), WIDE_BEAM, WIDE_ROOM)
    except DeadEndError:
        return reader.read(cues, Timing(), np.inf, 2 * WIDE_ROOM)


def _named_lengths(exercise: Exercise, reading: Reading, notes: Array, hands: Array) -> Array:
    """The exercise's values, for a hand that strikes every note of its bar. An accompaniment keeps its own."""
    stepped = reading.moves == STEP
    chord, bar = np.cumsum(stepped) - 1, reading.ticks // exercise.metre.bar_ticks
    held = (notes["offset"] - notes["onset"]) / np.exp(reading.tempo) * exercise.metre.beat_ticks
    lengths = exercise.lengths(reading.ticks[stepped], np.minimum.reduceat(held, np.flatnonzero(stepped)))[chord]
    strikes = np.zeros((chord[-1] + 1, 3), bool)
    strikes[chord, hands] = True
    has_all = np.ones((bar[-1] + 1, 3), bool)
    np.logical_and.at(has_all, bar[stepped], strikes)
    # Where neither has all, the hands share one line.
    return np.asarray(lengths * (has_all[bar, hands] | ~has_all[bar].any(axis=1)))


def build(model: Model, rhythms: Sequence[str]) -> Words:
    if not rhythms:
        _learned(model)  # a model without words is refused now, before anything is played
    return Words(model, tuple(rhythms))
