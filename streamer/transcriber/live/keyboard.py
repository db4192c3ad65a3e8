"""Follow keys and pedals, and keep the notes of the open phrase."""

import numpy as np

from streamer.arrays import Array
from streamer.events import Release
from streamer.evidence.features import PLAYED

SHORTEST_CUT_OFF = 0.1  # seconds, for a note that is still held when its phrase ends
LATE_NOTE_OFF = 0.2  # seconds
SUNG_CHANNEL = 16  # sung notes take a channel beyond those of MIDI


class Keyboard:
    """Notes are numbered as struck. Until a note is released, its `offset` and `sustain` are infinite."""

    def __init__(self) -> None:
        self._notes = np.empty(256, PLAYED)
        self.first_id = self.next_id = 0
        self.channels: list[int] = []  # of `notes`
        self._restruck: dict[tuple[int, int], float] = {}  # when a key was struck whose last note-off has not come
        self._held: dict[tuple[int, int], int] = {}  # (channel, pitch) -> id
        self._pedalled: dict[int, list[int]] = {}  # for each channel whose pedal is down, the ids that it sustains
        self._sounding = 0  # of the notes kept
        self._last_damped = -np.inf

    @property
    def notes(self) -> Array:
        """The notes from `first_id` on."""
        return self._notes[: self.next_id - self.first_id]

    @property
    def quiet_since(self) -> float | None:
        """When the last of `notes` stopped sounding, if it has."""
        return None if self._sounding else float(self._last_damped)

    def strike(self, time: float, channel: int, pitch: int, velocity: int) -> None:
        count = self.next_id - self.first_id
        if count == len(self._notes):
            self._notes = np.concatenate([self._notes, self._notes])
        self._notes[count] = time, np.inf, np.inf, pitch, velocity
        self._held[channel, pitch] = self.next_id
        self.channels.append(channel)
        self.next_id += 1
        self._sounding += 1

    def restrike(self, time: float, channel: int, pitch: int) -> list[Release]:
        """A key that is struck while it is down ends its last note."""
        if releases := self.release(time, channel, pitch):
            self._restruck[channel, pitch] = time
        return releases

    def note_off(self, time: float, channel: int, pitch: int) -> list[Release]:
        """One that comes just after a restrike is the earlier note's."""
        late = time - self._restruck.pop((channel, pitch), -np.inf) < LATE_NOTE_OFF
        return [] if late else self.release(time, channel, pitch)

    def release(self, time: float, channel: int, pitch: int) -> list[Release]:
        note = self._held.pop((channel, pitch), None)
        if note is None:
            return []
        if note >= self.first_id:
            self._notes["offset"][note - self.first_id] = time
            if channel in self._pedalled:
                self._pedalled[channel].append(note)
            else:
                self._damp(time, note)
        return [Release(note, time)]

    def retune(self, note: int, pitch: int) -> None:
        self._notes["pitch"][note - self.first_id] = pitch

    def release_all(self, time: float, channel: int) -> list[Release]:
        pitches = [pitch for held_on, pitch in self._held if held_on == channel]
        return [release for pitch in pitches for release in self.release(time, channel, pitch)]

    def pedal(self, time: float, channel: int, down: bool) -> None:
        if down:
            self._pedalled.setdefault(channel, [])
        else:
            for note in self._pedalled.pop(channel, ()):
                self._damp(time, note)

    def _damp(self, time: float, note: int) -> None:
        self._notes["sustain"][note - self.first_id] = self._last_damped = time
        self._sounding -= 1

    def as_of(self, time: float) -> Array:
        """A copy of `notes` in which whatever still sounds stops at `time`."""
        notes = self.notes.copy()
        notes["offset"] = np.where(
            np.isinf(notes["offset"]), np.maximum(time, notes["onset"] + SHORTEST_CUT_OFF), notes["offset"]
        )
        notes["sustain"] = np.where(np.isinf(notes["sustain"]), np.maximum(time, notes["offset"]), notes["sustain"])
        return notes

    def start_at(self, note: int) -> None:
        """Drop all notes, and number the next one `note`."""
        self.forget(len(self.notes))
        self.first_id = self.next_id = note

    def forget(self, count: int) -> None:
        """Drop the oldest `count` notes. Their keys are still followed, so that their releases are reported."""
        kept = self.notes[count:].copy()
        self._notes[: len(kept)] = kept
        del self.channels[:count]
        self.first_id += count
        self._sounding = int(np.isinf(kept["sustain"]).sum())
        for notes in self._pedalled.values():
            notes[:] = [note for note in notes if note >= self.first_id]
