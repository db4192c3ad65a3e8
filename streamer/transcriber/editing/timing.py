"""Move notes in time. Each function takes notes of one piece, played and added, and returns them in the same order."""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from streamer.errors import InputError
from streamer.metre import parse_metre
from streamer.score import Note


def comes_before(note: Note, first: Note) -> bool:
    """Notes that share a place go by their ids, so that chords which have met can part again."""
    return note.quarter < first.quarter or (note.quarter == first.quarter and 0 <= note.id < first.id)


def last_before(notes: Sequence[Note], first: Note) -> Note | None:
    """The latest written note before a chord's first."""
    earlier = (note for note in notes if not note.omitted and comes_before(note, first))
    return max(earlier, key=lambda note: (note.quarter, note.duration > 0, note.id), default=None)


def shifted(notes: Sequence[Note], first: Note, by: Fraction, as_rest: bool = False) -> list[Note]:
    """With time put in before the note `first`, or taken out. The bar lines stay, and the later notes slide over them.

    Notes that lasted until then are lengthened, unless the time is put in `as_rest` or is a bar or more.
    """
    at, before = first.quarter, last_before(notes, first)
    if before and at + by < before.quarter:
        raise InputError(f"at most {at - before.quarter} can be taken out before note {first.id}, in quarters")
    # From a change of metre on, the bar lines go with the notes.
    others = [note.quarter for note in notes if note.quarter > at and not _same_bars(note, first)]
    slides_until = min(others, default=None)
    if before and not _same_bars(before, first) and min(first.bar_position, first.bar_position + by) <= 0:
        slides_until = at if first.bar_line + by > before.quarter else slides_until
        if slides_until != at and first.bar_position + by < 0:
            raise InputError(f"the bar of note {first.id}, where the metre changes, would start before the last note")

    def later(note: Note) -> Note:
        slides = slides_until is None or note.quarter < slides_until
        return _at(note, note.quarter + by, note) if slides else replace(note, quarter=note.quarter + by)

    new_first, as_rest = later(first), as_rest or by >= parse_metre(first.metre).bar

    def earlier(note: Note) -> Note:
        end = note.quarter + note.duration
        if note.omitted:
            return _at(note, at + by, new_first) if note.quarter > at + by else note
        reaches = end > at + by if by < 0 else end >= at and not as_rest
        return _until(note, max(end, at) + by, first.duration) if reaches and note.quarter < at else note

    return [earlier(note) if comes_before(note, first) else later(note) for note in notes]


def moved(notes: Sequence[Note], ids: Collection[int], by: Fraction) -> list[Note]:
    """With these notes `by` later. They may meet their neighbours, but not pass them. No gap opens beside them."""
    own = [note for note in notes if note.id in ids]
    first, last = (pick(own, key=lambda note: (note.quarter, abs(note.id))) for pick in (min, max))
    others = [note for note in notes if note.id not in ids]
    start, stop = first.quarter + by, last.quarter + by

    def is_passed(note: Note) -> bool:
        return note.quarter > start if comes_before(note, first) else first.quarter <= note.quarter < stop

    if passed := next((note for note in others if note.id >= 0 and not note.omitted and is_passed(note)), None):
        raise InputError(f"the notes would pass note {passed.id}; move that first")
    onsets = {note.quarter for note in others if not note.omitted}
    grids = [note for note in notes if note.id >= 0]

    def placed(note: Note, quarter: Fraction) -> Note:
        if note.bar_line <= quarter < note.bar_line + parse_metre(note.metre).bar:
            return _at(note, quarter, note)
        return _at(note, quarter, max((n for n in grids if n.bar_line <= quarter), key=_bar_line, default=note))

    def new(note: Note) -> Note:
        end = note.quarter + note.duration
        if note.id in ids:
            tied_to = end if end in onsets else min((q for q in onsets if end < q < end + by), default=end + by)
            return _until(placed(note, note.quarter + by), tied_to, note.duration)
        if note.omitted:
            return placed(note, start if by < 0 else stop) if note.id >= 0 and is_passed(note) else note
        if note.quarter < first.quarter and (end == first.quarter or start < end < first.quarter):
            return _until(note, start, note.duration)
        return note

    return [new(note) for note in notes]


def gaps(notes: Sequence[Note], deleted: Collection[int]) -> Iterator[tuple[Note, Fraction]]:
    """Each stretch that only omitted notes fill, from a `deleted` one on: the note after it, and its length."""
    start, last_seen = None, None
    for note in sorted(notes, key=lambda note: (note.quarter, bool(note.omitted), note.id < 0, note.id)):
        if not note.omitted:
            if start is not None:
                yield note, note.quarter - start
            start, last_seen = None, note.quarter
        elif note.id in deleted and start is None and note.quarter != last_seen:
            start = note.quarter


def _same_bars(note: Note, other: Note) -> bool:
    return note.metre == other.metre and (note.bar_line - other.bar_line) % parse_metre(note.metre).bar == 0


def _bar_line(note: Note) -> Fraction:
    return note.bar_line


def _at(note: Note, quarter: Fraction, grid: Note) -> Note:
    """At this place, in the bars of the note `grid`."""
    position = (quarter - grid.bar_line) % parse_metre(grid.metre).bar
    return replace(note, quarter=quarter, bar_position=position, metre=grid.metre, swing=grid.swing)


def _until(note: Note, end: Fraction, or_else: Fraction) -> Note:
    """Lasting until `end`; or if that leaves it no time, at most `or_else`. A grace note has no value to change."""
    if not note.duration:
        return note
    return replace(
        note, duration=end - note.quarter if end > note.quarter else min(note.duration, or_else or note.duration)
    )
