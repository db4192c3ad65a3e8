"""The public view of a phrase: its reading, with the overlay of edits laid on top."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Literal

from msgspec import UNSET
from msgspec.structs import replace

from streamer.edits import NO_EDITS, Edits
from streamer.events import Final
from streamer.notation.basics.added import free_voice, holder_of
from streamer.notation.basics.keys import parse_key, plain_spelling
from streamer.score import Added, Note
from streamer.transcriber.phrases.overlay import Overlay

VOICE_REACH = 64  # notes on either side that a changed value may clash with


def view_of(final: Final, overlay: Overlay) -> Final:
    if not overlay:
        return final
    notes, first = list(final.notes), final.notes[0].id
    values: dict[int, Fraction] = {}
    for id, edits in overlay.items():
        if id >= 0:
            notes[id - first] = _edited(notes[id - first], edits)
            if edits.duration:
                values[id] = edits.duration
    for id in sorted((id for id in overlay if id < 0), reverse=True):
        holder = notes[holder_of(id)[0] - first]
        if not overlay.get(holder.id, NO_EDITS).hides_added:
            notes[holder.id - first] = replace(holder, added=(*(holder.added or ()), _added(holder, overlay[id])))
    return replace(final, notes=with_values(notes, values))


def with_values(notes: Sequence[Note], values: Mapping[int, Fraction]) -> list[Note]:
    """Consecutive notes, with these written values by id, each in a voice that has room for it."""
    new, first = list(notes), notes[0].id
    changed = sorted(id - first for id, value in values.items() if value != notes[id - first].duration)
    for k in changed:
        ornament = None if new[k].ornament == "grace" else new[k].ornament
        new[k] = replace(new[k], duration=values[first + k], ornament=ornament)
    for k in changed:
        new[k] = replace(new[k], voice=free_voice(new[k], new[max(0, k - VOICE_REACH) : k + VOICE_REACH]))
    return new


def _edited(note: Note, edits: Edits) -> Note:
    fields = _texts(edits)
    if (pitch := _pitch(note.pitch, edits)) != note.pitch:
        fields |= {"pitch": pitch, "played_pitch": note.pitch}
    if edits.spelling or (pitch - note.pitch) % 12:
        fields["spelling"] = edits.spelling or plain_spelling(pitch, parse_key(note.key))
    if edits.kept or edits.deleted:
        fields["omitted"] = (None if edits.kept else note.omitted) or edits.deleted
    if edits.duration or edits.spelling:
        names: Iterable[Literal["duration", "spelling"]] = "duration", "spelling"
        fields["edited"] = tuple(name for name in names if getattr(edits, name))
    return replace(note, title=edits.title or UNSET, composer=edits.composer or UNSET, **fields)


def _added(holder: Note, edits: Edits) -> Added:
    pitch = _pitch(holder.pitch, edits)
    spelling = edits.spelling or plain_spelling(pitch, parse_key(holder.key))
    after = max(edits.after or Fraction(0), -holder.quarter)
    return Added(after, pitch, edits.duration or Fraction(1), spelling, edits.staff or holder.staff, **_texts(edits))


def _pitch(played: int, edits: Edits) -> int:
    return min(max((played if edits.pitch is None else edits.pitch) + edits.semitones, 0), 127)


def _texts(edits: Edits) -> dict[str, Any]:
    """The first verse has a field of its own."""
    fields: dict[str, Any] = {} if edits.chord is None else {"chord": edits.chord}
    for mark in edits.marks:
        if mark.verse == 1:
            fields["lyric"] = mark.value
        else:
            fields["marks"] = (*fields.get("marks", ()), mark)
    return fields
