"""Before version 3, a journal's phrases held the user's edits in their notes. Part those from the reading."""

from collections.abc import Sequence

from msgspec import UNSET
from msgspec.structs import replace

from streamer.edits import NO_EDITS, Edits
from streamer.notation.basics.added import added_id
from streamer.notation.basics.keys import parse_key, plain_spelling
from streamer.score import Added, Mark, Note
from streamer.transcriber.phrases.overlay import Overlay

_USERS_OWN = "played_pitch", "edited", "added", "chord", "lyric", "title", "composer"
_DELETED = "deleted", "retake"


def bare(note: Note) -> Note:
    """The note as a reading has it. A value or a spelling that the user replaced was not kept, so theirs stands."""
    if note.sung_pitch is not UNSET:
        note = replace(note, part="voice")
    if note.played_pitch is not UNSET:
        note = replace(note, pitch=note.played_pitch, spelling=plain_spelling(note.played_pitch, parse_key(note.key)))
    if note.omitted in _DELETED:
        note = replace(note, omitted=None)
    return replace(note, **dict.fromkeys(_USERS_OWN, UNSET))


def overlay_of(notes: Sequence[Note]) -> Overlay:
    overlay = {note.id: edits for note in notes if (edits := _edits(note)) != NO_EDITS}
    return overlay | {added_id(n.id, k): _added(each) for n in notes for k, each in enumerate(n.added or ())}


def _edits(note: Note) -> Edits:
    edited = note.edited or ()
    return replace(
        _texts(note),
        pitch=None if note.played_pitch is UNSET else note.pitch,
        spelling=note.spelling if "spelling" in edited else None,
        duration=note.duration if "duration" in edited else None,
        deleted=note.omitted if note.omitted in _DELETED else None,
        title=note.title or None,
        composer=note.composer or None,
    )


def _added(note: Added) -> Edits:
    return replace(_texts(note), **{f: getattr(note, f) for f in ("after", "pitch", "duration", "spelling", "staff")})


def _texts(note: Note | Added) -> Edits:
    marks = (Mark("lyric", note.lyric, verse=1),) if note.lyric else ()
    return Edits(chord=None if note.chord is UNSET else note.chord, marks=marks)
