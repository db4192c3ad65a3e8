"""Find a reading with room for all its notes on the grid of the shortest value that the user has named."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from streamer.model import FASTEST_BPM
from streamer.transcriber.final.phrase_reader import Unwritten
from streamer.transcriber.phrases.phrase import Phrase

APART_SECONDS = 0.12
MOST_CROWDING = 0.08  # wrong notes may take this share of the onsets
QUICKER = 2, 3, 4


def read_with_room(read: Callable[[Sequence[Unwritten]], list[Phrase]], parts: Sequence[Unwritten]) -> list[Phrase]:
    """If the likeliest reading would have to fold its quick notes into chords, the beat is taken to be quicker."""
    best, last = read(parts), parts[-1]
    if not last.guidance.shortest or last.guidance.tempo is not None:
        return best
    bpm = median(note.bpm for note in best[-1].final.notes)
    for tempo in (factor * bpm for factor in QUICKER):
        if _crowding(best) <= MOST_CROWDING or tempo > FASTEST_BPM:
            break
        *earlier, new = read([*parts[:-1], last._replace(guidance=replace(last.guidance, tempo=math.log(60 / tempo)))])
        best = min(best, [*earlier, replace(new, guidance=last.guidance)], key=_crowding)
    return best


def _crowding(phrases: Sequence[Phrase]) -> float:
    """The share of onsets that were played apart, and are written with the one before."""
    notes = [note for each in phrases for note in each.final.notes if not (note.ornament or note.omitted)]
    shared = [a.quarter == b.quarter for a, b in pairwise(notes) if b.onset - a.onset > APART_SECONDS]
    return sum(shared) / max(len(shared), 1)
