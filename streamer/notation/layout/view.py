"""What a score shows beside its notes."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.pieces import WrittenPiece
from streamer.notation.marks.chords import find_chords
from streamer.notation.marks.expression import find_expression
from streamer.score import Note

_NOT_IN_LEAD_SHEETS = {"dynamics", "hairpins", "pedal"}


class View(NamedTuple):
    without: frozenset[str] = frozenset()
    lead_sheet: bool = False

    def show(self, piece: WrittenPiece, played: Sequence[Note] | None = None) -> WrittenPiece:
        """The piece with its marks. If it is only a part, expression is read from the notes `played` around it."""
        notes, without = piece.notes, self.without
        chords = [] if "chords" in without else find_chords(notes)
        played = notes if played is None else played
        if self.lead_sheet:
            notes, played, without = melody_of(notes), melody_of(played), without | _NOT_IN_LEAD_SHEETS
        if "lyrics" in without:
            notes = [replace(note, lyric=UNSET) if note.lyric else note for note in notes]
        return WrittenPiece(piece.heading, notes, chords, find_expression(played, without))


WHOLE_SCORE = View()
