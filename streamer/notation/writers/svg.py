"""A score as one picture."""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

from streamer.notation.basics.sheet import Heading, Piece
from streamer.notation.layout.view import View
from streamer.notation.writers.engraver import STAFF_HEIGHT, Image, measure, render
from streamer.notation.writers.setting import set_piece, wrapped

_PIXELS_A_MILLIMETRE = 96 / 25.4
_USUAL_SCALE = 40  # pixels to a hundred of the engraver's units, which makes a staff 29 pixels high
_LARGE_SCALES = 64, 58, 52, 46  # for a short tune
_MARGIN = 20
# Verovio leaves room for text in Times. A viewer that lacks it takes a font of the same widths, or shrinks a wider one.
_TIMES = 'font-family="Times, serif"'
_LIKE_TIMES = 'font-family="Times, Times New Roman, Liberation Serif, FreeSerif, serif" font-size-adjust="0.45"'


def draw(pieces: Sequence[Piece], view: View, *, width: int, headings: bool, live: bool) -> str:
    """One SVG image, `width` pixels wide and as tall as the music needs.

    A `live` one has the usual size, and fills each line in turn, so that its first lines stay as they are.
    """
    images: list[Image] = []
    for piece in pieces:
        images += _heading(piece.heading, width) if headings else ()
        scales = [*(() if live else _LARGE_SCALES), _USUAL_SCALE, _USUAL_SCALE]
        if view.staff_size:
            scales = [round(100 * view.staff_size * _PIXELS_A_MILLIMETRE / STAFF_HEIGHT)]
        scale, firsts = scales[-1], None
        if not live or view.bars_per_line or any(bar.opens for bar in piece.bars):
            sizes = [each * STAFF_HEIGHT / 100 for each in scales]
            size, firsts = set_piece(piece, measure(piece), width, sizes, view.bars_per_line)
            scale = int(100 * size / STAFF_HEIGHT + 1e-6)
        images += render(piece, width * 100 // scale, firsts, scale=scale)
    return _stack(images, width)


def _heading(heading: Heading, width: int) -> Iterator[Image]:
    for text, x, anchor, size in (
        (heading.title, width // 2, "middle", 22),
        (heading.composer, width - _MARGIN, "end", 13),
    ):
        style = f'text-anchor="{anchor}" {_TIMES} font-size="{size}" fill="currentColor"'
        for line in wrapped(text, (width - 2 * _MARGIN) / size / 1.1):
            words = f'<text x="{x}" y="{size + 4}" {style}>{escape(line)}</text>'
            yield Image(f'<svg width="{width}px" height="{size + 10}px">{words}</svg>', width, size + 10)


def _stack(images: Sequence[Image], width: int) -> str:
    top, placed = 0, []
    for image in images:
        placed.append(f'<svg y="{top}"{image.svg.removeprefix("<svg").replace(_TIMES, _LIKE_TIMES, 1)}')
        top += image.height
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{top}" viewBox="0 0 {width} {top}">'
        f"{''.join(placed)}</svg>\n"
    )
