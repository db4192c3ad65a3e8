"""What an engine is asked to place: a phrase's notes, with all that is known about them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import CHORD, EXTRA, GRACE, METRES, STEP
from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.events import Reading
from streamer.judge.barring import BARRED, Barring, hesitations
from streamer.metre import Metre, parse_metre
from streamer.score import Note

PAUSE_SECONDS = 0.6  # with no key down


class Passage(NamedTuple):
    """`heard` are the two-sided network's chances, if the model has one. `chance` are those to parse under."""

    guidance: Guidance
    ending: Ending | None
    first_id: int
    notes: PlayedNotes
    heard: Array | None
    chance: Array | None
    barring: Barring | None = None  # the reading that `chance` dictates, if it does
    probability: float = 1.0  # that reading's

    @property
    def metres(self) -> tuple[Metre, ...]:
        """Evidence cannot ask for a metre that has no class of its own, so the graph must offer no other."""
        if self.barring and not set(self.barring.metres) <= set(METRES):
            return self.barring.metres
        return self.guidance.metres(self.ending)

    @property
    def delays(self) -> Array:
        """For each note, the seconds that all hesitations so far have added."""
        return np.cumsum(hesitations(self.barring, self.notes["onset"])) if self.barring else np.zeros(len(self.notes))

    @property
    def unhesitating(self) -> Array:
        """The notes as if nobody had hesitated."""
        notes, delays = self.notes.copy(), self.delays
        for name in ("onset", "offset", "sustain"):
            notes[name] -= delays
        return notes

    @property
    def pauses(self) -> Array:
        """Which notes follow a hesitation or a silence."""
        silent_for = self.notes["onset"] - np.append(np.inf, np.maximum.accumulate(self.notes["offset"])[:-1])
        return np.asarray((silent_for > PAUSE_SECONDS) | (np.diff(self.delays, prepend=0) != 0))


def metre_of(note: Note | Reading) -> Metre:
    plain = parse_metre(note.metre)
    return Metre(plain.numerator, plain.denominator, note.swing)


def barring_of(notes: Sequence[Note]) -> Barring:
    """The reading that these notes have. One that came late counts as part of the chord before it."""
    metres = tuple(dict.fromkeys(map(metre_of, notes)))
    rows, front, step = np.zeros(len(notes), BARRED), notes[0], 1.0
    for n, note in enumerate(notes):
        if n and (note.ornament == "grace" or (note.ornament == "trill" and note.quarter <= front.quarter)):
            move = GRACE if note.ornament == "grace" else EXTRA
        elif n and note.quarter <= front.quarter:
            move = CHORD
        else:
            move, step, front = STEP, float((note.quarter - front.quarter) / metre_of(front).beat) or 1.0, note
        metre = metre_of(front)
        rows[n] = metres.index(metre), move, front.bar_position / metre.beat, step, np.log(60 / note.bpm), 0, 1
    return Barring(metres, rows)
