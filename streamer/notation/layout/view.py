"""What a written score shows, and how it is set out."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from streamer.errors import InputError
from streamer.marks import CHORD_STYLES, EXPRESSION, KINDS, check_layout
from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.pieces import WrittenPiece
from streamer.notation.marks.chords import find_chords
from streamer.notation.marks.expression import find_expression
from streamer.notation.marks.tempo_marks import find_tempo_marks
from streamer.notation.marks.typed import NoteMark, passed_on, with_typed
from streamer.score import Chord, Note

_NOT_HEARD_IN_LEAD_SHEETS = {"dynamic", "hairpin", "pedal"}


class View(NamedTuple):
    """As `export` takes them. What is None is chosen to suit the piece."""

    without: frozenset[str] = frozenset()
    lead_sheet: bool = False
    chords: str = "full"
    repeats: bool = False
    bars_per_line: int | None = None
    staff_size: float | None = None
    pages: int | None = None

    def checked(self) -> "View":
        if self.chords not in CHORD_STYLES:
            raise InputError(f"chords {str(self.chords)[:40]!r} is not one of {', '.join(CHORD_STYLES)}")
        check_layout(self.bars_per_line, self.staff_size, self.pages)
        return self

    def chords_of(self, notes: Sequence[Note]) -> list[Chord]:
        return [] if "chords" in self.without else find_chords(notes, simple=self.chords == "simple")

    def show(self, piece: WrittenPiece, whole: Sequence[Note] | None = None) -> WrittenPiece:
        """The piece with its marks. If it is an excerpt, they are heard in the notes of the `whole`."""
        notes = self._shown(piece.notes)
        heard = _hear(self, piece.notes, notes) if whole is None else _hear_again(self, tuple(whole))
        return self._marked(piece, notes, heard)

    def show_unfinished(self, piece: WrittenPiece, *, opening: bool) -> WrittenPiece:
        """While it is played, marks would come and go. It has only its tempo, if this is its `opening`."""
        notes = self._shown(piece.notes)
        return self._marked(piece, notes, _tempo_marks(piece.notes, notes)[:1] if opening else [])

    def _shown(self, notes: list[Note]) -> list[Note]:
        if self.lead_sheet and any(note.marks for note in notes):
            notes = passed_on(notes, {note.id for note in melody_of(notes)})
        return melody_of(notes) if self.lead_sheet else notes

    def _marked(self, piece: WrittenPiece, notes: list[Note], heard: Sequence[NoteMark]) -> WrittenPiece:
        marks = [each for each in with_typed(heard, notes) if KINDS[each.mark.kind].group not in self.without]
        return WrittenPiece(piece.heading, notes, () if "chords" in self.without else piece.chords, marks)


WHOLE_SCORE = View()


def _hear(view: View, notes: list[Note], shown: list[Note]) -> list[NoteMark]:
    marks = [] if "tempo" in view.without else _tempo_marks(notes, shown)
    if not view.without.issuperset(EXPRESSION):
        dropped = _NOT_HEARD_IN_LEAD_SHEETS if view.lead_sheet else set()
        marks += [each for each in find_expression(shown) if each.mark.kind not in dropped]
    return marks


@functools.lru_cache(maxsize=4)
def _hear_again(view: View, whole: tuple[Note, ...]) -> list[NoteMark]:
    """A live page is drawn many times against the same finished notes."""
    notes = list(whole)
    return _hear(view, notes, melody_of(notes) if view.lead_sheet else notes)


def _tempo_marks(notes: list[Note], shown: list[Note]) -> list[NoteMark]:
    """They are heard in all the `notes`, and each stands at the next of those that are `shown`."""
    marks = find_tempo_marks(notes)
    if shown is notes:
        return marks
    places = {note.id: note.quarter for note in notes}
    return [NoteMark(next((note.id for note in shown if note.quarter >= places[id]), id), mark) for id, mark in marks]
