"""The open phrase: what is being played or sung, and its provisional reading."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from msgspec import UNSET, structs

from streamer.engines.guidance import Guidance
from streamer.engines.protocols import Live
from streamer.engines.unread import Unread
from streamer.events import Hushed, Label, Output, Reading, Release, Revise, Sung
from streamer.evidence.features import CLUSTER_SPAN
from streamer.inputs import channel
from streamer.score import FirstReading
from streamer.transcriber.live.keyboard import SUNG_CHANNEL, Keyboard
from streamer.transcriber.live.steerer import Steerer
from streamer.transcriber.phrases.performed import NO_LABEL, Performed

# A phrase ends after this many beats of silence, within these bounds in seconds; later if something still sounds.
SILENCE = 4, 2.0, 4.0
RINGING = 12, 8.0, 16.0
SHORTEST_BEAT, USUAL_BEAT, BEAT_NOTES = 0.4, 0.6, 48  # seconds, and how many notes the beat is guessed from


class Begun(NamedTuple):
    """A phrase's live reading, what steers that, and what the user had named when it began."""

    live: Live | Unread
    steerer: Steerer | None
    guidance: Guidance


class OpenPhrase:
    def __init__(self, begin: Callable[[float], Begun], first_id: int) -> None:
        """`begin` starts the reading of a phrase whose first note comes at the given time."""
        self._begin = begin
        self.keyboard = Keyboard()
        self.keyboard.start_at(first_id)
        self.live: Live | Unread | None = None
        self.steerer: Steerer | None = None
        self.guidance = Guidance()
        self.only_sung = False  # its singer will then end the phrase
        self.next_label = NO_LABEL
        self._labels: list[Label] = []  # of the keyboard's notes

    @property
    def readings(self) -> list[Reading]:
        return self.live.readings if self.live else []

    @property
    def firsts(self) -> list[FirstReading]:
        return self.live.firsts if self.live else []

    @property
    def deadline(self) -> float | None:
        if not self.live or self.only_sung:
            return None
        beat = self._beat_seconds()
        silence, ringing = (min(max(beats * beat, low), high) for beats, low, high in (SILENCE, RINGING))
        quiet_since, rung_out = self.keyboard.quiet_since, self.live.readings[-1].onset + ringing
        return rung_out if quiet_since is None else min(quiet_since + silence, rung_out)

    def _beat_seconds(self) -> float:
        """As named, or from the usual gap between notes. Phrases then end alike with and without a live reading."""
        if self.guidance.tempo is not None:
            return math.exp(self.guidance.tempo)
        onsets = self.keyboard.notes["onset"][-BEAT_NOTES:].tolist()
        gaps = sorted(b - a for a, b in pairwise(onsets) if b - a > CLUSTER_SPAN)
        gap = gaps[len(gaps) // 2] if gaps else USUAL_BEAT
        return float(gap * 2 ** max(0, math.ceil(math.log2(SHORTEST_BEAT / gap))))

    def silenced_by(self, time: float) -> float | None:
        """The deadline, if `time` has reached it."""
        if not self.live or time < self.live.readings[-1].onset + SILENCE[1]:  # nearly always, and quick to see
            return None
        deadline = self.deadline
        return deadline if deadline is not None and time >= deadline else None

    def performed(self, time: float) -> Performed:
        """A copy of the notes, in which whatever still sounds stops at `time`."""
        sung_pitches = [each.sung_pitch for each in self.readings]
        channels, labels = self.keyboard.channels.copy(), self._labels.copy()
        return Performed(self.keyboard.as_of(time), self.firsts.copy(), sung_pitches, channels, labels)

    def guidance_with_staves(self) -> Guidance:
        """A file's own hands are pinned, and a voice beside keys is above them."""
        sung = (each.sung_pitch is not UNSET for each in self.readings)
        voices = [is_sung or label.part == "voice" for is_sung, label in zip(sung, self._labels, strict=True)]
        mixed = not all(voices)
        staves = [1 if voice and mixed else label.staff for voice, label in zip(voices, self._labels, strict=True)]
        pins = {id: staff for id, staff in enumerate(staves, self.keyboard.first_id) if staff}
        return replace(self.guidance, staves=pins) if pins else self.guidance

    def midi(self, time: float, data: tuple[int, ...]) -> list[Output]:
        kind, on, keyboard = data[0] & 0xF0, data[0] & 0x0F, self.keyboard
        releases: list[Release] = []
        if kind != channel.CONTROL_CHANGE:
            releases = (keyboard.restrike if channel.is_strike(data) else keyboard.note_off)(time, on, data[1])
        elif data[1] in channel.SILENCING_CONTROLS:
            releases = keyboard.release_all(time, on)
        else:
            keyboard.pedal(time, on, down=data[1] == channel.SUSTAIN and data[2] >= 64)
        return [*releases, *self._strike(time, on, data[1], data[2])] if channel.is_strike(data) else [*releases]

    def sing(self, time: float, note: Sung) -> list[Output]:
        releases = self.keyboard.release_all(time, SUNG_CHANNEL)
        self.next_label = structs.replace(self.next_label, sung_pitch=note.sung_pitch)
        return [*releases, *self._strike(time, SUNG_CHANNEL, note.pitch, note.velocity)]

    def hush(self, time: float, note: Hushed) -> list[Output]:
        keyboard, readings = self.keyboard, self.readings
        releases = keyboard.release_all(time, SUNG_CHANNEL)
        if not releases or releases[0].id < keyboard.first_id:
            return [*releases]
        at = releases[0].id - keyboard.first_id
        retuned = readings[at].pitch != note.pitch
        readings[at] = structs.replace(readings[at], pitch=note.pitch, sung_pitch=note.sung_pitch)
        keyboard.retune(releases[0].id, note.pitch)
        return [*releases, Revise([readings[at]])] if retuned else [*releases]

    def _strike(self, time: float, on: int, pitch: int, velocity: int) -> list[Output]:
        keyboard = self.keyboard
        if not self.live:
            (self.live, self.steerer, self.guidance), self.only_sung = self._begin(time), True
        self.only_sung &= on == SUNG_CHANNEL
        revisions = self.steerer.before_note(time, keyboard.notes) if self.steerer else []
        keyboard.strike(time, on, pitch, velocity)
        label, self.next_label = self.next_label, NO_LABEL
        self._labels.append(label)
        outputs = self.live.read(keyboard.next_id - 1, keyboard.notes)
        if label.sung_pitch is not None:
            self.readings[-1] = structs.replace(self.readings[-1], sung_pitch=label.sung_pitch)
            outputs[:1] = [structs.replace(each, sung_pitch=label.sung_pitch) for each in outputs[:1]]
        if self.steerer:
            self.steerer.after_note(keyboard.notes, self.only_sung)
        return [*outputs[:1], *revisions, *outputs[1:]]

    def forget_before(self, note: int) -> None:
        """Drop the notes that an instalment has taken."""
        if self.live and (count := note - self.keyboard.first_id) > 0:
            self.keyboard.forget(count)
            self.live.forget(count)
            del self._labels[:count]

    def clear(self, next_id: int | None = None) -> None:
        self.keyboard.start_at(self.keyboard.next_id if next_id is None else next_id)
        self.live = self.steerer = None
        self._labels.clear()
