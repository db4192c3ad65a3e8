"""What a search is given of a sung phrase."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.singing.frames import FRAME_SECONDS, SUNG


class Query(NamedTuple):
    """`pitch` has a MIDI pitch for each 10 ms, or NaN; `notes` have onset, offset and pitch, on the same clock."""

    pitch: Array
    notes: Array


def joined(queries: list[Query]) -> Query:
    """One query of several phrases, without the silence between them."""
    pitches, notes, seconds = [], [np.zeros(0, SUNG)], 0.0
    for query in queries:
        pitches.append(query.pitch)
        notes.append(query.notes.copy())
        notes[-1]["onset"] += seconds
        notes[-1]["offset"] += seconds
        seconds += len(query.pitch) * FRAME_SECONDS
    return Query(np.concatenate(pitches), np.concatenate(notes))
