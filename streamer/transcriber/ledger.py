"""Corrections to finished phrases, and what they do to the phrases after them."""

from collections.abc import Callable
from dataclasses import replace

from msgspec import structs

from streamer.errors import InputError
from streamer.events import Correct, Final
from streamer.model import Model
from streamer.transcriber.corrections import corrected
from streamer.transcriber.performed import as_performed
from streamer.transcriber.phrase import Phrase
from streamer.transcriber.scribe import Task
from streamer.transcriber.shelf import Cause, Shelf


class Ledger:
    """Each method returns the phrase that changed, and the later ones that moved."""

    def __init__(self, model: Model, shelf: Shelf, write: Callable[[Task], Phrase]) -> None:
        self._model, self._shelf, self._write = model, shelf, write

    def correct(self, correction: Correct, newest: Phrase | None = None) -> list[Final]:
        """Parse the note's phrase again. If that is `newest`, it is shelved too, but only if the correction holds."""
        old = newest or self._shelf.entries[self._shelf.index_of(correction.note)].read()
        guidance, past = corrected(self._model, old, correction), self._shelf.past(old.final.phrase)
        new = self._write(Task(guidance, past, as_performed(old.final.notes), flows_on=old.ending.flows_on))
        if newest:
            self._shelf.put("finished", [newest])
        return self._put("corrected", new)

    def undo(self) -> list[Final]:
        if not self._shelf.replaced:
            raise InputError("there is no correction to undo")
        old = self._shelf.replaced[-1].read()
        # Keys may have come up since.
        pairs = zip(old.final.notes, self._shelf.entries[old.final.phrase].read().final.notes, strict=True)
        notes = [structs.replace(then, offset=now.offset, sustain=now.sustain) for then, now in pairs]
        return self._put("undone", replace(old, final=structs.replace(old.final, notes=notes)))

    def _put(self, cause: Cause, phrase: Phrase) -> list[Final]:
        """The next phrase may get another rest before it. Those after that can only shift, all by as much."""
        shelf, number = self._shelf, phrase.final.phrase
        changed, shift = [phrase], 0
        if number + 1 < len(shelf.entries):
            following = shelf.entries[number + 1].read()
            if (moved := following.after(phrase)).final != following.final:
                changed, shift = [phrase, moved], moved.start.tick - following.start.tick
        shelf.put(cause, changed, shift)
        if shift:
            first = shelf.index_of(shelf.note_count - (shelf.announced_notes or shelf.note_count))
            changed += [entry.read() for entry in shelf.entries[max(first, number + 2) :]]
        return [each.final for each in changed]
