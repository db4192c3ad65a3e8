"""A correction in the making. Nothing is stored until all of it has held."""

from collections.abc import Sequence

from streamer.edits import NO_EDITS, Edit, Edits, Run
from streamer.errors import InputError
from streamer.events import Final
from streamer.notation.basics.added import added_notes, holder_of
from streamer.score import Note
from streamer.transcriber.phrases.overlay import played_ids
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import NO_SHIFT, Cause, Entry, Held, PhraseStore, Revision, Shift


class Trial:
    """The store as it would be. Phrases after those that it has changed are moved only by `revision`."""

    def __init__(self, store: PhraseStore) -> None:
        self.store = store
        self._entries: dict[int, Entry] = {}
        self._views: dict[int, Final] = {}
        self._reach = -1  # the last phrase whose reading may have changed
        self._phrases: dict[int, Phrase] = {}
        self._runs: list[Run] = []
        self._edits: list[Edit] = []

    def entry(self, number: int) -> Entry:
        return self._entries.get(number) or self.store.entries[number]

    def numbers(self, ids: range) -> range:
        """Those of the phrases that hold these notes."""
        last = min(self.store.index_of(ids.stop - 1), len(self.store.entries) - 1)
        return range(self.store.index_of(ids.start), last + 1)

    def view(self, number: int) -> Final:
        if number not in self._views:
            self._views[number] = self.entry(number).view()
        return self._views[number]

    def notes(self, ids: range) -> list[Note]:
        """As the user sees them."""
        return [note for number in self.numbers(ids) for note in self.view(number).notes if note.id in ids]

    def note(self, id: int) -> Note:
        """A played or an added one."""
        holder, index = holder_of(id)
        notes = self.view(self.store.index_of(holder)).notes
        note = notes[holder - notes[0].id]
        if index is None:
            return note
        if index >= len(added := added_notes([note])):
            raise InputError(f"there is no note {id}")
        return added[index]

    def with_added(self, note: int, through: int | None) -> list[Note]:
        """One note; or a range, and the notes added in it."""
        if through is None:
            return [self.note(note)]
        notes = self.notes(range(note, through + 1))
        return notes + added_notes(notes)

    def edits_of(self, id: int) -> Edits:
        return self.entry(self.store.index_of(holder_of(id)[0])).overlay.get(id, NO_EDITS)

    def touch(self, note: int) -> None:
        """Make the note's phrase part of the correction, even if nothing changes."""
        number = self.store.index_of(holder_of(note)[0])
        self._entries[number] = self.entry(number)

    def put(self, number: int, entry: Entry) -> None:
        """A phrase in a version that the later ones must follow."""
        self._reach = max(self._reach, number)
        self._replace(number, entry)

    def _replace(self, number: int, entry: Entry) -> None:
        self._entries[number] = entry
        self._views.pop(number, None)

    def rewrite(self, phrase: Phrase) -> None:
        number = phrase.final.phrase
        self._phrases[number] = phrase
        self.put(number, self.entry(number).rewritten(Held(phrase)))

    def retime(self, runs: Sequence[Run]) -> None:
        """Only after any `rewrite` of their phrases."""
        self._runs += runs
        for number in {number for run in runs for number in self.numbers(range(run.first, run.last + 1))}:
            self.put(number, self.entry(number).changed(runs, ()))

    def edit(self, *edits: Edit) -> None:
        self._edits += edits
        for edit in edits:
            for number in self.numbers(played_ids(edit.note, edit.through)):
                self._replace(number, self.entry(number).changed((), [edit]))

    def revision(self, cause: Cause) -> Revision:
        shift = self._follow(self._reach) if self._reach >= 0 else NO_SHIFT
        span = range(min(self._entries), max(self._entries) + 1)
        return Revision(cause, span, [*self._phrases.values()], self._runs, self._edits, shift, self._reach + 1)

    def _follow(self, number: int) -> Shift:
        """The next phrase may get another rest before it. Those after that can only shift, all by as much."""
        then, now = self.store.entries[number], self.entry(number)
        same = then.source is now.source and (then.runs, then.shift) == (now.runs, now.shift)
        if same or number + 1 == len(self.store.entries):
            return NO_SHIFT
        old, last = then.read(), now.read()
        pieces = last.last_piece - old.last_piece
        if (last.end[1:], last.ending) == (old.end[1:], old.ending):
            return Shift(last.end.tick - old.end.tick, pieces)
        following = self.store.entries[number + 1].read()
        moved = following.renumbered(pieces).after(last)
        if moved.piece == last.last_piece:
            self.rewrite(moved)
        return Shift(moved.start.tick - following.start.tick, pieces)
