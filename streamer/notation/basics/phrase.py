"""A phrase as one array, which the numerical steps share."""

from collections.abc import Sequence

import numpy as np
from msgspec import UNSET
from msgspec.structs import replace

from streamer.arrays import Array, NotationRows
from streamer.metre import parse_metre
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.ornaments import Roles, assign_roles
from streamer.score import Note

ROW = np.dtype(
    [
        *[(name, "i8") for name in ("tick", "position", "bar", "beat", "pitch", "staff", "velocity")],
        *[(name, "f8") for name in ("onset", "offset", "sustain", "bpm")],
    ]
)


def is_sung(notes: Sequence[Note]) -> bool:
    return bool(notes) and all(note.sung_pitch is not UNSET for note in notes)


def by_part(notes: Sequence[Note]) -> list[list[Note]]:
    """The voice's notes and then the keys', of those that there are."""
    return [own for part in ("voice", "keys") if (own := [note for note in notes if note.part == part])]


def pad_on_one_staff(notes: Sequence[Note]) -> Sequence[Note]:
    """Taps on one pitch are a single line, whichever hands they were given to. So is a voice. Other notes stay."""
    if all(note.pitch == notes[0].pitch for note in notes):
        return [replace(note, staff=1) for note in notes]
    if is_sung(notes) or all(note.part == "voice" for note in notes):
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


def rows_and_roles(notes: Sequence[Note]) -> tuple[Array, Roles, Array]:
    """The rows, in which a trill's main note lasts as long as the trill; and the main notes' indices in score order."""
    rows = as_rows(notes)
    roles = assign_roles(notes, rows["tick"].tolist())
    for index, principal in roles.trilled.items():
        for name in ("offset", "sustain"):
            rows[name][principal] = max(rows[name][principal], rows[name][index])
    return rows, roles, np.array(roles.main, int)[score_order(rows[roles.main])]


def bar_indices(rows: NotationRows) -> Array:
    """For rows in score order, each one's bar, counted from 0 among the bars that have any."""
    return np.unique(np.maximum.accumulate(rows["tick"] - rows["position"]), return_inverse=True)[1]


def score_order(rows: NotationRows) -> Array:
    """The indices that sort rows by position, then from the bass upwards."""
    return np.lexsort((rows["pitch"], rows["tick"]))
