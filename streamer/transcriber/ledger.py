"""Corrections to finished phrases, and what they do to the phrases after them."""

from collections.abc import Callable, Sequence

from msgspec import structs

from streamer.errors import InputError
from streamer.events import Correct, Final
from streamer.score import Alternative, Place
from streamer.transcriber.phrase import Phrase
from streamer.transcriber.scribe import Amend, Task
from streamer.transcriber.shelf import Cause, Shelf

LONGEST_PIECE_NOTES = 5000  # an alternative is for the phrases that hold this many of a piece's last notes


class Ledger:
    """`correct` and `undo` return the phrases that changed, and the later ones that moved."""

    def __init__(self, shelf: Shelf, write: Callable[[Task], list[Phrase]]) -> None:
        self._shelf, self._write = shelf, write

    def correct(self, correction: Correct, newest: Sequence[Phrase] = ()) -> list[Final]:
        """`newest` are as `Shelf.finish` takes them. They are shelved too, but only if the correction holds."""
        trial = self._shelf
        if newest:
            trial = Shelf()
            trial.entries = self._shelf.entries.copy()
            trial.finish(newest)
        new = self._write(_amendment(trial, correction))
        earlier = self._shelf.finish(newest) if newest else []
        return [*(final for final in earlier if final.phrase < new[0].final.phrase), *self._put("corrected", new)]

    def undo(self) -> list[Final]:
        if not self._shelf.replaced:
            raise InputError("there is no correction to undo")
        phrases = [entry.read() for entry in self._shelf.replaced[-1]]
        return self._put("undone", [p.with_releases_of(self._shelf.entries[p.final.phrase].read()) for p in phrases])

    def alternatives(self, count: int) -> list[Alternative]:
        """The likeliest among those of all pieces, each with all its notes as taking it would place them."""
        lasts = {(phrase := entry.read()).piece: phrase.final for entry in self._shelf.entries}
        offered = [(brief, k, final) for final in lasts.values() for k, brief in enumerate(final.alternatives)]
        found = []
        for brief, k, final in sorted(offered, key=lambda each: -each[0].probability)[:count]:
            phrases = self._write(_amendment(self._shelf, Correct(final.notes[0].id, alternative=k)))
            notes = [Place(n.id, n.quarter, n.bar_position, n.metre) for p in phrases for n in p.final.notes]
            found.append(structs.replace(brief, notes=notes))
        return found

    def _put(self, cause: Cause, phrases: Sequence[Phrase]) -> list[Final]:
        """The next phrase may get another rest before it. Those after that can only shift, all by as much."""
        shelf, number = self._shelf, phrases[-1].final.phrase
        changed, shift = [*phrases], 0
        if number + 1 < len(shelf.entries):
            following = shelf.entries[number + 1].read()
            if (moved := following.after(phrases[-1])).final != following.final:
                changed, shift = [*phrases, moved], moved.start.tick - following.start.tick
        shelf.put(cause, changed, shift, len(phrases))
        if shift:
            first = shelf.index_of(shelf.note_count - (shelf.announced_notes or shelf.note_count))
            changed += [entry.read() for entry in shelf.entries[max(first, number + 2) :]]
        return [each.final for each in changed]


def _amendment(shelf: Shelf, correction: Correct) -> Amend:
    entries = shelf.entries
    first = last = shelf.index_of(correction.note)
    if correction.alternative is not None:
        piece = entries[first].read().piece
        while last + 1 < len(entries) and entries[last + 1].read().piece == piece:
            last += 1
        first, earliest = last, shelf.index_of(entries[last].ids.stop - LONGEST_PIECE_NOTES)
        while first > earliest and entries[first - 1].read().piece == piece:
            first -= 1
    return Amend(shelf.past(first), [entry.read() for entry in entries[first : last + 1]], correction)
