"""A phrase's notes as they were performed, before any engine has placed them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import UnsetType

from streamer.arrays import Array, PlayedNotes
from streamer.evidence.features import PLAYED
from streamer.score import FirstReading, Note


class Performed(NamedTuple):
    played: PlayedNotes
    firsts: Sequence[FirstReading]
    sung_pitches: Sequence[float | UnsetType]
    channels: Sequence[int] = ()  # where they are known

    def part(self, span: slice) -> "Performed":
        return Performed(self.played[span], self.firsts[span], self.sung_pitches[span], self.channels[span])


def as_played(notes: Sequence[Note]) -> Array:
    return np.array(
        [(note.onset, note.offset, note.sustain, note.pitch_as_played, note.velocity) for note in notes], PLAYED
    )


def as_performed(notes: Sequence[Note]) -> Performed:
    return Performed(as_played(notes), [note.first for note in notes], [note.sung_pitch for note in notes])
