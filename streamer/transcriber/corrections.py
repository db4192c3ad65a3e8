"""Corrections to finished phrases, and what they do to the phrases after them."""

from collections.abc import Callable, Sequence

from msgspec import structs

from streamer.errors import InputError
from streamer.events import Correct, Final
from streamer.score import Alternative, Place
from streamer.transcriber.phrase import Phrase
from streamer.transcriber.phrase_store import Cause, PhraseStore
from streamer.transcriber.tasks import Amend, Task

LONGEST_PIECE_NOTES = 5000  # an alternative is for the phrases that hold this many of a piece's last notes


class Corrector:
    """`correct` and `undo` return the phrases that changed, and the later ones that moved."""

    def __init__(self, phrase_store: PhraseStore, write: Callable[[Task], list[Phrase]]) -> None:
        self._phrase_store, self._write = phrase_store, write

    def correct(self, correction: Correct, newest: Sequence[Phrase] = ()) -> list[Final]:
        """`newest` are as `PhraseStore.finish` takes them. They are stored too, but only if the correction holds."""
        trial = self._phrase_store
        if newest:
            trial = PhraseStore()
            trial.entries = self._phrase_store.entries.copy()
            trial.finish(newest)
        new = self._write(_amendment(trial, correction))
        earlier = self._phrase_store.finish(newest) if newest else []
        return [*(final for final in earlier if final.phrase < new[0].final.phrase), *self._put("corrected", new)]

    def undo(self) -> list[Final]:
        if not self._phrase_store.replaced:
            raise InputError("there is no correction to undo")
        phrases = [entry.read() for entry in self._phrase_store.replaced[-1]]
        return self._put(
            "undone", [p.with_releases_of(self._phrase_store.entries[p.final.phrase].read()) for p in phrases]
        )

    def alternatives(self, count: int) -> list[Alternative]:
        """The likeliest among those of all pieces, each with all its notes as taking it would place them."""
        lasts = {(phrase := entry.read()).piece: phrase.final for entry in self._phrase_store.entries}
        offered = [(brief, k, final) for final in lasts.values() for k, brief in enumerate(final.alternatives)]
        found = []
        for brief, k, final in sorted(offered, key=lambda each: -each[0].probability)[:count]:
            phrases = self._write(_amendment(self._phrase_store, Correct(final.notes[0].id, alternative=k)))
            notes = [Place(n.id, n.quarter, n.bar_position, n.metre) for p in phrases for n in p.final.notes]
            found.append(structs.replace(brief, notes=notes))
        return found

    def _put(self, cause: Cause, phrases: Sequence[Phrase]) -> list[Final]:
        """The next phrase may get another rest before it. Those after that can only shift, all by as much."""
        phrase_store, number = self._phrase_store, phrases[-1].final.phrase
        changed, shift = [*phrases], 0
        if number + 1 < len(phrase_store.entries):
            following = phrase_store.entries[number + 1].read()
            if (moved := following.after(phrases[-1])).final != following.final:
                changed, shift = [*phrases, moved], moved.start.tick - following.start.tick
        phrase_store.put(cause, changed, shift, len(phrases))
        if shift:
            first = phrase_store.index_of(
                phrase_store.note_count - (phrase_store.announced_notes or phrase_store.note_count)
            )
            changed += [entry.read() for entry in phrase_store.entries[max(first, number + 2) :]]
        return [each.final for each in changed]


def _amendment(phrase_store: PhraseStore, correction: Correct) -> Amend:
    entries = phrase_store.entries
    first = last = phrase_store.index_of(correction.note)
    if correction.alternative is not None:
        piece = entries[first].read().piece
        while last + 1 < len(entries) and entries[last + 1].read().piece == piece:
            last += 1
        first, earliest = last, phrase_store.index_of(entries[last].ids.stop - LONGEST_PIECE_NOTES)
        while first > earliest and entries[first - 1].read().piece == piece:
            first -= 1
    return Amend(phrase_store.past(first), [entry.read() for entry in entries[first : last + 1]], correction)
