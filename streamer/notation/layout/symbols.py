"""One staff of one bar, as symbols: chords, rests, ties and beams."""

from streamer.metre import TICKS
from streamer.notation.basics.keys import Key, place_of, plain_spelling
from streamer.notation.basics.rhythm import Value, beam_groups, write_values
from streamer.notation.basics.sheet import SEMITONES, Bar, Head, Staff, Symbol
from streamer.notation.layout.strikes import Strike
from streamer.score import Note


def silence_before_pickup(bar: Bar, chords: list[Strike]) -> int:
    """The ticks to leave out of the first bar."""
    edges = [edge - bar.start for chord in chords for edge in (chord.start, chord.end) if edge < bar.end]
    first = min(edges)
    in_tuplet = any(edge % 3 for edge in edges)
    return first - first % (bar.metre.beat_ticks if in_tuplet else TICKS // 4)


def write_staff(bar: Bar, voices: dict[int, list[Strike]]) -> Staff:
    if bar.skipped and not voices:
        voices = {1: []}  # a whole-bar rest would not show how long the pickup is
    staff = Staff({voice: _write_voice(bar, chords) for voice, chords in voices.items()})
    if len(voices) > 1:
        _hide_spare_rests(bar, list(staff.voices.values()))
    return staff


def _write_voice(bar: Bar, chords: list[Strike]) -> list[Symbol]:
    cuts = [bar.skipped]
    spans: list[Strike | None] = []
    for chord in chords:
        if chord.start - bar.start > cuts[-1]:
            cuts.append(chord.start - bar.start)
            spans.append(None)
        cuts.append(min(chord.end - bar.start, bar.metre.bar_ticks))
        spans.append(chord)
    if cuts[-1] < bar.metre.bar_ticks:
        cuts.append(bar.metre.bar_ticks)
        spans.append(None)
    rests = tuple(span is None for span in spans)
    values = write_values(bar.metre, tuple(cuts), rests)
    symbols = [_symbol(bar, value, spans[value.span]) for value in values]
    for group in beam_groups(bar.metre, values, rests):
        _join_beams([symbols[index] for index in group])
    return symbols


def _symbol(bar: Bar, value: Value, chord: Strike | None) -> Symbol:
    if chord is None:
        return Symbol(value, [])
    symbol = Symbol(value, [_head(note, chord.symbols) for note in sorted(chord.notes, key=lambda note: note.pitch)])
    for head in symbol.heads:
        head.tied_to = (bar.end if value.end == bar.metre.bar_ticks else bar.start + value.end) < chord.end
    if not chord.symbols:
        symbol.graces = [_head(note, 0) for note in chord.graces]
        symbol.arpeggio = len(chord.notes) > 1 and any(note.ornament == "arpeggio" for note in chord.notes)
        for head in symbol.heads:
            head.trill = chord.trills[head.note] - head.pitch if head.note in chord.trills else None
    chord.symbols += 1
    return symbol


def _head(note: Note, ties: int) -> Head:
    spelling = note.spelling or plain_spelling(note.pitch, Key(0))
    alteration = (place_of(spelling) + 1) // 7
    octave = (note.pitch - alteration - SEMITONES[spelling[0]]) // 12 - 1
    # Formats have no octave below 0, so the few keys under a piano's range are written an octave up.
    return Head(note.id, spelling[0], alteration, max(0, octave), ties)


def _join_beams(group: list[Symbol]) -> None:
    flags = [0, *(symbol.value.flags for symbol in group), 0]
    for index, symbol in enumerate(group):
        before, own, after = flags[index : index + 3]
        for level in range(1, own + 1):
            if before >= level:
                symbol.beams.append("continue" if after >= level else "end")
            elif after >= level:
                symbol.beams.append("begin")
            else:
                symbol.beams.append("backward hook" if before else "forward hook")


def _hide_spare_rests(bar: Bar, voices: list[list[Symbol]]) -> None:
    """The fullest voice shows all its rests; the others only those that place a note within its beat or tuplet."""
    fullest = max(voices, key=lambda symbols: sum(s.value.end - s.value.start for s in symbols if s.heads))
    beat = bar.metre.beat_ticks
    for symbols in voices:
        if symbols is not fullest:
            entries = {symbol.value.start // beat: symbol.value.start for symbol in symbols if symbol.heads}
            for symbol in symbols:
                leads_in = entries.get(symbol.value.start // beat, 0) > symbol.value.start
                symbol.hidden = not (symbol.heads or leads_in or symbol.value.tuplet)
