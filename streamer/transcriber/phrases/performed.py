"""A phrase's notes as they were performed, before any engine has placed them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import UNSET, UnsetType

from streamer.arrays import Array, PlayedNotes
from streamer.events import Label
from streamer.evidence.features import PLAYED
from streamer.score import FirstReading, Note, Part

NO_LABEL = Label()


class Performed(NamedTuple):
    played: PlayedNotes
    firsts: Sequence[FirstReading]
    sung_pitches: Sequence[float | UnsetType]
    channels: Sequence[int] = ()  # where they are known
    labels: Sequence[Label] = ()  # likewise

    @property
    def parts(self) -> list[Part]:
        labels = self.labels or [NO_LABEL] * len(self.played)
        return [label.part if sung is UNSET else "voice" for label, sung in zip(labels, self.sung_pitches, strict=True)]

    def part(self, span: slice) -> "Performed":
        played, firsts, sung_pitches, channels, labels = self
        return Performed(played[span], firsts[span], sung_pitches[span], channels[span], labels[span])


def as_played(notes: Sequence[Note]) -> Array:
    return np.array(
        [(note.onset, note.offset, note.sustain, note.pitch_as_played, note.velocity) for note in notes], PLAYED
    )


def as_performed(notes: Sequence[Note]) -> Performed:
    labels = [NO_LABEL if note.part == "keys" else Label(note.part) for note in notes]
    return Performed(as_played(notes), [note.first for note in notes], [note.sung_pitch for note in notes], (), labels)
