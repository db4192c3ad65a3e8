"""A take in brief: its pieces, its retakes, and the number of each page's first bar."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import groupby

from msgspec import Struct

from streamer.notation.basics.bars import make_bars, number_bars, to_ticks
from streamer.notation.infer.retakes import find_retakes
from streamer.notation.layout.lay_out import with_repeats
from streamer.notation.layout.pieces import WrittenPiece, heading_of, written_pieces
from streamer.score import Note, Retake, Transcription
from streamer.server.web.pages import page_starts
from streamer.server.web.scores import bare_score
from streamer.wire import encode

LONGEST_OFFERED = 4000  # notes of a piece that is searched for repeats


class Repeats(Struct, frozen=True):
    """What repeat signs would save, and the notes whose differences they would hide."""

    bars: int
    slips: list[int]


class PieceInfo(Struct, frozen=True):
    """`first` and `last` are the ids of its notes. Omitted notes have no bars."""

    piece: int
    title: str
    composer: str
    first: int
    last: int
    bars: int
    metre: str
    key: str
    written: bool  # whether any note is
    repeats: Repeats | None


class PageStart(Struct, frozen=True):
    """The id of a page's first note, and the number of its first bar unless a piece opens there."""

    first: int
    bar: int | None


class Outline(Struct, frozen=True):
    pieces: list[PieceInfo]
    retakes: list[Retake]  # that have not been left out
    pages: list[PageStart]


def write_outline(draft: Callable[[], Transcription], repeats: bool = False) -> bytes:
    score, pieces, bar_of = bare_score(draft), [], dict[int, int | None]()
    for piece, group in groupby(score.notes, lambda note: note.piece):
        notes = list(group)
        (whole,) = written_pieces(notes)
        written = whole.notes
        numbers = _bar_numbers(written)
        bar_of |= numbers | {note.id: None for note in written[:1]}
        sample, bars = (written or notes)[0], max(numbers.values(), default=0)
        title, composer = heading_of(notes)
        place = notes[0].id, notes[-1].id, bars, sample.metre, sample.key
        pieces.append(PieceInfo(piece, title, composer, *place, bool(written), _repeats(whole)))
    retakes = [
        each for each in find_retakes(score.notes) if any(id in bar_of for id in range(each.first, each.last + 1))
    ]
    pages = [
        PageStart(first, next((bar_of[id] for id in range(first, len(score.notes)) if id in bar_of), None))
        for first in page_starts(score.notes, repeats)
    ]
    return encode(Outline(pieces, retakes, pages))


def _repeats(piece: WrittenPiece) -> Repeats | None:
    if len(piece.notes) > LONGEST_OFFERED:
        return None
    sheet = with_repeats(piece)
    return Repeats(saved, sheet.slips) if (saved := len(sheet.played) - len(sheet.bars)) else None


def _bar_numbers(notes: Sequence[Note]) -> dict[int, int]:
    """By note id."""
    if not notes:
        return {}
    ticks = [to_ticks(note.quarter) for note in notes]
    bars = make_bars(notes, max(ticks) + 1)
    number_bars(bars, notes)
    starts = [bar.start for bar in bars]
    return {note.id: bars[bisect_right(starts, tick) - 1].number for note, tick in zip(notes, ticks, strict=True)}
