"""The engine that reads a finished phrase as a sequence of known bars. Provisional notes are the default engine's."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import HEADS, METRES, STEP, place_classes
from streamer.decoder.forward import UNPINNED
from streamer.decoder.opening import Ending
from streamer.decoder.trellis import DeadEndError
from streamer.engines.confidence import confidence
from streamer.engines.guidance import Guidance
from streamer.engines.live import LiveReader
from streamer.engines.passage import Passage
from streamer.engines.pins import pins_of, spread_pins
from streamer.engines.placing import PLACE, Placing
from streamer.engines.words.cues import CORRECTED_WEIGHTS, EXERCISE_WEIGHTS, WEIGHTS, gather_cues, pinned_cues
from streamer.engines.words.exercise import Exercise
from streamer.engines.words.learned import Learned
from streamer.engines.words.matching import Cues
from streamer.engines.words.reader import BEAM, ROOM, Reader, WordParse
from streamer.engines.words.timing import Timing
from streamer.errors import InputError
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import staves
from streamer.metre import Metre, quarters
from streamer.model import RARE_BEAT, Model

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
        guidance, notes, chance = passage.guidance, passage.unhesitating, passage.chance
        exercise = Exercise(self.rhythms, guidance.metre) if self.rhythms else None
        reader = Reader(exercise.vocabulary()) if exercise else _reader(self.model, self._metres(passage))
        corrected = passage.barring and passage.barring.exact
        weights = CORRECTED_WEIGHTS if corrected else EXERCISE_WEIGHTS if exercise else WEIGHTS
        cues = gather_cues(reader, weights, guidance, passage.ending, notes, chance)
        if guidance.positions:
            reading = _obey_pins(reader, cues, spread_pins(pins_of(passage), cluster_heads(notes["onset"])))
        else:
            reading = reader.read(cues, Timing(), WIDE_BEAM if exercise else BEAM, ROOM)

        stepped, places = reading.moves == STEP, np.zeros(len(notes), PLACE)
        steps, chord = np.flatnonzero(stepped), np.cumsum(stepped) - 1
        places["tick"], places["move"], places["tempo"] = reading.ticks - reading.ticks[0], reading.moves, reading.tempo
        places["position"], places["metre"] = reader.positions[reading.places], reader.metres[reading.places]
        places["time"], places["staff"] = cues.times[steps][chord], staves(notes, passage.heard)
        for note, staff in guidance.staves.items():
            places["staff"][note - passage.first_id] = staff
        phases = place_classes(places["position"] / reader.beats[reading.places], np.zeros(len(notes)))["phase"]
        heard = np.full(len(notes), 0.5) if chance is None else chance[:, HEADS["phase"]][range(len(notes)), phases]
        places["confidence"] = np.array([confidence(self.model.final, reading.support[n], heard[n]) for n in steps])[
            chord
        ]
        lengths = _named_lengths(exercise, reading, notes, places["staff"]) if exercise else None
        return Placing(reader.vocabulary.metres, places, lengths=lengths, keeps_staves=lengths is not None)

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


def _obey_pins(reader: Reader, cues: Cues, pins: Array) -> WordParse:
    if lacking := set(pins.tolist()) - {UNPINNED, *reader.positions.tolist()}:
        raise InputError(f"bar_position {quarters(min(lacking))} is not a position in any of the rhythm words")
    cues = pinned_cues(reader, cues, pins)
    try:
        return reader.read(cues, Timing(), WIDE_BEAM, WIDE_ROOM)
    except DeadEndError:
        return reader.read(cues, Timing(), np.inf, 2 * WIDE_ROOM)


def _named_lengths(exercise: Exercise, reading: WordParse, notes: PlayedNotes, hands: Array) -> Array:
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
