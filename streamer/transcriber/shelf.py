"""Where one performer's finished phrases are kept."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

from streamer.events import Release
from streamer.score import Note
from streamer.transcriber.phrase import Past, Phrase

CONTEXT_NOTES = 200
UNDO_DEPTH = 100

Cause = Literal["finished", "corrected", "undone"]


class Source(Protocol):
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
    source: Source
    shift: int = 0  # ticks
    releases: tuple[Release, ...] = ()

    def read(self) -> Phrase:
        phrase = self.source.load().shifted(self.shift)
        return phrase.released(self.releases) if self.releases else phrase


class Shelf:
    """Keeps phrases in memory. The daemon's subclass keeps them in a journal."""

    announced_notes: int | None = None  # of the phrases that a correction only shifts, how many are sent again

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.replaced: deque[Entry] = deque(maxlen=UNDO_DEPTH)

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

    def put(self, cause: Cause, phrases: Sequence[Phrase], shift: int = 0) -> None:
        """Keep consecutive phrases in place of any with their numbers, and move all later ones by `shift` ticks."""
        self.enter(cause, phrases[0].final.phrase, [Entry(ids_of(each), Held(each)) for each in phrases], shift)

    def enter(self, cause: Cause, number: int, entries: Sequence[Entry], shift: int) -> None:
        if cause == "corrected":
            self.replaced.append(self.entries[number])
        elif cause == "undone" and self.replaced:
            self.replaced.pop()
        later = number + len(entries)
        self.entries[number:later] = entries
        if shift:
            self.entries[later:] = [replace(entry, shift=entry.shift + shift) for entry in self.entries[later:]]

    def release(self, release: Release) -> None:
        """Record the release of a key that was held past the end of its phrase."""
        index = self.index_of(release.id)
        self.entries[index] = replace(self.entries[index], releases=(*self.entries[index].releases, release))


def ids_of(phrase: Phrase) -> range:
    return range(phrase.final.notes[0].id, phrase.final.notes[-1].id + 1)


def past_of(entries: Sequence[Entry]) -> Past | None:
    if not entries:
        return None
    last = entries[-1].read()
    notes: list[Note] = last.final.notes[-CONTEXT_NOTES:]
    for entry in reversed(entries[:-1]):
        if len(notes) == CONTEXT_NOTES:
            break
        notes[:0] = entry.read().final.notes[len(notes) - CONTEXT_NOTES :]
    return Past(last.final.phrase + 1, notes, last.end, last.ending)
