"""Where one performer's finished phrases are kept."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Protocol

from streamer.events import Final, Release
from streamer.transcriber.phrase import CONTEXT_NOTES, Past, Phrase, past_after

UNDO_DEPTH = 100
REVISABLE_NOTES, REVISABLE_PHRASES = 300, 8  # that a new phrase may improve

Cause = Literal["finished", "revised", "corrected", "undone"]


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

    def read(self) -> Phrase:
        phrase = self.source.load().shifted(self.shift)
        return phrase.released(self.releases) if self.releases else phrase


class PhraseStore:
    """Keeps phrases in memory. The daemon's subclass keeps them in a journal."""

    announced_notes: int | None = None  # of the phrases that a correction only shifts, how many are sent again

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.replaced: deque[list[Entry]] = deque(maxlen=UNDO_DEPTH)  # by each correction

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

    def put(self, cause: Cause, phrases: Sequence[Phrase], shift: int = 0, corrected: int = 1) -> None:
        """Keep consecutive phrases in place of any with their numbers, and move all later ones by `shift` ticks.

        A correction is about the first `corrected` of them. The others have only moved to follow.
        """
        entries = [Entry(ids_of(each), Held(each)) for each in phrases]
        self.enter(cause, phrases[0].final.phrase, entries, shift, corrected)

    def enter(self, cause: Cause, number: int, entries: Sequence[Entry], shift: int, corrected: int) -> None:
        if cause == "corrected":
            self.replaced.append(self.entries[number : number + corrected])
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
    enough = (entry for entry in entries if entry.ids.stop > entries[-1].ids.stop - CONTEXT_NOTES)
    return past_after(None, [entry.read() for entry in enough])
