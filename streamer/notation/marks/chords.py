"""A score's chord symbols: those that are heard, under the user's own."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from msgspec import UNSET

from streamer.arrays import Array, NotationRows
from streamer.metre import quarters
from streamer.notation.basics.added import added_notes
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.chord_names import ChordName, parse_chord, symbol_of
from streamer.notation.basics.keys import parse_key, place_of
from streamer.notation.basics.phrase import as_rows, is_sung, score_order
from streamer.notation.infer.endings import performance_clock
from streamer.notation.marks.harmony import hear_chords, is_single_line
from streamer.score import Chord, Note

_FEWEST_ADDED = 4  # notes that the user must write in before they make harmony of a single line


def find_chords(notes: Sequence[Note], *, simple: bool = False) -> list[Chord]:
    """One for each change. Each piece names its first chord again. `simple` ones are triads and dominant sevenths."""
    return [chord for _, piece in groupby(notes, lambda note: note.piece) for chord in _in_piece(list(piece), simple)]


def _in_piece(notes: list[Note], simple: bool) -> Iterator[Chord]:
    notes += added_notes(notes)
    if not (heard := [note for note in notes if not note.omitted and note.ornament not in ("grace", "trill")]):
        return
    rows = as_rows(heard)
    order = score_order(rows)
    heard, rows = [heard[n] for n in order.tolist()], rows[order]
    fifths = np.array([parse_key(note.key).fifths for note in heard])
    names = _heard(heard, rows, fifths)
    typed = {to_ticks(note.quarter): note.chord for note in notes if note.chord is not UNSET}
    typed = {tick: text for tick, text in typed.items() if tick in rows["tick"]}  # its own note may have been deleted
    names = {tick: name for tick, name in names.items() if tick not in typed}
    names |= {tick: parse_chord(text) for tick, text in typed.items() if text}
    ticks, clock, last = rows["tick"].tolist(), performance_clock(rows), ""
    for tick, name in sorted(names.items()):
        tick = max(tick, ticks[0])
        at = min(bisect_left(ticks, tick), len(ticks) - 1)
        name = name.simplified(fifths.item(at)) if name and simple else name
        if (symbol := symbol_of(name)) != last or tick in typed:
            note, last = heard[at], symbol
            yield Chord(
                round(float(np.interp(tick, *clock)), 4), quarters(tick), symbol, name.label if name else "N", note.id
            )


def _heard(notes: Sequence[Note], rows: NotationRows, fifths: Array) -> dict[int, ChordName | None]:
    """By tick, from what the keys play."""
    if is_sung(notes) or not (keys := np.array([note.part == "keys" for note in notes])).any():
        return {}
    played = keys & np.array([note.id >= 0 for note in notes])
    if 0 < keys.sum() - played.sum() < _FEWEST_ADDED and played.any() and is_single_line(rows[played]):
        return {}
    places = np.array([place_of(note.spelling or "C") for note in notes])
    return dict(hear_chords(rows[keys], fifths[keys], places[keys], under_voice=not keys.all()))
