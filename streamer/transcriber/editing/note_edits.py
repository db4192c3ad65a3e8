"""Carry out the commands that change single notes, and move no others."""

from fractions import Fraction
from typing import Any

from msgspec import UNSET

from streamer.edits import PutMark, Remove, Transpose
from streamer.errors import InputError
from streamer.notation.basics.added import MOST_ADDED, added_id, added_notes, holder_of
from streamer.notation.basics.keys import place_of
from streamer.transcriber.editing.commands import (
    AddNote,
    NoteCommand,
    SetChord,
    SetPitch,
    SetStaff,
    SetValue,
    Spell,
    checked_value,
)
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.phrases.overlay import added_to, assign, can_be_written


def edit_note(trial: Trial, command: NoteCommand) -> None:
    match command:
        case SetPitch(note, pitch):
            trial.edit(assign(note, pitch=pitch, semitones=0, spelling=None))
        case Transpose():
            for each in trial.with_added(command.note, command.through):
                if not each.omitted and not 0 <= each.pitch + command.semitones <= 127:
                    raise InputError(f"note {each.id} would leave the MIDI notes from 0 to 127")
            trial.edit(command)
        case Spell(note, spelling):
            trial.edit(assign(note, spelling=_checked_spelling(spelling, trial.note(note).pitch)))
        case SetValue():
            _set_value(trial, command)
        case SetStaff(note, through, staff):
            trial.edit(*(assign(each.id, staff=staff) for each in trial.with_added(note, through) if each.id < 0))
        case SetChord():
            _set_chord(trial, command)
        case PutMark():
            trial.edit(command)
        case AddNote():
            _add(trial, command)


def _checked_spelling(spelling: str, pitch: int) -> str:
    if (place_of(spelling) - 7 * pitch) % 12:
        raise InputError(f"{spelling} is not a name of pitch {pitch}; give `pitch` too, to change the note")
    return spelling


def _set_value(trial: Trial, command: SetValue) -> None:
    """In a range, grace notes stay as they are."""
    for note in trial.with_added(command.note, command.through):
        if note.duration or (command.through is None and not command.relative):
            value = checked_value(note.duration * command.value) if command.relative else command.value
            trial.edit(assign(note.id, duration=value))


def _set_chord(trial: Trial, command: SetChord) -> None:
    """A place has one symbol, whichever of its notes it was typed at."""
    at, played = trial.note(command.note), trial.view(trial.store.index_of(holder_of(command.note)[0])).notes
    for note in [*played, *added_notes(played)]:
        if note.chord is not UNSET and note.id != at.id and (note.piece, note.quarter) == (at.piece, at.quarter):
            trial.edit(assign(note.id, chord=None))
    trial.edit(assign(at.id, chord=command.symbol))


def _add(trial: Trial, command: AddNote) -> None:
    beside, holder = trial.note(command.note), trial.note(holder_of(command.note)[0])
    if trial.edits_of(holder.id).hides_added:
        hidden = added_to(trial.entry(holder.phrase).overlay, holder.id)
        trial.edit(*(Remove(id) for id in reversed(hidden)), assign(holder.id, hides_added=False))
    if (index := len(added_to(trial.entry(holder.phrase).overlay, holder.id))) >= MOST_ADDED:
        raise InputError(f"at most {MOST_ADDED} notes can be added to one")
    if beside.quarter + command.after < 0:
        raise InputError("the added note would come before the first bar")
    length = beside.duration if beside.duration and can_be_written(beside.duration) else Fraction(1)
    rest = length - command.after if command.after >= 0 else -command.after
    values: dict[str, Any] = {
        "after": beside.quarter - holder.quarter + command.after,
        "duration": command.duration or (rest if rest > 0 and can_be_written(rest) else length),
        "spelling": command.spelling and _checked_spelling(command.spelling, command.pitch),
    }
    staff = command.staff or beside.staff
    trial.edit(assign(added_id(holder.id, index), pitch=command.pitch, staff=staff, **values))
