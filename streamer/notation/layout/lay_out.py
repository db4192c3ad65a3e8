"""From a piece's written notes and marks to its sheet."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from streamer.notation.basics.bars import make_bars, number_bars
from streamer.notation.basics.phrase import is_sung
from streamer.notation.basics.sheet import Part, Piece
from streamer.notation.layout.folding import fold
from streamer.notation.layout.lead_sheet import is_texted
from streamer.notation.layout.pieces import WrittenPiece
from streamer.notation.layout.place_marks import place_marks
from streamer.notation.layout.repeats import find_repeats
from streamer.notation.layout.signs import choose_clefs, mark_accidentals, point_stems
from streamer.notation.layout.strikes import STAFF_ORDER, StaffName, Strike, Voices, strikes_by_voice
from streamer.notation.layout.symbols import silence_before_pickup, write_staff


def lay_out(
    pieces: Sequence[WrittenPiece], *, repeats: bool = False, first_bar: int | None = None, alike: bool = False
) -> list[Piece]:
    """Each piece from its first note's bar to its last note's end, on the staves that it uses, or all on those `alike`.

    With `first_bar`, the first piece is taken up in the middle, at the bar of that number.
    """
    voices = [strikes_by_voice(piece.notes) for piece in pieces]
    sheets: list[Piece] = []
    for piece, own in zip(pieces, voices, strict=True):
        sheet = _bare(piece, own, _staves(voices if alike else [own]), None if sheets else first_bar)
        sheets.append(_finished(_folded(sheet, piece) if repeats else sheet, piece))
    return sheets


def with_repeats(piece: WrittenPiece) -> Piece:
    """Only its bars and notes, which is enough to tell what repeat signs would save."""
    voices = strikes_by_voice(piece.notes)
    return _folded(_bare(piece, voices, _staves([voices]), None), piece)


def _staves(pieces: Sequence[Voices]) -> list[StaffName]:
    used = {staff for voices in pieces for staff, _ in voices}
    return [staff for staff in STAFF_ORDER if staff in used] or [StaffName("keys", 1)]


def _bare(piece: WrittenPiece, voices: Voices, staves: Sequence[StaffName], first_bar: int | None) -> Piece:
    bars = make_bars(piece.notes, max((strikes[-1].end for strikes in voices.values()), default=0))
    number_bars(bars, piece.notes, first_bar)
    if bars[0].number == 0:
        bars[0].skipped = silence_before_pickup(bars[0], [each for strikes in voices.values() for each in strikes])
    starts = [bar.start for bar in bars]
    sounding: dict[tuple[int, StaffName], dict[int, list[Strike]]] = defaultdict(dict)
    for (staff, voice), strikes in sorted(voices.items()):
        for strike in strikes:
            for index in range(bisect_right(starts, strike.start) - 1, bisect_right(starts, strike.end - 1)):
                sounding[index, staff].setdefault(voice, []).append(strike)
    for index, bar in enumerate(bars):
        bar.staves = [write_staff(bar, sounding[index, staff]) for staff in staves]
    groups = ((name, list(own)) for name, own in groupby(range(len(staves)), lambda k: staves[k].part))
    return Piece(piece.heading, [Part(name, range(own[0], own[-1] + 1)) for name, own in groups], bars)


def _folded(sheet: Piece, piece: WrittenPiece) -> Piece:
    return fold(sheet, find_repeats(sheet.bars, {note.id for note in piece.notes if is_texted(note)}))


def _finished(sheet: Piece, piece: WrittenPiece) -> Piece:
    for part in sheet.parts:
        choose_clefs(sheet.bars, part.staves, sung=part.name == "voice" or is_sung(piece.notes))
    for bar in sheet.bars:
        for staff in bar.staves:
            point_stems(staff)
    mark_accidentals(sheet.bars)
    place_marks(sheet, piece)
    return sheet
