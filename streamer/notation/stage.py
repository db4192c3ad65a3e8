"""The notation stage: written values, voices, keys and spelling for one phrase."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from streamer.metre import parse_metre, quarters
from streamer.notation.bars import to_ticks
from streamer.notation.keys import Key, note_name, parse_key
from streamer.score import Note


def notate(
    notes: Sequence[Note], *, before: Sequence[Note] = (), key: str | None = None, tables: Mapping[str, np.ndarray]
) -> list[Note]:
    """One phrase's notes with `duration`, `voice`, `spelling` and `key` filled in."""
    places = [7 * note.pitch for note in (*before, *notes)]
    fits = {fifths: sum((place - fifths + 1) % 12 < 7 for place in places) for fifths in sorted(range(-6, 7), key=abs)}
    chosen = parse_key(key) if key else Key(max(fits, key=fits.__getitem__))
    onsets = {staff: sorted({to_ticks(note.quarter) for note in notes if note.staff == staff}) for staff in (1, 2)}
    notated = []
    for note in notes:
        tick, beat, later = to_ticks(note.quarter), parse_metre(note.metre).beat_ticks, onsets[note.staff]
        index = bisect_right(later, tick)
        length = later[index] - tick if index < len(later) else beat - to_ticks(note.bar_position) % beat
        spelling = note_name((7 * note.pitch - chosen.fifths + 3) % 12 + chosen.fifths - 3)
        notated.append(replace(note, duration=quarters(length), spelling=spelling, key=str(chosen)))
    return notated
