"""Put a piece's chord symbols, lyrics and expression on its laid-out bars."""

from bisect import bisect_right
from collections.abc import Sequence

from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.chord_names import parse_chord
from streamer.notation.basics.sheet import Bar, Direction, Syllable, Symbol
from streamer.notation.layout.pieces import WrittenPiece


def place_marks(bars: Sequence[Bar], piece: WrittenPiece) -> None:
    """A slur or a line is left out unless the piece has the notes at both of its ends."""
    starts, marks = [bar.start for bar in bars], piece.expression
    ticks = {note.id: to_ticks(note.quarter) for note in piece.notes}

    def bar_at(tick: int) -> Bar:
        return bars[max(0, bisect_right(starts, tick) - 1)]

    def direct(tick: int, kind: Direction, ends: bool = False) -> None:
        bar = bar_at(tick - ends)
        bar.directions.append((max(bar.skipped, tick - bar.start), kind))

    for chord in piece.chords:
        if (tick := to_ticks(chord.quarter)) < bars[-1].end:
            bar = bar_at(tick)
            bar.chords[max(bar.skipped, tick - bar.start)] = parse_chord(chord.symbol)
    for first, last, grows in marks.hairpins:
        if first in ticks and last in ticks:
            direct(ticks[first], "crescendo" if grows else "diminuendo")
            direct(ticks[last], "end crescendo" if grows else "end diminuendo", ends=True)
    for id, level in marks.dynamics.items():
        if id in ticks:
            direct(ticks[id], level)
    for down, up in marks.pedal:
        if down in ticks:
            direct(ticks[down], "pedal")
            direct(bars[-1].end if up is None else ticks.get(up, bars[-1].end), "end pedal", ends=True)
    for bar in bars:
        bar.directions.sort(key=lambda each: (each[0], not each[1].startswith("end")))
    _mark_symbols(bars, piece)


def _mark_symbols(bars: Sequence[Bar], piece: WrittenPiece) -> None:
    tied: dict[str, list[Symbol]] = {}  # by the id of a note's first head
    for symbol in (each for bar in bars for staff in bar.staves for voice in staff.voices.values() for each in voice):
        for head in (*symbol.graces, *symbol.heads):
            tied.setdefault("n" + head.id[1] + head.id[2:].partition("-")[0], []).append(symbol)
    marks = piece.expression
    for id in marks.staccato:
        if len(own := tied.get(f"n{id}", [])) == 1:
            own[0].staccato = True
    for id in marks.fermatas:
        for symbol in tied.get(f"n{id}", [])[-1:]:
            symbol.fermata, symbol.staccato = True, False
    for first, last in marks.slurs:
        if f"n{first}" in tied and f"n{last}" in tied:
            tied[f"n{first}"][0].opens_slur = tied[f"n{last}"][-1].closes_slur = True
    in_word, sung = False, sorted((note for note in piece.notes if note.lyric), key=lambda note: note.quarter)
    for note in sung:
        text = note.lyric or ""
        goes_on = len(text) > 1 and text.endswith("-")
        for symbol in tied.get(f"n{note.id}", [])[:1]:
            symbol.lyric, in_word = (
                Syllable(text[: len(text) - goes_on], in_word, goes_on and note is not sung[-1]),
                goes_on,
            )
