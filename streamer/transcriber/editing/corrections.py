"""Changes to finished phrases, and what they do to the phrases after them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from msgspec import structs

from streamer.errors import InputError
from streamer.events import Correct, Describe, Final
from streamer.notation.basics.added import holder_of
from streamer.notation.infer.retakes import find_retakes
from streamer.notation.layout.pieces import no_such_piece
from streamer.score import Alternative, Note, Omission, Place, Retake
from streamer.transcriber.editing.edits import EDITS, check_edit, described, edited
from streamer.transcriber.phrases.checks import check_note
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import NO_SHIFT, Cause, Entry, PhraseStore, Shift
from streamer.transcriber.phrases.tasks import Amend, Choose, Guide, Join, Rereading, Split, Task

LONGEST_PIECE_NOTES = 5000  # a piece is read again only in the phrases that hold this many of its notes
RETAKE_CONTEXT_NOTES = 1000


class Corrector:
    """Each change returns the phrases that it was about, and the later ones that moved."""

    def __init__(self, store: PhraseStore, write: Callable[[Task], list[Phrase]]) -> None:
        self._store, self._write = store, write

    def correct(self, change: Correct | Describe, newest: Sequence[Phrase] = ()) -> list[Final]:
        """`newest` are as `PhraseStore.finish` takes them. They are stored too, but only if the change holds."""
        trial = self._store
        if newest:
            trial = PhraseStore()
            trial.entries = self._store.entries.copy()
            trial.finish(newest)
        new = _described(trial, change) if isinstance(change, Describe) else self._corrected(trial, change)
        earlier = {final.phrase: final for final in (self._store.finish(newest) if newest else [])}
        changed = self._put("corrected", [replace(phrase, corrected=True) for phrase in new])
        return [final for _, final in sorted((earlier | {final.phrase: final for final in changed}).items())]

    def undo(self) -> list[Final]:
        if not self._store.replaced:
            raise InputError("there is no correction to undo")
        return self._restore("undone", self._store.replaced[-1])

    def redo(self) -> list[Final]:
        if not self._store.undone:
            raise InputError("there is no undo to take back")
        return self._restore("redone", self._store.undone[-1])

    def alternatives(self, count: int) -> list[Alternative]:
        """The likeliest among those of all pieces, each with all its notes as taking it would place them."""
        lasts = {(phrase := entry.read()).last_piece: phrase.final for entry in self._store.entries}
        offered = [(brief, k, final) for final in lasts.values() for k, brief in enumerate(final.alternatives)]
        found = []
        for brief, k, final in sorted(offered, key=lambda each: -each[0].probability)[:count]:
            phrases = self._write(_amendment(self._store, Correct(final.notes[-1].id, alternative=k)))
            notes = (note for phrase in phrases for note in phrase.final.notes if note.piece == brief.piece)
            found.append(structs.replace(brief, notes=[Place(n.id, n.quarter, n.bar_position, n.metre) for n in notes]))
        return found

    def _corrected(self, store: PhraseStore, correction: Correct) -> list[Phrase]:
        _check(correction)
        id, added = holder_of(correction.note)
        last_id = id if correction.through is None else correction.through
        check_note(last_id, store.note_count)
        phrases = [entry.read() for entry in store.entries[store.index_of(id) : store.index_of(last_id) + 1]]
        # The staff of an added note is no pin.
        edits = EDITS | {"staff"} if added is not None or correction.add is not None else EDITS
        pin = structs.replace(correction, note=id, **dict.fromkeys(edits))
        if pin.new_piece is not None:
            edge = _piece_edge(store, id, pin.new_piece)
            return phrases if edge is None else self._write(_amendment(store, structs.replace(pin, note=edge)))
        if pin.named:
            phrases = self._write(_amendment(store, pin))
        if correction.named & edits:
            omission = _omission(store, id, last_id) if correction.through else "deleted"
            phrases = [phrase.with_notes(edited(phrase.final.notes, correction, omission)) for phrase in phrases]
        return phrases

    def _restore(self, cause: Cause, entries: Sequence[Entry]) -> list[Final]:
        phrases = [entry.read() for entry in entries]
        return self._put(cause, [p.with_releases_of(self._store.entries[p.final.phrase].read()) for p in phrases])

    def _put(self, cause: Cause, phrases: Sequence[Phrase]) -> list[Final]:
        """The next phrase may get another rest before it. Those after that can only shift, all by as much."""
        store, last = self._store, phrases[-1]
        changed, shift, number = [*phrases], NO_SHIFT, last.final.phrase
        if number + 1 < len(store.entries):
            old, following = store.entries[number].read(), store.entries[number + 1].read()
            moved = following.renumbered(pieces := last.last_piece - old.last_piece)
            if (last.end, last.ending) != (old.end, old.ending):
                moved = moved.after(last)
            if moved.final != following.final:
                changed, shift = [*phrases, moved], Shift(moved.start.tick - following.start.tick, pieces)
        store.put(cause, changed, shift, len(phrases))
        if any(shift):
            first = store.index_of(store.note_count - (store.announced_notes or store.note_count))
            changed += [entry.read() for entry in store.entries[max(first, number + 2) :]]
        return [each.final for each in changed]


def _check(correction: Correct) -> None:
    named = correction.named
    if not named:
        raise InputError(f"a correction needs one of {', '.join(Correct.__struct_fields__[1:])}")
    for alone in named & {"alternative", "new_piece"} if len(named) > 1 else ():
        raise InputError(f"a correction with `{alone}` can do nothing else")
    if "through" in named and not named <= EDITS:
        raise InputError("a correction with `through` can pin nothing")
    if correction.staff not in (None, 1, 2):
        raise InputError(f"staff {correction.staff} is not 1 (upper) or 2 (lower)")
    check_edit(correction)


def _described(store: PhraseStore, names: Describe) -> list[Phrase]:
    if not (first := store.first_of_piece(names.piece)):
        raise no_such_piece(names.piece, store.entries[-1].read().last_piece if store.entries else None)
    phrase = store.entries[store.index_of(first.id)].read()
    return [phrase.with_notes([described(note, names) if note.id == first.id else note for note in phrase.final.notes])]


def _omission(store: PhraseStore, first: int, last: int) -> Omission:
    around = store.notes(range(first - RETAKE_CONTEXT_NOTES, last + RETAKE_CONTEXT_NOTES))
    return "retake" if Retake(first, last) in find_retakes(around) else "deleted"


def _piece_edge(store: PhraseStore, id: int, starts: bool) -> int | None:
    """The note at which pieces are to be split or joined, or None if they are as asked. A chord is never split."""
    notes = store.notes(range(id, id + 1))
    note = notes[id - notes[0].id]
    first: Note = store.first_of_piece(note.piece) or note
    if not starts:
        return first.id if first.id else None
    chord = next(each for each in notes if (each.piece, each.quarter) == (note.piece, note.quarter))
    return None if chord.id == first.id else chord.id


def _rereading(correction: Correct) -> Rereading:
    if correction.alternative is not None:
        return Choose(correction.note, correction.alternative)
    if correction.new_piece is not None:
        return Split(correction.note) if correction.new_piece else Join(correction.note)
    if correction.tempo not in (None, "half", "double"):
        raise InputError(f"tempo {correction.tempo!r} is not 'half' or 'double'")
    scale = {None: None, "half": Fraction(1, 2), "double": Fraction(2)}[correction.tempo]
    named = correction.bar_position, correction.staff, correction.metre, correction.key
    return Guide(correction.note, *named, scale, tuple(sorted(correction.downbeats or ())))


def _amendment(store: PhraseStore, correction: Correct) -> Amend:
    entries, command = store.entries, _rereading(correction)
    first = last = store.index_of(command.note)
    whole = isinstance(command, Choose) or (isinstance(command, Guide) and bool(command.downbeats))
    if whole or isinstance(command, Split):
        piece = entries[first].read().final.notes[command.note - entries[first].ids.start].piece
        latest = len(entries) if whole else store.index_of(command.note + LONGEST_PIECE_NOTES)
        while last + 1 < min(latest, len(entries)) and entries[last + 1].read().piece == piece:
            last += 1
        if whole:
            first, earliest = last, store.index_of(entries[last].ids.stop - LONGEST_PIECE_NOTES)
            while first > earliest and entries[first - 1].read().last_piece == piece:
                first -= 1
            command = structs.replace(command, note=max(command.note, entries[first].ids.start))
    return Amend(store.past(first), [entry.read() for entry in entries[first : last + 1]], command)
