"""A take in brief: its pieces, its retakes, and the number of each page's first bar."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import groupby

from msgspec import Struct

from streamer.notation.basics.bars import make_bars, to_ticks
from streamer.notation.layout.lay_out import number_bars
from streamer.notation.layout.pieces import heading_of, written_pieces
from streamer.score import Note, Retake, Transcription
from streamer.server.web.pages import page_starts
from streamer.wire import encode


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


class PageStart(Struct, frozen=True):
    """The id of a page's first note, and the number of its first bar unless a piece opens there."""

    first: int
    bar: int | None


class Outline(Struct, frozen=True):
    pieces: list[PieceInfo]
    retakes: list[Retake]  # that have not been left out
    pages: list[PageStart]


def write_outline(draft: Callable[[], Transcription]) -> bytes:
    score, pieces, bar_of = draft(), [], dict[int, int | None]()
    for piece, group in groupby(score.notes, lambda note: note.piece):
        notes = list(group)
        written = written_pieces(notes)[0].notes
        numbers = _bar_numbers(written)
        bar_of |= numbers | {note.id: None for note in written[:1]}
        sample, bars = (written or notes)[0], max(numbers.values(), default=0)
        pieces.append(PieceInfo(piece, *heading_of(notes), notes[0].id, notes[-1].id, bars, sample.metre, sample.key))
    retakes = [each for each in score.retakes or () if any(id in bar_of for id in range(each.first, each.last + 1))]
    pages = [
        PageStart(first, next((bar_of[id] for id in range(first, len(score.notes)) if id in bar_of), None))
        for first in page_starts(score.notes)
    ]
    return encode(Outline(pieces, retakes, pages))


def _bar_numbers(notes: Sequence[Note]) -> dict[int, int]:
    """By note id."""
    if not notes:
        return {}
    ticks = [to_ticks(note.quarter) for note in notes]
    bars = make_bars(notes, max(ticks) + 1)
    number_bars(bars, notes)
    starts = [bar.start for bar in bars]
    return {note.id: bars[bisect_right(starts, tick) - 1].number for note, tick in zip(notes, ticks, strict=True)}
