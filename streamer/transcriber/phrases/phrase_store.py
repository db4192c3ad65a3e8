"""Where one performer's finished phrases are kept."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

from streamer.events import Final, Release
from streamer.score import Note
from streamer.transcriber.phrases.phrase import CONTEXT_NOTES, Past, Phrase, past_after

UNDO_DEPTH = 100
REVISABLE_NOTES, REVISABLE_PHRASES = 300, 8  # that a new phrase may improve

Cause = Literal["finished", "revised", "corrected", "undone", "redone"]


class StoredPhrase(Protocol):
    def load(self) -> Phrase: ...


class Held(NamedTuple):
    """A phrase in memory."""

    phrase: Phrase

    def load(self) -> Phrase:
        return self.phrase


@dataclass(frozen=True, slots=True)
class Entry:
    """A phrase as it was written, and the small changes since, which do not need it written again."""

    ids: range
    source: StoredPhrase
    shift: int = 0  # ticks
    releases: tuple[Release, ...] = ()
    piece_shift: int = 0

    def read(self) -> Phrase:
        phrase = self.source.load().shifted(self.shift).renumbered(self.piece_shift)
        return phrase.released(self.releases) if self.releases else phrase


class Shift(NamedTuple):
    """What a change does to all later phrases: they move by `ticks`, and their pieces' numbers by `pieces`."""

    ticks: int = 0
    pieces: int = 0


NO_SHIFT = Shift()


class PhraseStore:
    """Keeps phrases in memory. The daemon's subclass keeps them in a journal."""

    announced_notes: int | None = None  # of the phrases that a correction only shifts, how many are sent again

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.replaced: deque[list[Entry]] = deque(maxlen=UNDO_DEPTH)  # by each correction
        self.undone: list[list[Entry]] = []  # by each undo since the latest correction

    @property
    def note_count(self) -> int:
        return self.entries[-1].ids.stop if self.entries else 0

    def index_of(self, note: int) -> int:
        """The number of the phrase that holds this note, or the number of phrases if none does yet."""
        return bisect_right(self.entries, note, key=lambda entry: entry.ids.stop)

    def latest(self, notes: int) -> list[Entry]:
        """The phrases that hold this many of the last notes."""
        return self.entries[self.index_of(self.note_count - notes) :]

    def past(self, number: int | None = None) -> Past | None:
        """What comes before the phrase of this number, or else before the next."""
        number = len(self.entries) if number is None else number
        return past_of(self.entries[max(0, number - CONTEXT_NOTES) : number])

    def revisable(self) -> tuple[Past | None, list[Phrase]]:
        """The last phrases, as far as they are uncorrected and of one piece, and what comes before them."""
        phrases: list[Phrase] = []
        for entry in reversed(self.entries[-REVISABLE_PHRASES:]):
            if self.note_count - entry.ids.start > REVISABLE_NOTES:
                break
            if (phrase := entry.read()).corrected or (phrases and phrase.piece != phrases[0].piece):
                break
            phrases.insert(0, phrase)
        return self.past(len(self.entries) - len(phrases)), phrases

    def finish(self, phrases: Sequence[Phrase]) -> list[Final]:
        """Keep a new phrase, after any earlier ones that it has improved."""
        revised = [phrase.with_releases_of(self.entries[phrase.final.phrase].read()) for phrase in phrases[:-1]]
        if revised:
            self.put("revised", revised)
        self.put("finished", phrases[-1:])
        return [phrase.final for phrase in (*revised, phrases[-1])]

    def put(self, cause: Cause, phrases: Sequence[Phrase], shift: Shift = NO_SHIFT, corrected: int = 1) -> None:
        """Keep consecutive phrases in place of any with their numbers, and `shift` all later ones.

        A correction is about the first `corrected` of them. The others have only moved to follow.
        """
        entries = [Entry(ids_of(each), Held(each)) for each in phrases]
        self.enter(cause, phrases[0].final.phrase, entries, shift, corrected)

    def enter(self, cause: Cause, number: int, entries: Sequence[Entry], shift: Shift, corrected: int) -> None:
        old, later = self.entries[number : number + corrected], number + len(entries)
        if cause in ("corrected", "redone"):
            self.replaced.append(old)
        if cause in ("corrected", "revised"):
            self.undone.clear()
        elif cause == "undone" and self.replaced:
            self.replaced.pop()
            self.undone.append(old)
        elif cause == "redone" and self.undone:
            self.undone.pop()
        self.entries[number:later] = entries
        if any(shift):
            self.entries[later:] = [
                replace(entry, shift=entry.shift + shift.ticks, piece_shift=entry.piece_shift + shift.pieces)
                for entry in self.entries[later:]
            ]

    def notes(self, ids: range) -> list[Note]:
        """Those of the phrases that hold any of these ids."""
        entries = self.entries[self.index_of(ids.start) : self.index_of(ids.stop - 1) + 1]
        return [note for entry in entries for note in entry.read().final.notes]

    def first_of_piece(self, piece: int) -> Note | None:
        at = bisect_left(self.entries, piece, key=lambda entry: entry.read().last_piece)
        notes = (note for entry in self.entries[at : at + 1] for note in entry.read().final.notes)
        return next((note for note in notes if note.piece == piece), None)

    def release(self, release: Release) -> None:
        """Record the release of a key that was held past the end of its phrase."""
        index = self.index_of(release.id)
        self.entries[index] = replace(self.entries[index], releases=(*self.entries[index].releases, release))


def ids_of(phrase: Phrase) -> range:
    return range(phrase.final.notes[0].id, phrase.final.notes[-1].id + 1)


def past_of(entries: Sequence[Entry]) -> Past | None:
    enough = (entry for entry in entries if entry.ids.stop > entries[-1].ids.stop - CONTEXT_NOTES)
    return past_after(None, [entry.read() for entry in enough])
