"""The files that a transcription can be written as."""

import logging
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from streamer.errors import InputError
from streamer.marks import parse_marks
from streamer.notation.basics.sheet import Piece
from streamer.notation.layout.lay_out import lay_out
from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.lines import break_every, with_lines
from streamer.notation.layout.pieces import WrittenPiece, end_to_end, only_piece, written_pieces
from streamer.notation.layout.view import WHOLE_SCORE, View
from streamer.notation.writers.abc import write_abc
from streamer.notation.writers.midi import write_midi
from streamer.notation.writers.musicxml import write_musicxml
from streamer.notation.writers.pdf import write_pdf
from streamer.notation.writers.performance import write_performance
from streamer.notation.writers.svg import draw
from streamer.score import Chord, Note, Transcription
from streamer.wire import encode

_PAGE_WIDTH = 1000  # pixels


class Format(NamedTuple):
    """A file's extension, without its dot, and its media type."""

    extension: str
    media_type: str


FORMATS = {
    "json": Format("json", "application/json"),
    "musicxml": Format("musicxml", "application/vnd.recordare.musicxml+xml"),
    "midi": Format("mid", "audio/midi"),
    "abc": Format("abc", "text/vnd.abc; charset=utf-8"),
    "svg": Format("svg", "image/svg+xml"),
    "pdf": Format("pdf", "application/pdf"),
    "performance": Format("performance.mid", "audio/midi"),
}
WRITTEN_FORMATS = FORMATS.keys() - {"json", "performance"}  # which lack the notes that are left out


def export(
    transcription: Transcription,
    format: str,
    *,
    title: str = "",
    piece: int | None = None,
    paper: str = "a4",
    without: str | Iterable[str] = (),
    lead_sheet: bool = False,
    chords: str = "full",
    repeats: bool = False,
    bars_per_line: int | None = None,
    staff_size: float | None = None,
    pages: int | None = None,
) -> bytes:
    """The transcription, or one `piece` of it, as a file in one of `FORMATS`. `title` is used if it has none.

    `without` names kinds of mark to leave out, such as "chords" or "pedal". A `lead_sheet` has only the melody's notes.
    "simple" `chords` are triads and dominant sevenths. With `repeats`, a passage that comes twice is written once, and
    any slips that this hides are logged. `staff_size` is in millimetres. A PDF is made to fit so many `pages`.
    """
    view = View(parse_marks(without), lead_sheet, chords, repeats, bars_per_line, staff_size, pages).checked()
    if format not in FORMATS:
        raise InputError(f"format {format[:40]!r} is not one of {', '.join(FORMATS)}")
    if piece is not None:
        transcription = only_piece(transcription, piece, written=format in WRITTEN_FORMATS)
    notes = transcription.notes
    if format == "json":
        names = view.chords_of(notes) if chords == "simple" and transcription.chords else transcription.chords
        return encode(
            msgspec.structs.replace(transcription, chords=msgspec.UNSET if "chords" in view.without else names)
        )
    pieces = written_pieces(notes, title, () if format in ("midi", "performance") else view.chords_of(notes))
    if format == "performance":
        return write_performance(notes, pieces[0].heading)
    if format == "midi":
        pieces = [each._replace(notes=melody_of(each.notes)) for each in pieces] if lead_sheet else pieces
        return write_midi(end_to_end(pieces), pieces[0].heading)
    sheets = lay_out([view.show(each) for each in pieces], repeats=repeats, alike=format == "musicxml")
    _report_slips(sheets)
    if format == "pdf":
        return write_pdf(sheets, paper, view)
    if format == "svg":
        return draw(sheets, view, width=_PAGE_WIDTH, headings=True, live=False).encode()
    if bars_per_line:
        sheets = [with_lines(each, break_every(each.bars, bars_per_line)) for each in sheets]
    return (write_abc(sheets) if format == "abc" else write_musicxml(sheets, staff_size=staff_size)).encode()


def _report_slips(sheets: Sequence[Piece]) -> None:
    if slips := [str(id) for sheet in sheets for id in sheet.slips]:
        logging.getLogger(__name__).warning(
            "the repeats are written without these notes' differences: %s", ", ".join(slips)
        )


def excerpt_sheets(
    notes: Sequence[Note],
    view: View,
    chords: Sequence[Chord],
    first_bar: int | None = None,
    around: Sequence[Note] | None = None,
) -> list[Piece]:
    """With `first_bar`, the notes start in the middle of a piece, at the bar of that number.

    Marks are heard in the finished notes `around`, if they are given. A piece that has none there gets only its tempo.
    """
    wholes = {each.notes[0].piece: each.notes for each in written_pieces(around or ()) if each.notes}
    shown: list[WrittenPiece] = []
    for piece in written_pieces(notes, chords=chords):
        if around is None or not piece.notes:
            shown.append(view.show(piece))
        elif whole := wholes.get(piece.notes[0].piece):
            shown.append(view.show(piece, whole))
        else:
            shown.append(view.show_unfinished(piece, opening=bool(shown) or first_bar is None))
    return lay_out(shown, repeats=view.repeats, first_bar=first_bar)


def engrave(transcription: Transcription, *, width: int, view: View = WHOLE_SCORE) -> str:
    """An SVG image for a screen, `width` pixels wide. Note 17 has the id `n17`, and its ties `n17-1`, `n17-2`."""
    sheets = excerpt_sheets(transcription.notes, view, view.chords_of(transcription.notes))
    return draw(sheets, view, width=width, headings=False, live=True)
