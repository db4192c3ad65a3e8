"""Engraving by Verovio."""

import functools
import importlib.resources
import re
import threading
from typing import Any

from streamer.notation.musicxml import HALF_NOTE, write_musicxml
from streamer.notation.sheet import Bar

_SCALE = 40  # pixels to a hundred of Verovio's units, which makes a staff 29 pixels high
_OPTIONS = {
    "inputFrom": "musicxml",
    "scale": _SCALE,
    "pageHeight": 60000,  # the most that Verovio allows; a longer score's pages are stacked
    "adjustPageHeight": True,
    "footer": "none",
    "svgFormatRaw": True,
    "svgRemoveXlink": True,
}
_WIDTHS = (500, 100000)
_SIZE = re.compile(r'<svg width="(\d+)px" height="(\d+)px"')
_WORDS = re.compile(r"([^<>]+)</words>")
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


def draw(bars: list[Bar], title: str, *, width: int) -> str:
    """One SVG image, `width` pixels wide and as tall as the music needs."""
    page_width = min(max(width * 100 // _SCALE, _WIDTHS[0]), _WIDTHS[1])
    musicxml = _WORDS.sub(_padded, write_musicxml(bars, title, plain_tempo=True))
    with _LOCK:
        toolkit = _toolkit()
        toolkit.setOptions({"pageWidth": page_width, "header": "auto" if title else "none"})
        toolkit.resetXmlIdSeed(1)
        if not toolkit.loadData(musicxml):
            raise RuntimeError("Verovio could not read the score")
        pages = [toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())]
    return _HALF_NOTE_MARK.sub(_drawn_half_note, _stack(pages))


def _drawn_half_note(mark: re.Match[str]) -> str:
    """Few fonts have the character."""
    x, y, before = int(mark[1]), mark[2], mark[3]
    shape = f'<path d="M{x} {y}{_HALF_NOTE_SHAPE}" fill="none" stroke="currentColor" stroke-width="30"/>'
    return f'{shape}<text x="{x + _HALF_NOTE_WIDTH}" y="{y}"{before}\N{NO-BREAK SPACE}'


def _padded(words: re.Match[str]) -> str:
    """Verovio keeps notes clear of text as wide as Times. The viewer's font is often wider, so claim more room."""
    return words[1] + "\N{NO-BREAK SPACE}" * (1 + len(words[1]) // 2) + "</words>"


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
