"""From notated notes to printed bars: chords, rests, ties, stems and beams."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from streamer.metre import TICKS
from streamer.notation.basics.bars import make_bars, to_ticks
from streamer.notation.basics.keys import Key, place_of, plain_spelling
from streamer.notation.basics.ornaments import assign_roles
from streamer.notation.basics.phrase import is_sung, pad_on_one_staff
from streamer.notation.basics.rhythm import Value, beam_groups, write_values
from streamer.notation.basics.sheet import Bar, Head, Staff, Symbol
from streamer.notation.layout.pieces import WrittenPiece
from streamer.notation.layout.place_marks import place_marks
from streamer.notation.layout.signs import choose_clefs, mark_accidentals, point_stems
from streamer.notation.marks.tempo_marks import mark_tempi
from streamer.score import Note

_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))


@dataclass(slots=True)
class _Chord:
    """The notes that start together in one voice."""

    start: int
    end: int
    notes: list[Note] = field(default_factory=list)
    graces: list[Note] = field(default_factory=list)
    trills: set[int] = field(default_factory=set)  # ids of the notes that bear a trill sign
    symbols: int = 0  # how many tied symbols have been written for it so far


_Voices = dict[tuple[int, int], list[_Chord]]  # by staff and voice


def lay_out(pieces: Sequence[WrittenPiece], first_bar: int | None = None) -> list[Bar]:
    """Each piece's bars, from its first note's to its last note's end. All have the same staves.

    With `first_bar`, the first piece is taken up in the middle, at the bar of that number.
    """
    voices = [_chords_by_voice(pad_on_one_staff(piece.notes)) for piece in pieces]
    hands = sorted({hand for piece, own in zip(pieces, voices, strict=True) for hand in _hands(piece.notes, own)})
    bars: list[Bar] = []
    for piece, own in zip(pieces, voices, strict=True):
        bars += _lay_out_piece(piece, own, hands, None if bars else first_bar)
    return bars


def number_bars(bars: Sequence[Bar], notes: Sequence[Note], first_bar: int | None = None) -> None:
    """Music that starts after the first third of its piece's first bar has a pickup, which is bar 0."""
    if first_bar is None:
        first_bar = int(len(bars) < 2 or 3 * to_ticks(notes[0].bar_position) < bars[0].metre.bar_ticks)
    for number, bar in enumerate(bars, first_bar):
        bar.number = number


def _hands(notes: Sequence[Note], voices: _Voices) -> list[int]:
    """A single line gets one staff, and all else two."""
    single = len(voices) == 1 and all(len(chord.notes) == 1 for chords in voices.values() for chord in chords)
    return [staff for staff, _ in voices] if single or is_sung(notes) else [1, 2]


def _lay_out_piece(piece: WrittenPiece, voices: _Voices, hands: Sequence[int], first_bar: int | None) -> list[Bar]:
    notes = piece.notes
    bars = make_bars(notes, max((chords[-1].end for chords in voices.values()), default=0))
    number_bars(bars, notes, first_bar)
    bars[0].heading = piece.heading
    if bars[0].number == 0:
        bars[0].skipped = _silence_before_pickup(bars[0], [chord for chords in voices.values() for chord in chords])
    mark_tempi(bars, notes)
    starts = [bar.start for bar in bars]
    sounding: dict[tuple[int, int], dict[int, list[_Chord]]] = defaultdict(dict)
    for (hand, voice), chords in sorted(voices.items()):
        for chord in chords:
            for index in range(bisect_right(starts, chord.start) - 1, bisect_right(starts, chord.end - 1)):
                sounding[index, hand].setdefault(voice, []).append(chord)
    for index, bar in enumerate(bars):
        bar.staves = [_write_staff(bar, sounding[index, hand]) for hand in hands]
    choose_clefs(bars, sung=is_sung(notes))
    for bar in bars:
        for staff in bar.staves:
            point_stems(staff)
    mark_accidentals(bars)
    place_marks(bars, piece)
    return bars


def _chords_by_voice(notes: Sequence[Note]) -> _Voices:
    """Each (staff, voice)'s chords in order, cut short where the next one starts."""
    ticks = [to_ticks(note.quarter) for note in notes]
    roles = assign_roles(notes, ticks)
    by_start: dict[tuple[int, int], dict[int, _Chord]] = defaultdict(dict)
    chord_of = {}
    for index in roles.main:
        note, start = notes[index], ticks[index]
        chord = chord_of[index] = by_start[note.staff, note.voice].setdefault(start, _Chord(start, start))
        chord.end = max(chord.end, to_ticks(note.quarter + note.duration) if to_ticks(note.duration) else start + TICKS)
        chord.notes.append(note)
    for index, host in roles.graces.items():
        chord_of[host].graces.append(notes[index])
    for host in roles.trilled.values():
        chord_of[host].trills.add(notes[host].id)
    voices = {voice: [chords[start] for start in sorted(chords)] for voice, chords in by_start.items()}
    for ordered in voices.values():
        for chord, following in pairwise(ordered):
            chord.end = min(chord.end, following.start)
    return voices


def _silence_before_pickup(bar: Bar, chords: list[_Chord]) -> int:
    """The ticks to leave out of the first bar."""
    edges = [edge - bar.start for chord in chords for edge in (chord.start, chord.end) if edge < bar.end]
    first = min(edges)
    in_tuplet = any(edge % 3 for edge in edges)
    return first - first % (bar.metre.beat_ticks if in_tuplet else TICKS // 4)


def _write_staff(bar: Bar, voices: dict[int, list[_Chord]]) -> Staff:
    if bar.skipped and not voices:
        voices = {1: []}  # a whole-bar rest would not show how long the pickup is
    staff = Staff({voice: _write_voice(bar, chords) for voice, chords in voices.items()})
    if len(voices) > 1:
        _hide_spare_rests(bar, list(staff.voices.values()))
    return staff


def _write_voice(bar: Bar, chords: list[_Chord]) -> list[Symbol]:
    cuts = [bar.skipped]
    spans: list[_Chord | None] = []
    for chord in chords:
        if chord.start - bar.start > cuts[-1]:
            cuts.append(chord.start - bar.start)
            spans.append(None)
        cuts.append(min(chord.end, bar.end) - bar.start)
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


def _symbol(bar: Bar, value: Value, chord: _Chord | None) -> Symbol:
    if chord is None:
        return Symbol(value, [])
    symbol = Symbol(value, [_head(note, chord.symbols) for note in sorted(chord.notes, key=lambda note: note.pitch)])
    for head in symbol.heads:
        head.tied_to = bar.start + value.end < chord.end
    if not chord.symbols:
        symbol.graces = [_head(note, 0) for note in chord.graces]
        symbol.arpeggio = len(chord.notes) > 1 and any(note.ornament == "arpeggio" for note in chord.notes)
        signs = {f"n{note_id}" for note_id in chord.trills}
        for head in symbol.heads:
            head.trill = head.id in signs
    chord.symbols += 1
    return symbol


def _head(note: Note, ties: int) -> Head:
    spelling = note.spelling or plain_spelling(note.pitch, Key(0))
    alteration = (place_of(spelling) + 1) // 7
    octave = (note.pitch - alteration - _SEMITONES[spelling[0]]) // 12 - 1
    name = f"n{note.id}-{ties}" if ties else f"n{note.id}"
    # Formats have no octave below 0, so the few keys under a piano's range are written an octave up.
    return Head(name, spelling[0], alteration, max(0, octave), tied_from=ties > 0)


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
