"""A score's chord symbols: those that are heard, under the user's own."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from msgspec import UNSET

from streamer.metre import quarters
from streamer.notation.basics.added import added_notes
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.chord_names import parse_chord, symbol_of
from streamer.notation.basics.keys import parse_key, place_of
from streamer.notation.basics.phrase import as_rows, is_sung, score_order
from streamer.notation.infer.endings import performance_clock
from streamer.notation.marks.harmony import hear_chords
from streamer.score import Chord, Note


def find_chords(notes: Sequence[Note]) -> list[Chord]:
    """One for each change. Each piece names its first chord again."""
    return [chord for _, piece in groupby(notes, lambda note: note.piece) for chord in _in_piece(list(piece))]


def _in_piece(notes: list[Note]) -> Iterator[Chord]:
    notes += added_notes(notes)
    if not (heard := [note for note in notes if not note.omitted and note.ornament not in ("grace", "trill")]):
        return
    rows = as_rows(heard)
    order = score_order(rows)
    heard, rows = [heard[n] for n in order.tolist()], rows[order]
    fifths = np.array([parse_key(note.key).fifths for note in heard])
    places = np.array([place_of(note.spelling or "C") for note in heard])
    names = {} if is_sung(heard) else dict(hear_chords(rows, fifths, places))
    typed = {to_ticks(note.quarter): note.chord for note in notes if note.chord is not UNSET}
    typed = {tick: text for tick, text in typed.items() if tick in rows["tick"]}  # its own note may have been deleted
    names = {tick: name for tick, name in names.items() if tick not in typed}
    names |= {tick: parse_chord(text) for tick, text in typed.items() if text}
    ticks, clock, last = rows["tick"].tolist(), performance_clock(rows), ""
    for tick, name in sorted(names.items()):
        tick = max(tick, ticks[0])
        if (symbol := symbol_of(name)) != last or tick in typed:
            note, last = heard[min(bisect_left(ticks, tick), len(ticks) - 1)], symbol
            yield Chord(
                round(float(np.interp(tick, *clock)), 4), quarters(tick), symbol, name.label if name else "N", note.id
            )
