"""Where one performer's finished phrases are kept, with their edits and the history of their corrections."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Protocol

from streamer.edits import Edit, PutMark, Run
from streamer.events import Final, Release
from streamer.score import Note
from streamer.transcriber.phrases.overlay import Overlay, with_edit
from streamer.transcriber.phrases.phrase import CONTEXT_NOTES, Past, Phrase, past_after
from streamer.transcriber.phrases.view import view_of

UNDO_DEPTH = 100
REVISABLE_NOTES, REVISABLE_PHRASES = 300, 8  # that a new phrase may improve

Cause = Literal["corrected", "undone", "redone"]


class StoredPhrase(Protocol):
    def load(self) -> Phrase: ...


class Held(NamedTuple):
    """A phrase in memory."""

    phrase: Phrase

    def load(self) -> Phrase:
        return self.phrase


class Shift(NamedTuple):
    """What a change does to all later phrases: they move by `ticks`, and their pieces' numbers by `pieces`."""

    ticks: int = 0
    pieces: int = 0


NO_SHIFT = Shift()


@dataclass(frozen=True, slots=True)
class Entry:
    """A phrase as it was written, and the small changes since, which do not need it written again."""

    ids: range
    source: StoredPhrase
    runs: tuple[Run, ...] = ()
    shift: Shift = NO_SHIFT
    releases: tuple[Release, ...] = ()
    overlay: Overlay = field(default_factory=dict)
    edited: bool = False  # by the user, so that later phrases leave its reading alone

    def unshifted(self) -> Phrase:
        """Quicker than `read`, where the bars' numbers do not matter."""
        return self.source.load().retimed(self.runs)

    def read(self) -> Phrase:
        """The reading, without the overlay."""
        phrase = self.unshifted().shifted(self.shift.ticks).renumbered(self.shift.pieces)
        phrase = phrase.released(self.releases) if self.releases else phrase
        return replace(phrase, corrected=True) if self.edited else phrase

    def view(self) -> Final:
        return view_of(self.read().final, self.overlay)

    def rewritten(self, source: StoredPhrase) -> "Entry":
        return replace(self, source=source, runs=(), shift=NO_SHIFT)

    def changed(self, runs: Sequence[Run], edits: Sequence[Edit]) -> "Entry":
        """With those of the changes that are about its notes."""
        own, overlay = tuple(run for run in runs if run.within(self.ids)), self.overlay
        for edit in edits:
            overlay = with_edit(overlay, self.ids, edit)
        if not own and overlay is self.overlay:
            return self
        return replace(self, runs=self.runs + own if own else self.runs, overlay=overlay, edited=True)


class Revision(NamedTuple):
    """One correction, undo or redo, of the phrases whose numbers are in `span`.

    An undo or a redo first puts back the phrases that the history holds, which start the span.
    """

    cause: Cause
    span: range
    phrases: Sequence[Phrase] = ()  # those that were written anew
    runs: Sequence[Run] = ()
    edits: Sequence[Edit] = ()
    shift: Shift = NO_SHIFT
    shifted_from: int = 0  # the number of the first phrase that `shift` moves


class PhraseStore:
    """Keeps phrases in memory. The daemon's subclass keeps them in a journal."""

    announced_notes: int | None = None  # of the phrases that a correction only shifts, how many are sent again

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.replaced: deque[list[Entry]] = deque(maxlen=UNDO_DEPTH)  # by each correction
        self.undone: list[list[Entry]] = []  # by each undo since the latest correction
        self.labels: list[PutMark] = []  # a file's own words, for notes that are in no phrase yet

    def copy(self) -> "PhraseStore":
        """In memory and without the history, to try something on."""
        trial = PhraseStore()
        trial.entries, trial.labels = self.entries.copy(), self.labels.copy()
        return trial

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

    def first_of_piece(self, piece: int) -> Note | None:
        at = bisect_left(self.entries, piece, key=lambda entry: entry.unshifted().last_piece + entry.shift.pieces)
        notes = (note for entry in self.entries[at : at + 1] for note in entry.read().final.notes)
        return next((note for note in notes if note.piece == piece), None)

    def ids_of_piece(self, piece: int) -> range:
        first, following = self.first_of_piece(piece), self.first_of_piece(piece + 1)
        return range(first.id, following.id if following else self.note_count) if first else range(0)

    def finish(self, phrases: Sequence[Phrase]) -> list[Final]:
        """Keep a new phrase, after any earlier ones that it has improved."""
        stop = ids_of(phrases[-1]).stop
        labels = [label for label in self.labels if label.note < stop]
        self.labels = self.labels[len(labels) :]
        for own, edits in ((phrases[:-1], []), (phrases[-1:], labels)):
            if own:
                self.enter(own[0].final.phrase, [*map(ids_of, own)], self._keep(own, edits), edits)
        return [entry.view() for entry in self.entries[-len(phrases) :]]

    def _keep(self, phrases: Sequence[Phrase], labels: Sequence[Edit]) -> Sequence[StoredPhrase]:
        return [Held(phrase) for phrase in phrases]

    def enter(self, number: int, ids: Sequence[range], sources: Sequence[StoredPhrase], labels: Sequence[Edit]) -> None:
        """A new phrase, or better readings of the phrases from `number` on."""
        if number == len(self.entries):
            self.entries.append(replace(Entry(ids[0], sources[0]).changed((), labels), edited=False))
        else:
            self.undone.clear()
            for at, source in enumerate(sources, number):
                self.entries[at] = self.entries[at].rewritten(source)

    def revise(self, revision: Revision) -> None:
        self.enter_revision(revision, {phrase.final.phrase: Held(phrase) for phrase in revision.phrases})

    def enter_revision(self, revision: Revision, sources: Mapping[int, StoredPhrase]) -> None:
        """The `sources` stand for the revision's phrases."""
        span = revision.span
        old = self.entries[span.start : span.stop]
        back = self.turn_history(revision.cause, old)
        new = [replace(then, releases=now.releases) for then, now in zip(back, old, strict=False)] + old[len(back) :]
        new = [entry.rewritten(sources[at]) if at in sources else entry for at, entry in enumerate(new, span.start)]
        self.entries[span.start : span.stop] = [entry.changed(revision.runs, revision.edits) for entry in new]
        self.shift_from(revision.shifted_from, revision.shift)

    def turn_history(self, cause: Cause, old: list[Entry]) -> list[Entry]:
        """Remember the `old` entries. Returns those that an undo or a redo brings back."""
        if cause == "undone":
            self.undone.append(old)
            return self.replaced.pop() if self.replaced else []
        self.replaced.append(old)
        if cause == "corrected":
            self.undone.clear()
        return self.undone.pop() if self.undone else []

    def shift_from(self, number: int, shift: Shift) -> None:
        if any(shift):
            self.entries[number:] = [
                replace(entry, shift=Shift(entry.shift.ticks + shift.ticks, entry.shift.pieces + shift.pieces))
                for entry in self.entries[number:]
            ]

    def release(self, release: Release) -> None:
        """Record the release of a key that was held past the end of its phrase."""
        index = self.index_of(release.id)
        self.entries[index] = replace(self.entries[index], releases=(*self.entries[index].releases, release))


def ids_of(phrase: Phrase) -> range:
    return range(phrase.final.notes[0].id, phrase.final.notes[-1].id + 1)


def past_of(entries: Sequence[Entry]) -> Past | None:
    enough = (entry for entry in entries if entry.ids.stop > entries[-1].ids.stop - CONTEXT_NOTES)
    return past_after(None, [entry.read() for entry in enough])
