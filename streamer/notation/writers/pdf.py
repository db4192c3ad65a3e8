"""Pages to print. Verovio engraves each line of music, and Typst sets the lines and the text on pages."""

import json
from collections.abc import Sequence
from pathlib import Path

from streamer.errors import InputError
from streamer.notation.basics.sheet import Bar
from streamer.notation.writers.svg import render

PAPERS = {"a4": ("a4", 210.0), "letter": ("us-letter", 215.9)}  # Typst's name, and the width in millimetres
_MARGIN = 12.0  # millimetres, beside the engraver's own 5
_STAFF_SCALE = 0.92  # of the engraver's 7.2 mm


def check_paper(paper: str) -> None:
    if paper not in PAPERS:
        raise InputError(f"paper {paper!r} is not one of {', '.join(PAPERS)}")


def write_pdf(pieces: Sequence[list[Bar]], paper: str) -> bytes:
    import typst  # slow to load, and only printing needs it

    check_paper(paper)
    name, width = PAPERS[paper]
    line_width = round(10 * (width - 2 * _MARGIN) / _STAFF_SCALE)
    content = [{"heading": bars[0].heading, "lines": render(bars, line_width, line_by_line=True)} for bars in pieces]
    # Users' text goes in as data, so it is never read as markup.
    inputs = {"score": json.dumps({"paper": name, "margin": _MARGIN, "pieces": content})}
    pdf = typst.compile(Path(__file__).with_name("pages.typ").read_bytes(), sys_inputs=inputs)
    assert isinstance(pdf, bytes)
    return pdf
