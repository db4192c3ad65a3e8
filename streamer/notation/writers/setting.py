"""Choose a piece's staff size and its lines, for a given width."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from streamer.notation.basics.sheet import Piece
from streamer.notation.layout.lines import break_by_phrase, break_evenly, break_every
from streamer.notation.writers.engraver import STAFF_HEIGHT, Widths

SHORT_TUNE = 40  # bars at most
_TIGHTEST = 0.92  # of the room that a line would like, when its bars are given
_SMALLEST = 0.55  # of the usual size, to make given bars fit


class Setting(NamedTuple):
    """A staff's height, and the index of each line's first bar."""

    size: float
    firsts: list[int]


def set_piece(piece: Piece, widths: Widths, room: float, sizes: Sequence[float], bars_per_line: int | None) -> Setting:
    """At the largest of the falling `sizes` that suits it. They are in the units of the line's `room`.

    Only a short tune gets more than the last, and then has four bars a line.
    """
    if bars_per_line or len(piece.bars) <= SHORT_TUNE:
        firsts = break_every(piece.bars, bars_per_line) if bars_per_line else break_by_phrase(piece.bars)
        largest = room * STAFF_HEIGHT / (widths.margin + _TIGHTEST * (widths.widest(firsts) - widths.margin))
        offered = sizes if len(piece.bars) <= SHORT_TUNE else sizes[-1:]
        if size := next((size for size in offered if size <= largest), None):
            return Setting(size, firsts)
        if bars_per_line:
            return Setting(max(largest, _SMALLEST * sizes[-1]) if len(sizes) > 1 else sizes[0], firsts)
    return Setting(sizes[-1], break_evenly(piece.bars, widths.bars, widths.margin, room * STAFF_HEIGHT / sizes[-1]))


def wrapped(text: str, ems: float) -> list[str]:
    """As even lines of at most so many times the font's size, with room to spare for a wide font."""
    if not text:
        return []
    width = sum(
        1.05 if unicodedata.east_asian_width(char) in "WF" else 0.8 if char.isupper() else 0.52 for char in text
    )
    most = max(1, int(len(text) * ems / width))
    fewest = len(textwrap.wrap(text, most))
    return next(lines for n in range(len(text) // fewest, most + 1) if len(lines := textwrap.wrap(text, n)) <= fewest)
