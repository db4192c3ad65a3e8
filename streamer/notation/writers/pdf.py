"""Pages to print. Verovio engraves each line of music, and Typst sets the lines and the text on pages.

Lengths are in millimetres.
"""

import json
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from streamer.errors import InputError
from streamer.marks import STAFF_SIZES
from streamer.notation.basics.sheet import Heading, Piece
from streamer.notation.layout.view import View
from streamer.notation.writers.engraver import STAFF_HEIGHT, Widths, measure, render
from streamer.notation.writers.setting import Setting, set_piece, wrapped


class Paper(NamedTuple):
    name: str  # Typst's
    width: float
    height: float


PAPERS = {"a4": Paper("a4", 210.0, 297.0), "letter": Paper("us-letter", 215.9, 279.4)}
_SIDES, _TOP, _BOTTOM = 12.0, 14.0, 17.0  # the engraver adds to the sides
_SIZES = 9.5, 9.0, 8.5, 8.0, 7.5, 7.0, 6.6  # of a staff; all but the last are for short tunes
_SAVING_SIZES = 6.3, 6.0  # if that saves a page which would be nearly empty
_NEARLY_EMPTY = 0.3
_LEAST_GAP, _WIDEST_GAP = 1.5, 14.0  # between two lines
_TITLE, _COMPOSER, _LEADING, _ABOVE_HEADING = 7.0, 3.9, 1.3, 8.0  # the first two are the sizes of their fonts
_FITTING_STEP = 0.96


class _Line(NamedTuple):
    """A line of music, under the heading that it may have."""

    svg: str
    title: list[str]
    composer: list[str]
    above: float  # the heading's height
    height: float  # with the heading's
    opens_page: bool


def check_paper(paper: str) -> None:
    if paper not in PAPERS:
        raise InputError(f"paper {paper[:40]!r} is not one of {', '.join(PAPERS)}")


def write_pdf(pieces: Sequence[Piece], paper: str, view: View) -> bytes:
    import typst  # slow to load, and only printing needs it

    check_paper(paper)
    book = _Book(pieces, PAPERS[paper], view)
    pages = book.within(view.pages) if view.pages else book.usual()
    gaps = [min(_WIDEST_GAP, (book.height - sum(line.height for line in page)) / len(page)) for page in pages]
    if len(pages) > 1:  # the last page is no looser than the one before
        gaps[-1] = min(gaps[-2:])
    content = [
        {"gap": max(0.0, gap), "lines": [line._asdict() for line in page]}
        for gap, page in zip(gaps, pages, strict=True)
    ]
    frame = {"paper": PAPERS[paper].name, "margins": (_SIDES, _TOP, _BOTTOM), "fonts": (_TITLE, _COMPOSER, _LEADING)}
    # Users' text goes in as data, so it is never read as markup.
    inputs = {"score": json.dumps({**frame, "heading": pieces[0].heading, "pages": content})}
    pdf = typst.compile(Path(__file__).with_name("pages.typ").read_bytes(), sys_inputs=inputs)
    assert isinstance(pdf, bytes)
    return pdf


_Pages = list[list[_Line]]


class _Book:
    def __init__(self, pieces: Sequence[Piece], paper: Paper, view: View) -> None:
        self._pieces, self._view = pieces, view
        self._widths: list[Widths] = [measure(piece) for piece in pieces]
        self.width, self.height = paper.width - 2 * _SIDES, paper.height - _TOP - _BOTTOM
        self._drawn: dict[tuple[int, float, tuple[int, ...]], list[_Line]] = {}

    def usual(self) -> _Pages:
        """Large staves only if they take no more pages than the usual ones, and smaller ones only to save a page."""
        if self._view.staff_size:
            return self._at([self._view.staff_size])
        if len(pages := self._at(_SIZES)) == 1:
            return pages
        pages = min((self._at(_SIZES[k:] + _SIZES[-1:]) for k in range(len(_SIZES))), key=len)
        if 1 < len(pages) <= 4 and (len(pages[-1]) == 1 or _height(pages[-1]) < _NEARLY_EMPTY * self.height):
            smaller = (self._at([size, size]) for size in _SAVING_SIZES)
            return next((each for each in smaller if len(each) < len(pages)), pages)
        return pages

    def within(self, count: int) -> _Pages:
        """The largest staves that take at most so many pages."""
        size, smallest = self._view.staff_size or _SIZES[0], STAFF_SIZES[0]
        while len(pages := self._at([size, size])) > count:
            if size <= smallest:
                raise InputError(f"the score needs {len(pages)} pages even with the smallest staves, and not {count}")
            spare = count * self.height / sum(map(_height, pages))
            size = max(smallest, size * min(_FITTING_STEP, 1.05 * math.sqrt(spare)))
        return pages

    def _at(self, sizes: Sequence[float]) -> _Pages:
        pages: _Pages = [[]]
        for index, (piece, widths) in enumerate(zip(self._pieces, self._widths, strict=True)):
            for line in self._lines(index, set_piece(piece, widths, self.width, sizes, self._view.bars_per_line)):
                if pages[-1] and (line.opens_page or _height([*pages[-1], line]) > self.height):
                    pages.append([])
                pages[-1].append(line)
        # A last line does not stand alone on its page.
        if (
            len(pages) > 1
            and len(last := pages[-1]) == 1
            and len(pages[-2]) > 3
            and not (last[0].opens_page or last[0].above)
        ):
            last.insert(0, pages[-2].pop())
        return pages

    def _lines(self, index: int, setting: Setting) -> list[_Line]:
        if (key := (index, setting.size, tuple(setting.firsts))) not in self._drawn:
            self._drawn[key] = list(self._draw(self._pieces[index], setting, later=index > 0))
        return self._drawn[key]

    def _draw(self, piece: Piece, setting: Setting, *, later: bool) -> Iterator[_Line]:
        images = render(piece, self.width * STAFF_HEIGHT / setting.size, setting.firsts, line_by_line=True)
        for first, image in zip(setting.firsts, images, strict=True):
            heading = Heading() if first else piece.heading
            title, composer = (
                wrapped(heading.title, self.width / _TITLE),
                wrapped(heading.composer, self.width / _COMPOSER),
            )
            above = _LEADING * (_TITLE * len(title) + _COMPOSER * len(composer)) + _ABOVE_HEADING * (
                later and not first
            )
            height = above + self.width * image.height / image.width
            yield _Line(image.svg, title, composer, above, height, piece.bars[first].opens == "page")


def _height(lines: Sequence[_Line]) -> float:
    return sum(line.height + _LEAST_GAP for line in lines)
