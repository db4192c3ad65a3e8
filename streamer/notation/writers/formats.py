"""The files that a transcription can be written as."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from streamer.errors import InputError
from streamer.marks import parse_marks
from streamer.notation.layout.lay_out import lay_out
from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.pieces import end_to_end, only_piece, written_pieces
from streamer.notation.layout.view import WHOLE_SCORE, View
from streamer.notation.writers.abc import write_abc
from streamer.notation.writers.midi import write_midi
from streamer.notation.writers.musicxml import write_musicxml
from streamer.notation.writers.pdf import write_pdf
from streamer.notation.writers.performance import write_performance
from streamer.notation.writers.svg import draw
from streamer.score import Note, Transcription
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


def export(
    transcription: Transcription,
    format: str,
    *,
    title: str = "",
    piece: int | None = None,
    paper: str = "a4",
    without: str | Iterable[str] = (),
    lead_sheet: bool = False,
) -> bytes:
    """The transcription, or one `piece` of it, as a file in one of `FORMATS`. `title` is used if it has none.

    `without` names kinds of mark to leave out, such as "chords" or "pedal". A `lead_sheet` has only the melody's notes.
    """
    view = View(parse_marks(without), lead_sheet)
    if format not in FORMATS:
        raise InputError(f"format {format!r} is not one of {', '.join(FORMATS)}")
    if piece is not None:
        transcription = only_piece(transcription, piece)
    if format == "json":
        chords = msgspec.UNSET if "chords" in view.without else transcription.chords
        return encode(msgspec.structs.replace(transcription, chords=chords))
    pieces = written_pieces(transcription.notes, title)
    if format == "performance":
        return write_performance(transcription.notes, pieces[0].heading)
    if format == "midi":
        pieces = [each._replace(notes=melody_of(each.notes)) for each in pieces] if lead_sheet else pieces
        return write_midi(end_to_end(pieces), pieces[0].heading)
    pieces = [view.show(each) for each in pieces]
    if format == "musicxml":
        return write_musicxml(lay_out(pieces)).encode()
    apart = [lay_out([each]) for each in pieces]
    if format == "pdf":
        return write_pdf(apart, paper)
    return (write_abc(apart) if format == "abc" else draw(apart, width=_PAGE_WIDTH, headings=True)).encode()


def engrave(
    transcription: Transcription,
    *,
    width: int,
    first_bar: int | None = None,
    headings: bool = False,
    view: View = WHOLE_SCORE,
    around: Sequence[Note] | None = None,
) -> str:
    """An SVG image, `width` pixels wide. Note 17 has the id `n17`, and its ties `n17-1`, `n17-2`.

    With `first_bar`, the notes start in the middle of a piece, at the bar of that number. Expression is read from the
    notes `around`, if they are given.
    """
    played = {each.notes[0].piece: each.notes for each in written_pieces(around or ()) if each.notes}
    first, *others = (
        view.show(each, None if around is None or not each.notes else played.get(each.notes[0].piece, []))
        for each in written_pieces(transcription.notes)
    )
    return draw([lay_out([first], first_bar), *(lay_out([each]) for each in others)], width=width, headings=headings)
