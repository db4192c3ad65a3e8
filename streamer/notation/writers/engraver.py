"""Engraving by Verovio. Lengths are in its units, of which a staff is 72 high."""

import functools
import importlib.resources
import re
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

from streamer.notation.basics.sheet import Piece
from streamer.notation.layout.lines import with_lines
from streamer.notation.writers.musicxml import HALF_NOTE, TEMPO_TAG, write_musicxml
from streamer.notation.writers.musicxml_marks import STAND_INS

STAFF_HEIGHT = 72
SIDE_MARGIN = 50
_OPTIONS = {
    "inputFrom": "musicxml",
    "scale": 100,
    "pageHeight": 60000,  # the most that Verovio allows; a longer score comes as several images
    "adjustPageHeight": True,
    "header": "none",
    "footer": "none",
    "pageMarginTop": 30,
    "pageMarginBottom": 10,
    "pageMarginLeft": SIDE_MARGIN,
    "pageMarginRight": SIDE_MARGIN,
    "lyricSize": 3.8,
    "lyricWordSpace": 3.5,  # the viewer's font is often wider than the one that Verovio measures
    "spacingNonLinear": 0.55,
    "svgFormatRaw": True,
    "svgRemoveXlink": True,
}
_WIDTHS = 500, 100000
_SIZE = re.compile(r'<svg width="(\d+)px" height="(\d+)px"')
_STAFF_LINE = re.compile(r'class="measure".*?class="staff"[^>]*>\s*<path d="M(\d+) \d+ L(\d+)', re.DOTALL)
_TEMPO_MARK = re.compile(rf'class="(?:reh|tempo)"((?:(?!</g>).)*?){TEMPO_TAG}')
_SIGNS = str.maketrans({stand_in: sign for sign, stand_in in STAND_INS.items()})
_HALF_NOTE_MARK = re.compile(rf'<text x="(\d+)" y="(\d+)"((?:(?!</text>).)*?){HALF_NOTE}')
# A hollow head on the baseline, and its stem.
_HALF_NOTE_SHAPE = "m20-30a115 70-25 0 1 200-90a115 70-25 0 1-200 90m200-90v-300"
_HALF_NOTE_WIDTH = 320
_CLEF_WIDTH, _SIGN_WIDTH = 85, 19  # at the start of a line
_LOCK = threading.Lock()  # the toolkit holds one score at a time


class Image(NamedTuple):
    svg: str
    width: int
    height: int


class Widths(NamedTuple):
    """What each bar needs, and each line for its margins, clefs and key signature."""

    bars: list[float]
    margin: float

    def widest(self, firsts: Sequence[int]) -> float:
        """Of the lines that start at these bars."""
        ends = [*firsts[1:], len(self.bars)]
        return self.margin + max(sum(self.bars[first:end]) for first, end in zip(firsts, ends, strict=True))


@functools.cache
def _toolkit() -> Any:
    import verovio  # slow to load, and only engraving needs it

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    # The default path is known only to the thread that first imported the module.
    toolkit.setResourcePath(str(importlib.resources.files("verovio") / "data"))
    toolkit.setOptions(_OPTIONS)
    return toolkit


def render(
    piece: Piece, width: float, firsts: Sequence[int] | None = None, *, scale: int = 100, line_by_line: bool = False
) -> list[Image]:
    """A piece without its heading, as tall images or as one for each line. A hundred units take `scale` pixels.

    Lines start at the bars `firsts`, or else wherever the last is full.
    """
    options: dict[str, object] = {
        "pageWidth": min(max(round(width), _WIDTHS[0]), _WIDTHS[1]),
        "scale": scale,
        "systemMaxPerPage": int(line_by_line),
        "breaks": "auto" if firsts is None else "line",
        "minLastJustification": 0.8 if firsts is None else 0.2,
    }
    images = []
    for page in _pages(with_lines(piece, firsts or ()), options):
        if not (size := _SIZE.search(page)):
            raise RuntimeError("Verovio drew a page without a size")
        drawn = _TEMPO_MARK.sub(r'class="tempo"\1', page[size.start() :])
        drawn = _HALF_NOTE_MARK.sub(_drawn_half_note, drawn).translate(_SIGNS)
        images.append(Image(drawn, int(size[1]), int(size[2])))
    return images


def measure(piece: Piece) -> Widths:
    (page,) = _pages(with_lines(piece, ()), {"breaks": "none", "systemMaxPerPage": 0})
    bars = [(int(right) - int(left)) / 10 for left, right in _STAFF_LINE.findall(page)]
    if len(bars) != len(piece.bars):
        raise RuntimeError("Verovio did not draw every bar")
    bars[0] -= _CLEF_WIDTH + _SIGN_WIDTH * abs(piece.bars[0].key.fifths)
    return Widths(bars, 2 * SIDE_MARGIN + _CLEF_WIDTH + _SIGN_WIDTH * max(abs(bar.key.fifths) for bar in piece.bars))


def _pages(piece: Piece, options: dict[str, object]) -> list[str]:
    musicxml = write_musicxml([piece], engraved=True)
    with _LOCK:
        toolkit = _toolkit()
        toolkit.setOptions(options)
        toolkit.resetXmlIdSeed(1)
        if not toolkit.loadData(musicxml):
            raise RuntimeError("Verovio could not read the score")
        return [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]


def _drawn_half_note(mark: re.Match[str]) -> str:
    """Few fonts have the character. A stem and a head are drawn in its place, where it opens its text."""
    x, y, before = int(mark[1]), mark[2], mark[3]
    shape = f'<path d="M{x} {y}{_HALF_NOTE_SHAPE}" fill="none" stroke="currentColor" stroke-width="30"/>'
    return f'{shape}<text x="{x + _HALF_NOTE_WIDTH}" y="{y}"{before}\N{NO-BREAK SPACE}'
