"""How a piece's notes were played, set against how they are written."""

from collections.abc import Sequence

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.bars import to_ticks
from streamer.notation.infer.endings import performance_clock
from streamer.score import Note


class Touch:
    """`notes` and `rows` are the same notes in score order, without ornaments. A chord is all that starts at a tick."""

    def __init__(self, notes: Sequence[Note], rows: NotationRows) -> None:
        self.rows = rows
        self.length = np.array([max(1, to_ticks(note.duration)) for note in notes])
        self.voice = np.array([note.voice for note in notes])
        ticks, times = performance_clock(rows)
        self.ticks, self.times = ticks[:-1], times[:-1]  # of each chord
        self.chord = np.searchsorted(self.ticks, rows["tick"])
        self.firsts = np.searchsorted(rows["tick"], self.ticks)  # each chord's lowest note
        self.held = rows["offset"] - rows["onset"]
        self.written_seconds = np.interp(rows["tick"] + self.length, ticks, times) - times[self.chord]

    def lines(self) -> list[Array]:
        """For each voice of each staff, the top note of each of its chords."""
        parts = 8 * self.rows["staff"] + self.voice
        members = (np.flatnonzero(parts == part) for part in np.unique(parts))
        return [own[np.diff(self.rows["tick"][own], append=-1) != 0] for own in members]
