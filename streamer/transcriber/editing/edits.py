"""Edits: changes to single notes, which move no others and outlast any new reading."""

import re
from collections.abc import Sequence
from fractions import Fraction

from msgspec import UNSET
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.events import Correct, Describe
from streamer.notation.basics.added import MOST_ADDED, free_voice, holder_of
from streamer.notation.basics.chord_names import parse_chord, symbol_of
from streamer.notation.basics.keys import parse_key, place_of, plain_spelling
from streamer.notation.basics.sheet import printable
from streamer.score import USERS_OWN, Added, Note, Omission, Pitched

EDITS = {"pitch", "duration", "spelling", "delete", "through", "add", "after", "chord", "lyric"}
LONGEST_VALUE = 64  # quarters
LONGEST_TEXT, LONGEST_SYLLABLE = 200, 40  # characters
_LASTING = "omitted", "pitch", *USERS_OWN


def edited(notes: Sequence[Note], edit: Correct, omission: Omission = "deleted") -> list[Note]:
    """Consecutive `notes` under an edit, whose range may reach beyond them. `omission` is why notes are deleted."""
    id, index = holder_of(edit.note)
    if edit.delete is not None and index is None:
        ids, reason = range(id, (id if edit.through is None else edit.through) + 1), omission if edit.delete else None
        notes = [replace(n, omitted=reason) if n.id in ids and not (reason and n.omitted) else n for n in notes]
        if edit.delete and edit.through is not None:
            notes = _without_added(notes, ids)
    if edit.chord is not None and (at := next((note for note in notes if note.id == id and index is None), None)):
        notes = [replace(n, chord=UNSET) if (n.quarter, n.piece) == (at.quarter, at.piece) else n for n in notes]
    return [_edited(note, index, edit, notes) if note.id == id else note for note in notes]


def _without_added(notes: Sequence[Note], ids: range) -> list[Note]:
    """A range that is deleted takes the notes that were added in it."""
    return [replace(n, added=UNSET) if n.added and n.id in ids and n.omitted == "deleted" else n for n in notes]


def check_edit(edit: Correct) -> None:
    if edit.through is not None and (edit.delete is None or not 0 <= edit.note <= edit.through):
        raise InputError("`through` goes with `delete`, and is the id of a played note that is not before `note`")
    if edit.after is not None and edit.add is None:
        raise InputError("`after` goes with `add`")
    if edit.add is not None and edit.named & {"pitch", "delete"}:
        raise InputError("`add` is the new note's pitch, and goes with neither `pitch` nor `delete`")
    if edit.named & {"chord", "lyric"} and edit.add is not None:
        raise InputError("`add` goes with neither `chord` nor `lyric`: add the note first")
    if edit.lyric and len(edit.lyric) > LONGEST_SYLLABLE:
        raise InputError(f"a lyric is one syllable, of at most {LONGEST_SYLLABLE} characters")
    for pitch in (edit.pitch, edit.add):
        if pitch is not None and not 0 <= pitch <= 127:
            raise InputError(f"pitch {pitch} is not a MIDI note from 0 to 127")
    if edit.duration is not None and not (0 < edit.duration <= LONGEST_VALUE and _can_be_written(edit.duration)):
        raise InputError(f"duration {edit.duration} is not a written value above 0 and up to {LONGEST_VALUE} quarters")
    if edit.after is not None and not (abs(edit.after) <= LONGEST_VALUE and _can_be_written(edit.after)):
        raise InputError(f"after {edit.after} is not a written value of up to {LONGEST_VALUE} quarters")


def described(note: Note, names: Describe) -> Note:
    for field in ("title", "composer"):
        if (text := getattr(names, field)) is not None:
            if len(text) > LONGEST_TEXT:
                raise InputError(f"a {field} has at most {LONGEST_TEXT} characters")
            note = replace(note, **{field: printable(text) or UNSET})
    return note


