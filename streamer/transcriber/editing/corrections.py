"""Changes to finished phrases: each is tried, then stored as one revision, and can be undone."""

from collections.abc import Sequence

from msgspec import structs

from streamer.errors import InputError
from streamer.events import Changed, Correct, Describe, Final
from streamer.score import Alternative, Place
from streamer.transcriber.editing import time_changes
from streamer.transcriber.editing.commands import (
    BringBack,
    Command,
    Delete,
    MoveChords,
    Restrict,
    ShiftTime,
    commands_of,
    notes_named,
)
from streamer.transcriber.editing.headings import describe
from streamer.transcriber.editing.note_edits import edit_note
from streamer.transcriber.editing.rereading import Write, reread
from streamer.transcriber.editing.summary import summary_of
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import Cause, Entry, PhraseStore, Revision
from streamer.transcriber.phrases.tasks import Choose, Guide, Join, Split


class Corrector:
    """Each change returns the phrases that it was about, and the later ones that moved."""

    def __init__(self, store: PhraseStore, write: Write) -> None:
        self._store, self._write = store, write
        self.changed = Changed([])  # by the latest

    def correct(self, change: Correct | Describe, newest: Sequence[Phrase] = ()) -> list[Final]:
        """`newest` are as `PhraseStore.finish` takes them. They are stored too, but only if the change holds."""
        trial, commands = Trial(self._store.copy() if newest else self._store), []
        if newest:
            trial.store.finish(newest)
        if isinstance(change, Describe):
            describe(trial, change)
        else:
            commands = commands_of(change)
            for id in notes_named(change):
                trial.note(id)  # raises if there is no such added note
            trial.touch(change.note)
            for command in commands:
                self._carry_out(trial, command)
        revision = trial.revision("corrected")
        earlier = {final.phrase: final for final in (self._store.finish(newest) if newest else [])}
        changed = self._put(revision, commands)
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
            reread(trial := Trial(self._store), self._write, Choose(final.notes[-1].id, k))
            notes = trial.notes(self._store.ids_of_piece(brief.piece))
            found.append(structs.replace(brief, notes=[Place(n.id, n.quarter, n.bar_position, n.metre) for n in notes]))
        return found

    def _carry_out(self, trial: Trial, command: Command) -> None:
        match command:
            case Guide() | Choose() | Split() | Join():
                reread(trial, self._write, command)
            case ShiftTime():
                time_changes.shift_time(trial, command)
            case MoveChords():
                time_changes.move_chords(trial, command)
            case Delete():
                time_changes.delete(trial, command)
            case BringBack():
                time_changes.bring_back(trial, command)
            case Restrict():
                time_changes.restrict(trial, command)
            case _:
                edit_note(trial, command)

    def _restore(self, cause: Cause, entries: Sequence[Entry]) -> list[Final]:
        trial = Trial(self._store)
        for number, entry in enumerate(entries, self._store.index_of(entries[0].ids.start)):
            trial.put(number, entry)
        return self._put(trial.revision(cause), ())

    def _put(self, revision: Revision, commands: Sequence[Command]) -> list[Final]:
        store, span = self._store, revision.span
        old = [entry.view() for entry in store.entries[span.start : span.stop]]
        store.revise(revision)
        new = [entry.view() for entry in store.entries[span.start : span.stop]]
        before, after = ([note for final in finals for note in final.notes] for finals in (old, new))
        self.changed = summary_of(before, after, commands)
        changed = [k for k, (then, now) in enumerate(zip(old, new, strict=True)) if now != then] or [0]
        if not any(revision.shift):
            return new[changed[0] : changed[-1] + 1]
        first = store.index_of(store.note_count - (store.announced_notes or store.note_count))
        return new[changed[0] :] + [entry.view() for entry in store.entries[max(first, span.stop) :]]
