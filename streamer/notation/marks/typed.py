"""The user's marks, laid over those that were heard."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.marks import KINDS
from streamer.notation.basics.user_marks import NO_SIGNS
from streamer.score import Mark, Note

_OF_THE_SYSTEM = "top", "bar"
_OF_A_PLACE = *_OF_THE_SYSTEM, "over", "between", "under"  # the other positions are a note's own
_FOR_EVER = Fraction(2**62)


class NoteMark(NamedTuple):
    """A mark, at the note with this id."""

    note: int
    mark: Mark


def passed_on(notes: list[Note], kept: set[int] | None = None) -> list[Note]:
    """A mark that belongs to a place, such as a section's name, passes from a note that goes to the next that stays.

    Those with the ids `kept` stay, or else those that are not omitted.
    """
    if not any(note.marks for note in notes):
        return notes
    stay = sorted(
        (k for k, note in enumerate(notes) if (not note.omitted if kept is None else note.id in kept)),
        key=lambda k: notes[k].quarter,
    )
    places, notes, staying = [notes[k].quarter for k in stay], list(notes), set(stay)
    for k, note in enumerate(notes):
        if note.marks and k not in staying:
            later = stay[bisect_right(places, note.quarter - Fraction(1, 1000)) :][:1]
            for heir in later:
                own = notes[heir].marks or ()
                kinds = {mark.kind for mark in own}
                places_only = _OF_THE_SYSTEM if notes[heir].part != note.part else _OF_A_PLACE
                new = [
                    m for m in note.marks if m.kind in KINDS.keys() - kinds and KINDS[m.kind].position in places_only
                ]
                notes[heir] = replace(notes[heir], marks=(*own, *new) or UNSET)
    return notes


def with_typed(heard: Sequence[NoteMark], notes: Sequence[Note]) -> list[NoteMark]:
    """The marks of a piece's written `notes`. A typed one replaces those of its kind that were heard there."""
    by_id, typed = {note.id: note for note in notes}, list(_typed(notes))
    heard = [
        each for each in heard if each.note in by_id and (each.mark.through is UNSET or each.mark.through in by_id)
    ]
    if not (signs := [each for each in typed if each.mark.kind != "lyric"]):
        return [*heard, *typed]
    lanes: dict[Hashable, tuple[list[_Reach], list[_Reach]]] = defaultdict(lambda: ([], []))
    for side, marks in enumerate((heard, _with_ends(signs, notes))):
        for each in marks:
            note, kind = by_id[each.note], KINDS[each.mark.kind]
            end = by_id[each.mark.through].quarter if each.mark.through is not UNSET else None
            start = note.bar_line if kind.position == "bar" else note.quarter
            lasts = kind.spans and each.mark.value
            lanes[_lane(each.mark, note)][side].append(_Reach(start, (end or _FOR_EVER) if lasts else start, each))
    kept = [each.marked for lane in lanes.values() for each in _overlaid(*lane)]
    return [*kept, *(each for each in typed if each.mark.kind == "lyric")]


class _Reach(NamedTuple):
    start: Fraction
    end: Fraction
    marked: NoteMark


def _typed(notes: Sequence[Note]) -> Iterator[NoteMark]:
    for note in notes:
        if note.lyric:
            yield NoteMark(note.id, Mark("lyric", note.lyric, verse=1))
        for mark in note.marks or ():
            if mark == NO_SIGNS:
                yield from (NoteMark(note.id, Mark(name)) for name, kind in KINDS.items() if kind.signs)
            elif mark.kind in KINDS:
                yield NoteMark(note.id, mark)


def _lane(mark: Mark, note: Note) -> Hashable:
    """Marks of one lane cannot stand at one time."""
    position = KINDS[mark.kind].position
    if position in _OF_THE_SYSTEM:
        return mark.kind
    return mark.kind, note.part, note.id if position == "head" else note.staff * (position in ("chord", "over"))


def _with_ends(marks: Sequence[NoteMark], notes: Sequence[Note]) -> Iterator[NoteMark]:
    """A line whose last note is not written, or is not after its first, ends at the nearest that will do."""
    by_id = {note.id: note for note in notes}
    for id, mark in marks:
        if not (KINDS[mark.kind].spans and mark.value):
            yield NoteMark(id, mark)
            continue
        first = by_id[id]
        later = [note for note in notes if note.quarter > first.quarter and _lane(mark, note) == _lane(mark, first)]
        if mark.through is UNSET:
            until = first.quarter
        elif mark.through in by_id:
            until = by_id[mark.through].quarter
        else:
            until = max((note.quarter for note in later if 0 <= note.id <= mark.through), default=first.quarter)
        after = min((note for note in later if note.quarter > until), key=lambda note: note.quarter, default=None)
        within = (note for note in later if note.quarter <= until)
        last = max(within, key=lambda note: (note.quarter, note.voice == first.voice), default=after)
        if mark.kind == "pedal":  # it comes up after its last note
            yield NoteMark(id, replace(mark, through=after.id if after else UNSET))
        elif last:
            yield NoteMark(id, replace(mark, through=last.id))


def _overlaid(heard: list[_Reach], typed: list[_Reach]) -> list[_Reach]:
    """Of two typed lines that overlap, the earlier ends where the later starts."""
    for new in typed:
        if new.marked.mark == Mark("tempo"):  # hides the one in force
            start = max((old.start for old in heard if old.start <= new.start), default=new.start)
            new = new._replace(start=start, end=start)
        heard = [old for old in heard if not _clash(old, new)]
    shown = sorted({each.start: each for each in typed if each.marked.mark.value}.values())
    for k, (earlier, later) in enumerate(pairwise(list(shown))):
        if earlier.end > later.start:
            id, mark = earlier.marked
            shown[k] = earlier._replace(marked=NoteMark(id, replace(mark, through=later.marked.note)))
    return [*heard, *shown]


def _clash(old: _Reach, new: _Reach) -> bool:
    """A slur holds its last note. Another line ends before it, and so leaves room for the next."""
    if old.start == new.start or old.marked.mark.kind == "slur":
        return old.start <= new.end and new.start <= old.end
    return old.start < new.end and new.start < old.end
