"""The notes around a change of time, and how what happens to them is stored."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby

from msgspec.structs import replace

from streamer.edits import Hold
from streamer.metre import parse_metre
from streamer.notation.basics.added import added_notes, holder_of
from streamer.score import Note
from streamer.transcriber.editing.timing import last_before
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.phrases.overlay import assign
from streamer.transcriber.phrases.runs import runs_between


class Window:
    """Some whole phrases as the user sees them. Change its `pieces`, then `save` it."""

    def __init__(self, trial: Trial, numbers: range, with_edits: bool = True) -> None:
        """Without edits, the values are the reading's own, and added notes are left to follow their holders."""
        self._trial, self._numbers, self._with_edits = trial, numbers, with_edits
        self._reading = [note for number in numbers for note in trial.entry(number).read().final.notes]
        seen = [note for number in numbers for note in trial.view(number).notes]
        if not with_edits:
            seen = [replace(own, omitted=note.omitted) for own, note in zip(self._reading, seen, strict=True)]
        self.pieces: dict[int, list[Note]] = {}
        for piece, group in groupby(seen, lambda note: note.piece):
            self.pieces[piece] = (own := list(group)) + added_notes(own)
        self._old = dict(self.pieces)
        self._held: set[int] = set()

    @classmethod
    def around(cls, trial: Trial, ids: range, to_the_end: bool) -> "Window":
        """These notes, and their neighbours on both sides; or all that follow in their last piece."""
        inner, count = trial.numbers(ids), len(trial.store.entries)

        def is_written(number: int) -> bool:
            return number not in inner and not all(note.omitted for note in trial.view(number).notes)

        start, stop = inner.start, inner.stop
        first, last = trial.note(ids.start).piece, trial.note(ids.stop - 1).piece
        while start and not is_written(start) and trial.view(start).notes[0].piece == first:
            start -= 1
        while stop < count and trial.view(stop).notes[0].piece == last and (to_the_end or not is_written(stop - 1)):
            stop += 1
        return cls(trial, range(start, stop))

    def find(self, id: int) -> Note:
        return next(note for notes in self.pieces.values() for note in notes if note.id == id)

    def chord_of(self, id: int) -> list[Note]:
        """The played notes first. A chord that the user has moved onto another is still its own."""
        note = self.find(id)
        chord = [each for each in self.pieces[note.piece] if each.quarter == note.quarter]
        starts = [each.id for each in chord if each.id >= 0 and self._trial.edits_of(each.id).hold] * (id >= 0)
        low = max((start for start in starts if start <= id), default=0)
        high = min((start for start in starts if start > id), default=None)
        return [each for each in chord if each.id < 0 or (each.id >= low and (high is None or each.id < high))]

    def change(self, piece: int, how: Callable[[list[Note]], list[Note]]) -> None:
        self.pieces[piece] = how(self.pieces[piece])

    def hold(self, id: int) -> None:
        """Make the step to this chord outlast new readings."""
        self._held.add(id)

    def save(self) -> None:
        old, new = ({note.id: note for notes in each for note in notes} for each in (self._old.values(), self._tidy()))
        trial, reading = self._trial, []
        for note in self._reading:
            then, now = old[note.id], new[note.id]
            if then is not now:
                own_value = self._with_edits and trial.edits_of(note.id).duration
                place = {name: getattr(now, name) for name in ("quarter", "bar_position", "metre", "swing")}
                note = replace(note, duration=note.duration if own_value else now.duration, **place)
                if own_value and now.duration != then.duration:
                    trial.edit(assign(note.id, duration=now.duration))
            reading.append(note)
        trial.retime(runs_between(self._reading, reading))
        if self._with_edits:
            trial.put(self._numbers[-1], trial.entry(self._numbers[-1]))  # so that no rest after it is laid anew
            self._save_added(old, new)
            self._save_holds(new)

    def _tidy(self) -> list[list[Note]]:
        """Each piece still starts in its first bar, and as many bars after the one before."""
        tidied, later = [], Fraction(0)
        for piece, notes in self.pieces.items():
            then, now = ([note for note in own if note.id >= 0] for own in (self._old[piece], notes))
            if notes is not self._old[piece]:
                later += min(note.bar_line for note in then) - min(note.bar_line for note in now)
            tidied.append([replace(note, quarter=note.quarter + later) for note in notes] if later else notes)
            later += _end(now) - _end(then)
        return tidied

    def _save_added(self, old: dict[int, Note], new: dict[int, Note]) -> None:
        for id in (id for id in new if id < 0):
            holder = holder_of(id)[0]
            then, now = ((own[id].quarter - own[holder].quarter, own[id].duration) for own in (old, new))
            if now != then:
                self._trial.edit(assign(id, after=now[0], duration=now[1]))

    def _save_holds(self, new: dict[int, Note]) -> None:
        """The earlier ones, too, are for the steps as they now are."""
        overlays = [self._trial.entry(number).overlay for number in self._numbers]
        holds = {id: edits.hold for overlay in overlays for id, edits in overlay.items() if edits.hold}
        anchors = {id: hold.anchor for id, hold in holds.items() if hold.anchor in new}
        for id in (id for id in self._held if id >= 0):
            played = [note for note in new.values() if note.id >= 0 and note.piece == new[id].piece]
            if anchor := last_before(played, new[id]):
                anchors[id] = anchor.id
        for id, anchor_id in anchors.items():
            if (hold := Hold(anchor_id, new[id].quarter - new[anchor_id].quarter)) != holds.get(id):
                self._trial.edit(assign(id, hold=hold))


def _end(notes: Sequence[Note]) -> Fraction:
    last = max(notes, key=lambda note: note.quarter)
    return last.bar_line + parse_metre(last.metre).bar
