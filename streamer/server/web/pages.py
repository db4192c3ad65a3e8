"""The score a page at a time, so that the dashboard's work does not grow with the stream."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from streamer.notation import engrave
from streamer.notation.basics.added import added_notes
from streamer.notation.layout.lead_sheet import melody_of
from streamer.notation.layout.view import View
from streamer.notation.marks.chords import find_chords
from streamer.score import Beat, Note, Transcription
from streamer.transcriber.draft import Draft
from streamer.transcriber.pipeline import Pipeline
from streamer.wire import encode

PAGE_NOTES = 176
CARRIED_NOTES = 32  # a new page opens only once it has this many, so that the player never faces a blank one
BAR_NOTES = 64  # how far a page's edge may move back to reach a bar line
EXPRESSION_NOTES = 500  # either side of a page, for the player's range and the marks that are in force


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


def page_drafter(pipeline: Pipeline, number: int | None) -> PageDraft:
    """A quick snapshot of the page of this number, from 1, or else the last. Any process can write it out."""
    note_count = pipeline.note_count
    page_count = _page_count(note_count)
    number = min(number or page_count, page_count)
    start = (number - 1) * PAGE_NOTES
    # The next page's first note shows where this one's last bar ends.
    wanted = range(max(0, start - BAR_NOTES), note_count if number == page_count else start + PAGE_NOTES + 1)
    finished = pipeline.finished_notes
    around = range(max(0, start - EXPRESSION_NOTES), min(finished, wanted.stop + EXPRESSION_NOTES))
    page = partial(_page, pipeline.excerpt(wanted), number, page_count, finished)
    return PageDraft(page, pipeline.excerpt(around) if wanted.start < finished else None)


def page_starts(notes: Sequence[Note]) -> list[int]:
    """The id of each page's first note, among all the notes of a take."""
    return [_bar_start(notes, page * PAGE_NOTES) for page in range(_page_count(len(notes)))]


def _page_count(note_count: int) -> int:
    return 1 + max(0, note_count - CARRIED_NOTES) // PAGE_NOTES


def _page(draft: Draft, number: int, page_count: int, first_provisional: int) -> Page:
    notes, beats = draft.notes_and_beats()
    end = len(notes) if number == page_count else _bar_start(notes, len(notes) - 1)
    notes = notes[_bar_start(notes, (number - 1) * PAGE_NOTES - draft.ids.start) : end]
    beats = [beat for beat in beats if notes and notes[0].quarter <= beat.quarter <= notes[-1].quarter]
    return Page(number=number, page_count=page_count, first_provisional=first_provisional, notes=notes, beats=beats)


def write_page(draft: PageDraft, width: int, kept: range, first_bar: int | None, view: View) -> bytes:
    """The page as JSON, with its engraving. If it opens with the ids `kept`, the client has those notes engraved."""
    page = draft.page()
    notes, added = page.notes, added_notes(page.notes)
    if 0 < len(kept) < len(notes) and kept.start == notes[0].id:
        notes, first_bar = notes[len(kept) :], 1
    finished = draft.around and notes and notes[0].id < page.first_provisional
    around = draft.around.notes_and_beats()[0] if draft.around and finished else []
    svg = engrave(Transcription(notes, []), width=width, first_bar=first_bar, headings=True, view=view, around=around)
    written = [note for note in (*page.notes, *added) if not note.omitted]
    melody = [note.id for note in melody_of(written) if note.ornament not in ("grace", "trill")]
    extras = {"added": added, "chords": find_chords(page.notes), "melody": melody}
    return encode({**asdict(page), **extras, "svg": svg, "svg_from": notes[0].id if notes else None})


def _bar_start(notes: Sequence[Note], index: int) -> int:
    """The index of the first note in the bar of `notes[index]`."""
    start = index
    while start > max(0, index - BAR_NOTES) and notes[start - 1].quarter >= notes[index].bar_line:
        start -= 1
    return start
