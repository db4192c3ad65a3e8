"""A phrase as one array, which the numerical steps share."""

from collections.abc import Sequence

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from streamer.arrays import Array, NotationRows
from streamer.metre import parse_metre
from streamer.notation.basics.bars import to_ticks
from streamer.score import Note

ROW = np.dtype(
    [
        *[(name, "i8") for name in ("tick", "position", "bar", "beat", "pitch", "staff", "velocity")],
        *[(name, "f8") for name in ("onset", "offset", "sustain", "bpm")],
    ]
)


def is_sung(notes: Sequence[Note]) -> bool:
    return bool(notes) and all(note.sung_pitch is not UNSET for note in notes)


def pad_on_one_staff(notes: Sequence[Note]) -> Sequence[Note]:
    """Taps on one pitch are a single line, whichever hands they were given to. So is singing. Other notes stay."""
    if all(note.pitch == notes[0].pitch for note in notes):
        return [replace(note, staff=1) for note in notes]
    if is_sung(notes):
        return [replace(note, staff=notes[0].staff) for note in notes]
    return notes


def as_rows(notes: Sequence[Note]) -> Array:
    """One `ROW` for each note. `position` is the place in the bar, and `bar` and `beat` are lengths, all in ticks."""
    lengths = {name: (parse_metre(name).bar_ticks, parse_metre(name).beat_ticks) for name in {n.metre for n in notes}}
    rows = [
        (
            to_ticks(note.quarter),
            to_ticks(note.bar_position),
            *lengths[note.metre],
            note.pitch,
            note.staff,
            note.velocity,
            note.onset,
            note.offset,
            note.sustain,
            note.bpm,
        )
        for note in notes
    ]
    return np.array(rows, ROW)


def score_order(rows: NotationRows) -> Array:
    """The indices that sort rows by position, then from the bass upwards."""
    return np.lexsort((rows["pitch"], rows["tick"]))
