"""A phrase's overlay: the user's edits, kept apart from the reading."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from msgspec.structs import replace

from streamer.edits import NO_EDITS, Assign, Edit, Edits, PutMark, Remove, Rescale, Transpose
from streamer.notation.basics.added import MOST_ADDED, added_id, holder_of
from streamer.notation.basics.user_marks import with_mark

Overlay = Mapping[int, Edits]  # by the ids of played and added notes


def played_ids(note: int, through: int | None) -> range:
    """Those of a range, or the one that is or holds `note`."""
    first = holder_of(note)[0]
    return range(first, (first if through is None else through) + 1)


def assign(note: int, through: int | None = None, **values: Any) -> Assign:
    """A value that is the default is cleared."""
    clear = tuple(name for name, value in values.items() if value == getattr(NO_EDITS, name))
    return Assign(note, None if through == note else through, Edits(**values), clear)


def can_be_written(quarters: Fraction) -> bool:
    return 16 % quarters.denominator == 0 or 12 % quarters.denominator == 0


def added_to(overlay: Overlay, holder: int) -> list[int]:
    return [id for index in range(MOST_ADDED) if (id := added_id(holder, index)) in overlay]


def with_edit(overlay: Overlay, ids: range, edit: Edit) -> Overlay:
    """The overlay of the notes `ids`, after an edit that may reach beyond them."""
    about = played_ids(edit.note, edit.through)
    if not (own := range(max(ids.start, about.start), min(ids.stop, about.stop))):
        return overlay
    new = dict(overlay)
    if isinstance(edit, Remove):
        added = {id: new.pop(id) for id in added_to(overlay, own.start)}
        others = [edits for id, edits in added.items() if id != edit.note]
        return new | {added_id(own.start, index): edits for index, edits in enumerate(others)}
    notes = [edit.note] if edit.note < 0 else list(own)
    if edit.through is not None and isinstance(edit, Transpose | Rescale):
        notes += [id for id in overlay if id < 0 and holder_of(id)[0] in own]
    for id in notes:
        edits = _changed(new.pop(id, NO_EDITS), edit)
        if edits != NO_EDITS and (id >= 0 or edits.pitch is not None):
            new[id] = edits
    return new


def _changed(edits: Edits, edit: Assign | Transpose | Rescale | PutMark) -> Edits:
    match edit:
        case Assign():
            given = {name: getattr(edit.values, name) for name in Edits.__struct_fields__}
            values = {name: v for name, v in given.items() if name in edit.clear or v != getattr(NO_EDITS, name)}
            return replace(edits, **values)
        case Transpose():
            spelling = None if edit.semitones % 12 else edits.spelling
            return replace(edits, semitones=edits.semitones + edit.semitones, spelling=spelling)
        case Rescale():
            return _rescaled(edits, edit.factor)
        case PutMark():
            return replace(edits, marks=with_mark(edits.marks, edit.mark))


def _rescaled(edits: Edits, factor: Fraction) -> Edits:
    def scaled(quarters: Fraction) -> Fraction:
        return quarters * factor if can_be_written(quarters * factor) else quarters

    for name in ("duration", "after", "shortest"):
        if value := getattr(edits, name):
            edits = replace(edits, **{name: scaled(value)})
    for name in ("hold", "closed"):
        if value := getattr(edits, name):
            edits = replace(edits, **{name: replace(value, quarters=scaled(value.quarters))})
    return edits
