"""The score a page at a time, so that the dashboard's work does not grow with the stream."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from streamer.notation.basics.added import added_notes
from streamer.notation.basics.sheet import Piece
from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.view import View
from streamer.notation.marks.chords import find_chords
from streamer.notation.writers.formats import excerpt_sheets
from streamer.notation.writers.svg import draw
from streamer.score import Beat, Note
from streamer.transcriber.draft import Draft
from streamer.transcriber.pipeline import Pipeline
from streamer.wire import encode

PAGE_NOTES = 176
FOLDED_PAGE_NOTES = 2000  # with repeats, so that a page has all the times through a passage
CARRIED_NOTES = 32  # a new page opens only once it has this many, so that the player never faces a blank one
BAR_NOTES = 64  # how far a page's edge may move back to reach a bar line
AROUND_NOTES = 1500  # either side of a page, in which its expression and tempo marks are heard


class Page(Struct, frozen=True, kw_only=True):
    """Whole bars. Each note is on one page. Notes from the id `first_provisional` on are in the open phrase."""

    number: int
    page_count: int
    first_provisional: int
    notes: list[Note]
    beats: list[Beat]


class PageDraft(NamedTuple):
    page: Callable[[], Page]
    around: Draft | None  # finished notes alone, as an open phrase's marks would come and go


def page_drafter(pipeline: Pipeline, number: int | None, repeats: bool = False) -> PageDraft:
    """A quick snapshot of the page of this number, from 1, or else the last. Any process can write it out."""
    note_count, size = pipeline.note_count, _page_size(repeats)
    page_count = _page_count(note_count, size)
    number = min(number or page_count, page_count)
    start = (number - 1) * size
    # The next page's first note shows where this one's last bar ends.
    wanted = range(max(0, start - BAR_NOTES), note_count if number == page_count else start + size + 1)
    finished = pipeline.finished_notes
    around = range(max(0, start - AROUND_NOTES), min(finished, wanted.stop + AROUND_NOTES))
    page = partial(_page, pipeline.excerpt(wanted), start, number, page_count, finished)
    return PageDraft(page, pipeline.excerpt(around) if wanted.start < finished else None)


def page_starts(notes: Sequence[Note], repeats: bool) -> list[int]:
    """The id of each page's first note, among all the notes of a take."""
    size = _page_size(repeats)
    return [_bar_start(notes, page * size) for page in range(_page_count(len(notes), size))]


def _page_size(repeats: bool) -> int:
    return FOLDED_PAGE_NOTES if repeats else PAGE_NOTES


def _page_count(note_count: int, size: int) -> int:
    return 1 + max(0, note_count - CARRIED_NOTES) // size


def _page(draft: Draft, start: int, number: int, page_count: int, first_provisional: int) -> Page:
    notes, beats = draft.notes_and_beats()
    end = len(notes) if number == page_count else _bar_start(notes, len(notes) - 1)
    notes = notes[_bar_start(notes, start - draft.ids.start) : end]
    beats = [beat for beat in beats if notes and notes[0].quarter <= beat.quarter <= notes[-1].quarter]
    return Page(number=number, page_count=page_count, first_provisional=first_provisional, notes=notes, beats=beats)


def write_page(draft: PageDraft, width: int, kept: range, first_bar: int | None, view: View) -> bytes:
    """The page as JSON, with its engraving. If it opens with the ids `kept`, the client has those notes engraved."""
    page = draft.page()
    notes, added = page.notes, added_notes(page.notes)
    if 0 < len(kept) < len(notes) and kept.start == notes[0].id and not view.repeats:
        notes, first_bar = notes[len(kept) :], 1
    finished = draft.around and notes and notes[0].id < page.first_provisional
    around = draft.around.notes_and_beats()[0] if draft.around and finished else []
    around = [note for note in around if notes[0].piece <= note.piece <= notes[-1].piece]
    chords = find_chords(page.notes, simple=view.chords == "simple")
    sheets = excerpt_sheets(notes, view, chords, first_bar, around)
    written = [note for note in (*page.notes, *added) if not note.omitted]
    extras = {
        "added": added,
        "chords": chords,
        "melody": [note.id for note in melody_of(written) if note.ornament not in ("grace", "trill")],
        "signs": _signs(sheets),
        "printed_as": {id: drawn for sheet in sheets for id, drawn in sheet.printed_as.items()},
        "svg": draw(sheets, view, width=width, headings=True, live=True),
        "svg_from": notes[0].id if notes else None,
    }
    return encode({**asdict(page), **extras})


def _signs(sheets: Sequence[Piece]) -> dict[int, list[str]]:
    """By note, the kinds of mark that start at its chord."""
    signs: dict[int, set[str]] = {}
    for staff in (staff for sheet in sheets for bar in sheet.bars for staff in bar.staves):
        for symbol in staff.symbols():
            marks = [*symbol.marks, *(each for each in staff.marks if each.tick == symbol.value.start)]
            for head in symbol.heads:
                signs.setdefault(head.note, set()).update(
                    each.mark.kind for each in (*marks, *head.marks) if not each.ends
                )
    return {id: sorted(kinds) for id, kinds in signs.items() if kinds}


def _bar_start(notes: Sequence[Note], index: int) -> int:
    """The index of the first note in the bar of `notes[index]`."""
    start = index
    while start > max(0, index - BAR_NOTES) and notes[start - 1].quarter >= notes[index].bar_line:
        start -= 1
    return start