def with_edits_of(old: Sequence[Note], new: Sequence[Note], scale: Fraction = Fraction(1)) -> list[Note]:
    """A new reading of some notes, with the edits of the old one. Its values are `scale` times as long."""
    notes = [replace(now, **{f: getattr(then, f) for f in _LASTING}) for then, now in zip(old, new, strict=True)]
    for k, (then, note) in enumerate(zip(old, notes, strict=True)):
        if then.edited and "spelling" in then.edited:
            note = replace(note, spelling=then.spelling)
        elif note.pitch != new[k].pitch:
            note = replace(note, spelling=plain_spelling(note.pitch, parse_key(note.key)))
        if then.edited and "duration" in then.edited:
            note = _with_duration(note, _scaled(then.duration, scale), notes)
        if then.added and scale != 1:
            added = (replace(a, after=_scaled(a.after, scale), duration=_scaled(a.duration, scale)) for a in then.added)
            note = replace(note, added=tuple(added))
        notes[k] = note
    return notes


def _edited(note: Note, index: int | None, edit: Correct, notes: Sequence[Note]) -> Note:
    added = list(note.added or ())
    if index is not None and index >= len(added):
        raise InputError(f"there is no note {edit.note}")
    if edit.add is not None:
        if len(added) >= MOST_ADDED:
            raise InputError(f"at most {MOST_ADDED} notes can be added to one")
        beside = Added(Fraction(0), 0, note.duration or Fraction(1), "", note.staff) if index is None else added[index]
        after = edit.after or Fraction(0)
        if note.quarter + beside.after + after < 0:
            raise InputError("the added note would come before the first bar")
        rest = beside.duration - after if after >= 0 else -after
        length = rest if rest > 0 and _can_be_written(rest) else beside.duration
        spelling = _spelt(edit.add, edit.spelling, note.key)
        added.append(
            Added(beside.after + after, edit.add, edit.duration or length, spelling, edit.staff or beside.staff)
        )
    elif index is None:
        return _changed(note, edit, notes)
    elif edit.delete:
        del added[index]
    else:
        old = added[index]
        pitch = old.pitch if edit.pitch is None else edit.pitch
        spelling = _spelt(pitch, edit.spelling, note.key) if edit.named & {"pitch", "spelling"} else old.spelling
        new = replace(old, pitch=pitch, duration=edit.duration or old.duration, spelling=spelling)
        added[index] = _with_text(replace(new, staff=edit.staff or old.staff), edit)
    return replace(note, added=tuple(added) or UNSET)


def _changed(note: Note, edit: Correct, notes: Sequence[Note]) -> Note:
    fixed = set(note.edited or ())
    if edit.pitch is not None:
        played = note.pitch_as_played
        note = replace(note, pitch=edit.pitch, played_pitch=UNSET if edit.pitch == played else played)
        fixed.discard("spelling")
    if edit.named & {"pitch", "spelling"}:
        note = replace(note, spelling=_spelt(note.pitch, edit.spelling, note.key))
    if edit.spelling is not None:
        fixed.add("spelling")
    if edit.duration is not None:
        note = _with_duration(note, edit.duration, notes)
        fixed.add("duration")
    return _with_text(replace(note, edited=tuple(sorted(fixed)) or UNSET), edit)


def _with_text(note: Pitched, edit: Correct) -> Pitched:
    if edit.chord is not None:
        note = replace(note, chord=edit.chord.strip() and symbol_of(parse_chord(edit.chord)))
    return note if edit.lyric is None else replace(note, lyric=printable(edit.lyric) or UNSET)


def _with_duration(note: Note, duration: Fraction, notes: Sequence[Note]) -> Note:
    note = replace(note, duration=duration, ornament=None if note.ornament == "grace" else note.ornament)
    return replace(note, voice=free_voice(note, notes))


def _spelt(pitch: int, spelling: str | None, key: str) -> str:
    if spelling is None:
        return plain_spelling(pitch, parse_key(key))
    if not re.fullmatch(r"[A-G](#{0,2}|b{1,2})", spelling):
        raise InputError(f"spelling {spelling!r} is not a letter with its accidentals, such as F# or Bb")
    if (place_of(spelling) - 7 * pitch) % 12:
        raise InputError(f"{spelling} is not a name of pitch {pitch}; give `pitch` too, to change the note")
    return spelling


def _can_be_written(quarters: Fraction) -> bool:
    return 16 % quarters.denominator == 0 or 12 % quarters.denominator == 0


def _scaled(quarters: Fraction, scale: Fraction) -> Fraction:
    return quarters * scale if _can_be_written(quarters * scale) else quarters
