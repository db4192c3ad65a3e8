"""Carry out the commands that change time directly, with no new reading, and those that delete and bring back."""

from fractions import Fraction
from itertools import groupby, pairwise

from msgspec.structs import replace

from streamer.edits import Closed, Remove
from streamer.errors import InputError
from streamer.metre import parse_metre
from streamer.notation.basics.added import holder_of
from streamer.notation.infer.retakes import find_retakes
from streamer.score import Note, Retake
from streamer.transcriber.editing.commands import LIMITS, BringBack, Delete, MoveChords, Restrict, ShiftTime
from streamer.transcriber.editing.timing import comes_before, gaps, moved, shifted
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.editing.window import Window
from streamer.transcriber.phrases.overlay import assign, played_ids
from streamer.transcriber.phrases.plain import Limits, made_plain

RETAKE_CONTEXT_NOTES = 1000


def shift_time(trial: Trial, command: ShiftTime) -> None:
    window = Window.around(trial, played_ids(command.note, None), to_the_end=True)
    first = window.chord_of(command.note)[0]
    window.pieces[first.piece] = shifted(window.pieces[first.piece], first, command.quarters)
    _hold_from(window, first.id)
    window.save()


def move_chords(trial: Trial, command: MoveChords) -> None:
    if command.note < 0:
        note, holder = trial.note(command.note), trial.note(holder_of(command.note)[0])
        if note.quarter + command.quarters < 0:
            raise InputError("the added note would come before the first bar")
        trial.edit(assign(note.id, after=note.quarter + command.quarters - holder.quarter))
        return
    ids = played_ids(command.note, command.through)
    window = Window.around(trial, ids, to_the_end=False)
    opening, closing = window.chord_of(ids[0]), window.chord_of(ids[-1])
    if (piece := opening[0].piece) != closing[0].piece:
        raise InputError("the notes that move must all be in one piece")
    inside = (note for note in window.pieces[piece] if opening[0].quarter < note.quarter < closing[0].quarter)
    own = {note.id for note in (*opening, *inside, *closing)}
    others = [note for note in window.pieces[piece] if note.id not in own and not comes_before(note, opening[0])]
    window.pieces[piece] = moved(window.pieces[piece], own, command.quarters)
    window.hold(opening[0].id)
    if following := min((note for note in others if note.id >= 0 and not note.omitted), key=_order, default=None):
        window.hold(following.id)
    window.save()


def delete(trial: Trial, command: Delete) -> None:
    note, through, close = command
    if close:
        _close(trial, command)
    if note < 0:
        trial.edit(Remove(note))
    elif through is None:
        trial.edit(assign(note, deleted="deleted"))
    else:
        around = trial.notes(range(max(0, note - RETAKE_CONTEXT_NOTES), through + RETAKE_CONTEXT_NOTES))
        reason = "retake" if not close and Retake(note, through) in find_retakes(around) else "deleted"
        trial.edit(assign(note, through, deleted=reason, hides_added=True))


def _close(trial: Trial, command: Delete) -> None:
    """The deleted notes gather at the place of the next one, and remember the time that they had."""
    gone = {note.id for note in trial.with_added(command.note, command.through)}
    window = Window.around(trial, played_ids(command.note, command.through), to_the_end=True)
    for piece, notes in window.pieces.items():
        if not any(note.id in gone for note in notes):
            continue
        notes = [replace(note, omitted="deleted") if note.id in gone else note for note in notes]
        found = list(gaps(notes, gone))
        for following, length in reversed(found):
            inside = [n for n in notes if n.id >= 0 and following.quarter - length <= n.quarter < following.quarter]
            chords = [list(group) for _, group in groupby(sorted(inside, key=_order), lambda note: note.quarter)]
            for chord, after in pairwise([*chords, [following]]):
                closed = Closed(chord[0].id, after[0].quarter - chord[0].quarter)
                trial.edit(*(assign(n.id, closed=closed) for n in chord if not trial.edits_of(n.id).closed))
            notes = shifted(notes, next(note for note in notes if note.id == following.id), -length)
        window.pieces[piece] = notes
        for following, _ in found:
            _hold_from(window, following.id)
    window.save()


def bring_back(trial: Trial, command: BringBack) -> None:
    """A range that the user deleted comes back as it was, with its slips still left out."""
    if command.note < 0:
        return
    ids = played_ids(*command)
    deleted = [id for id in ids if trial.edits_of(id).deleted]
    trial.edit(assign(*command, deleted=None, hides_added=False))
    if command.through is None or not deleted:
        trial.edit(*(assign(note.id, kept=True) for note in trial.notes(ids) if note.omitted))
    if chords := sorted({(closed.chord, closed.quarters) for id in ids if (closed := trial.edits_of(id).closed)}):
        _reopen(trial, ids, chords)


def _reopen(trial: Trial, ids: range, chords: list[tuple[int, Fraction]]) -> None:
    window = Window.around(trial, ids, to_the_end=True)
    played = [note for notes in window.pieces.values() for note in notes if note.id >= 0]
    closed = {note.id: each.chord for note in played if (each := trial.edits_of(note.id).closed)}
    for chord, quarters in chords:
        own = [id for id, first in closed.items() if first == chord]
        trial.edit(*(assign(id, closed=None) for id in own))
        last = window.find(own[-1])
        notes = window.pieces[last.piece]
        if following := next((n for n in notes if n.quarter == last.quarter and n.id > last.id), None):
            window.pieces[last.piece] = shifted(notes, following, quarters, as_rest=True)
            window.hold(own[0])
            window.hold(following.id)
    window.save()


def restrict(trial: Trial, command: Restrict) -> None:
    whole = command.through is None
    ids = trial.store.ids_of_piece(trial.note(command.note).piece) if whole else played_ids(*command[:2])
    limits = {name: value for name in LIMITS if (value := getattr(command, name)) is not None}
    trial.edit(assign(ids[0], ids[-1], **limits))
    window = Window.around(trial, ids, to_the_end=False)
    keep_within_limits(trial, window, ids)
    window.save()


def keep_within_limits(trial: Trial, window: Window, ids: range, pinned: frozenset[int] = frozenset()) -> None:
    """Give these notes the swing, the shortest value and the tuplets that the user has named for them."""

    def limits(note: Note) -> Limits:
        if (holder := holder_of(note.id)[0]) not in ids:
            return Limits()
        edits = trial.edits_of(holder)
        return Limits(edits.shortest, edits.tuplets is not False)

    def swung(note: Note) -> Note:
        swing = trial.edits_of(note.id).swing if note.id in ids else None
        if swing is None or swing == note.swing or (swing and parse_metre(note.metre).beat != 1):
            return note
        return replace(note, swing=swing)

    for piece, notes in window.pieces.items():
        window.pieces[piece] = made_plain([swung(note) for note in notes], limits, pinned)


def _hold_from(window: Window, id: int) -> None:
    """An added note goes with its holder, so the next played note stands for it."""
    first = window.find(id)
    later = (note for note in window.pieces[first.piece] if note.id >= 0 and not comes_before(note, first))
    if played := min(later, key=_order, default=None):
        window.hold(played.id)


def _order(note: Note) -> tuple[Fraction, int]:
    return note.quarter, note.id
