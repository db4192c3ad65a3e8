"""Sung phrases, which arrive with the sung model's reading."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamer.decoder.classes import STEP
from streamer.engines.placing import PLACE, Placing
from streamer.events import Melody, Provisional, Reading, SungNote
from streamer.evidence.features import PLAYED
from streamer.metre import parse_metre, quarters
from streamer.score import FirstReading, Note
from streamer.transcriber.phrases.performed import Performed

SAME_ONSET = 0.08  # seconds between an announced note and the final note that it became
LOWEST_TREBLE_MIDDLE = 58  # a tune that lies mostly below this is written on the lower staff


def as_sung(notes: Sequence[SungNote], announced: Sequence[Reading], firsts: Sequence[FirstReading]) -> Performed:
    """A note that was not announced live has the sung model's reading as its first."""
    played = np.array([(note.onset, note.offset, note.offset, note.pitch, note.velocity) for note in notes], PLAYED)
    onsets, found = np.array([reading.onset for reading in announced]), []
    for before, note in zip([notes[0], *notes], notes, strict=False):
        near = np.flatnonzero(np.abs(onsets - note.onset) < SAME_ONSET)
        found.append(
            firsts[near[0]]
            if len(near)
            else FirstReading(quarters(note.tick - before.tick), quarters(note.position), note.metre)
        )
    return Performed(played, found, [note.sung_pitch for note in notes])


def sung_placing(notes: Sequence[SungNote]) -> Placing:
    names = list(dict.fromkeys(note.metre for note in notes))
    staff = 1 if np.median([note.pitch for note in notes]) >= LOWEST_TREBLE_MIDDLE else 2
    rows = [
        (n.tick - notes[0].tick, n.position, names.index(n.metre), STEP, staff, n.onset, n.tempo, n.confidence)
        for n in notes
    ]
    return Placing(tuple(map(parse_metre, names)), np.array(rows, PLACE))


def as_announced(note: Note) -> Provisional:
    """A late announcement, for a note that was found only when its phrase ended."""
    fields = {name: getattr(note, name) for name in Reading.__struct_fields__ if name != "step"}
    return Provisional(**fields, step=note.first.step)


def encode_melody(notes: Sequence[Note]) -> Melody:
    """The tune without its key and tempo. A note lasts until the next; the last, for its written value."""
    line = list({note.quarter: note for note in notes if note.duration}.values())
    lengths = [after.quarter - note.quarter for note, after in pairwise(line)] + [note.duration for note in line[-1:]]
    return Melody(
        intervals=[after.pitch - note.pitch for note, after in pairwise(line)],
        duration_ratios=[after / length for length, after in pairwise(lengths)],
    )
