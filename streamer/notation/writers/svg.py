"""Engraving by Verovio."""

import functools
import importlib.resources
import re
import threading
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from streamer.notation.basics.sheet import Bar, Heading
from streamer.notation.writers.musicxml import HALF_NOTE, write_musicxml

_SCALE = 40  # pixels to a hundred of Verovio's units, which makes a staff 29 pixels high
_OPTIONS = {
    "inputFrom": "musicxml",
    "scale": _SCALE,
    "pageHeight": 60000,  # the most that Verovio allows; a longer score's pages are stacked
    "adjustPageHeight": True,
    "header": "none",
    "footer": "none",
    "pageMarginTop": 30,
    "pageMarginBottom": 10,
    "lyricSize": 3.8,
    "lyricWordSpace": 3.5,  # the viewer's font is often wider than the one that Verovio measures
    "spacingNonLinear": 0.55,
    "svgFormatRaw": True,
    "svgRemoveXlink": True,
}
_WIDTHS = (500, 100000)
_SIZE = re.compile(r'<svg width="(\d+)px" height="(\d+)px"')
_WORDS = re.compile(r"([^<>]+)</words>")
_HARMONY = re.compile(r"<root>.*?(?=<offset>|<staff>)")
# Verovio would set a flat or a sharp in a music font, which a viewer may lack, so it is given these in their place.
_FLAT, _SHARP = "\ufdd0", "\ufdd1"
_SIGNS = str.maketrans({_FLAT: "♭", _SHARP: "♯"})
_HALF_NOTE_MARK = re.compile(rf'<text x="(\d+)" y="(\d+)"((?:(?!</text>).)*?){HALF_NOTE}')
# A hollow head on the baseline, and its stem.
_HALF_NOTE_SHAPE = "m20-30a115 70-25 0 1 200-90a115 70-25 0 1-200 90m200-90v-300"
_HALF_NOTE_WIDTH = 320
_LOCK = threading.Lock()  # the toolkit holds one score at a time


@functools.cache
def _toolkit() -> Any:
    import verovio  # slow to load, and only engraving needs it

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)
    # The default path is known only to the thread that first imported the module.
    toolkit.setResourcePath(str(importlib.resources.files("verovio") / "data"))
    toolkit.setOptions(_OPTIONS)
    return toolkit


def draw(pieces: Sequence[list[Bar]], *, width: int, headings: bool) -> str:
    """One SVG image, `width` pixels wide and as tall as the music needs."""
    page_width, parts = min(max(width * 100 // _SCALE, _WIDTHS[0]), _WIDTHS[1]), list[str]()
    for bars in pieces:
        if headings and bars[0].heading:
            parts += _heading(bars[0].heading, width)
        parts += render(bars, page_width, line_by_line=False)
    return _stack(parts)


def render(bars: list[Bar], page_width: int, *, line_by_line: bool) -> list[str]:
    """One piece without its heading, as tall images or as one for each line. The width is in tenths of a millimetre."""
    musicxml = _HARMONY.sub(_as_plain_text, _WORDS.sub(_padded, write_musicxml(bars, plain_tempo=True)))
    with _LOCK:
        toolkit = _toolkit()
        toolkit.setOptions({"pageWidth": page_width, "systemMaxPerPage": int(line_by_line)})
        toolkit.resetXmlIdSeed(1)
        if not toolkit.loadData(musicxml):
            raise RuntimeError("Verovio could not read the score")
        pages = [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]
    return [_HALF_NOTE_MARK.sub(_drawn_half_note, page).translate(_SIGNS) for page in pages]


def _heading(heading: Heading, width: int) -> Iterator[str]:
    for text, x, anchor, size in ((heading.title, width // 2, "middle", 22), (heading.composer, width - 20, "end", 13)):
        if text:
            style = f'text-anchor="{anchor}" font-family="Times, serif" font-size="{size}" fill="currentColor"'
            line = f'<text x="{x}" y="{size + 4}" {style}>{escape(text)}</text>'
            yield f'<svg width="{width}px" height="{size + 10}px">{line}</svg>'


def _drawn_half_note(mark: re.Match[str]) -> str:
    """Few fonts have the character."""
    x, y, before = int(mark[1]), mark[2], mark[3]
    shape = f'<path d="M{x} {y}{_HALF_NOTE_SHAPE}" fill="none" stroke="currentColor" stroke-width="30"/>'
    return f'{shape}<text x="{x + _HALF_NOTE_WIDTH}" y="{y}"{before}\N{NO-BREAK SPACE}'


def _padded(words: re.Match[str]) -> str:
    """Verovio keeps notes clear of text as wide as Times. The viewer's font is often wider, so claim more room."""
    return words[1] + "\N{NO-BREAK SPACE}" * (1 + len(words[1]) // 2) + "</words>"


def _as_plain_text(harmony: re.Match[str]) -> str:
    """A chord symbol as one text, with room after it."""
    parts = ElementTree.fromstring(f"<harmony>{harmony[0]}</harmony>")
    root, bass = (
        parts.findtext(f"*/{part}-step", "") + {"1": "#", "-1": "b"}.get(parts.findtext(f"*/{part}-alter", ""), "")
        for part in ("root", "bass")
    )
    (kind,) = parts.iter("kind")
    text = root * (kind.text != "none") + kind.attrib["text"] + f"/{bass}" * bool(bass)
    text = text.replace("b", _FLAT).replace("#", _SHARP) + "\N{NO-BREAK SPACE}" * (2 + len(text) // 2)
    return f'<root><root-step text="">C</root-step></root><kind text="{text}">other</kind>'


def _stack(pages: list[str]) -> str:
    width, top, placed = 0, 0, []
    for page in pages:
        size = _SIZE.search(page)
        if not size:
            raise RuntimeError("Verovio drew a page without a size")
        placed.append(f'<svg y="{top}"{page[size.start() + len("<svg") :]}')
        width, top = int(size[1]), top + int(size[2])
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" viewBox="0 0 {width} {top}">'
        f"{''.join(placed)}</svg>\n"
    )
