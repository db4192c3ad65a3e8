"""A MIDI file's notes, by the track and channel that play them."""

import re
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cached_property
from statistics import median

from streamer.inputs.channel import CONTROL_CHANGE, DRUM_CHANNEL, NOTE_OFF, NOTE_ON, is_strike
from streamer.inputs.files.smf import TRACK_NAME, Message, MidiFile, SysEx
from streamer.inputs.files.text import decode_words

PROGRAM_CHANGE, BANK_SELECT = 0xC0, 0
XG_DRUM_BANKS, GM2_DRUM_BANK, GM2_MELODY_BANK = (126, 127), 120, 121
TOGETHER = 0.06  # quarters within which notes are one chord
_DRUM_NAME = re.compile(r"(\d+\W*)?(drums?|drum ?(kit|set)|percussion|schlagzeug|batterie|bater[ií]a)(\W*\d+)?")
_GS_RESET = re.compile(rb"\x41.\x42\x12\x40\x00\x7f", re.DOTALL)
_GS_DRUMS = re.compile(rb"\x41.\x42\x12\x40([\x10-\x1f])\x15(.)", re.DOTALL)
_XG_DRUMS = re.compile(rb"\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])\x07(.)", re.DOTALL)
_GS_CHANNELS = DRUM_CHANNEL, *range(DRUM_CHANNEL), *range(DRUM_CHANNEL + 1, 16)  # in the order of Roland's parts


@dataclass(slots=True)
class Key:
    """One note. `strike` and `release` are indices into the file's messages."""

    tick: int
    pitch: int
    velocity: int
    strike: int
    release: int | None = None
    length: int = 0


@dataclass(eq=False)
class Line:
    track: int
    channel: int
    drums: bool
    name: str
    notes: list[Key]
    together: float  # ticks

    @cached_property
    def chords(self) -> list[list[Key]]:
        return chords_of(self.notes, self.together)

    @cached_property
    def middle(self) -> float:
        return median(note.pitch for note in self.notes)

    @property
    def single(self) -> bool:
        """Whether it plays one note at a time, but for a few."""
        return len(self.chords) >= 0.9 * len(self.notes)


def chords_of(notes: list[Key], together: float) -> list[list[Key]]:
    """The notes, which are in order of time, grouped by onset. Each group has its highest first."""
    chords: list[list[Key]] = []
    for note in notes:
        if chords and note.tick - chords[-1][0].tick <= together:
            chords[-1].append(note)
        else:
            chords.append([note])
    return [sorted(chord, key=lambda note: -note.pitch) for chord in chords]


def lines_of(file: MidiFile) -> list[Line]:
    """In the order of their tracks and channels."""
    names = {text.track: decode_words([text.data])[0].strip() for text in file.texts[::-1] if text.kind == TRACK_NAME}
    named_drums = {track for track, name in names.items() if _DRUM_NAME.fullmatch(name.lower())}
    kits, notes = _Kits(file.exclusives), defaultdict[tuple[int, int, bool], list[Key]](list)
    held = defaultdict[tuple[int, int, int], deque[Key]](deque)
    for index, message in enumerate(file.messages):
        tick, track, data = message.tick, message.track, message.data
        if data[0] & 0xF0 not in (NOTE_ON, NOTE_OFF):
            kits.follow(message)
        elif is_strike(data):
            channel = data[0] & 0x0F
            held[track, channel, data[1]].append(note := Key(tick, data[1], data[2], index))
            notes[track, channel, kits.plays_drums(channel, tick) or track in named_drums].append(note)
        elif down := held[track, data[0] & 0x0F, data[1]]:
            note = down.popleft()
            note.release, note.length = index, tick - note.tick
    together = TOGETHER * file.ticks_per_quarter
    return [Line(*line, names.get(line[0], ""), notes[line], together) for line in sorted(notes)]


class _Kits:
    """Which channels play drums: the tenth, unless GS, XG or General MIDI 2 says otherwise."""

    def __init__(self, exclusives: list[SysEx]) -> None:
        self._exclusives, self._drums, self._banks, self._gs = deque(exclusives), {DRUM_CHANNEL}, [0] * 16, False

    def plays_drums(self, channel: int, tick: int) -> bool:
        self._pass(tick)
        return channel in self._drums

    def follow(self, message: Message) -> None:
        self._pass(message.tick)
        kind, channel = message.data[0] & 0xF0, message.data[0] & 0x0F
        if kind == CONTROL_CHANGE and message.data[1] == BANK_SELECT:
            self._banks[channel] = message.data[2]
        elif kind == PROGRAM_CHANGE and not self._gs:  # in GS, bank 127 has the MT-32's instruments
            bank = self._banks[channel]
            if bank in (*XG_DRUM_BANKS, GM2_DRUM_BANK):
                self._set(channel, True)
            elif bank == GM2_MELODY_BANK or channel != DRUM_CHANNEL:
                self._set(channel, False)

    def _pass(self, tick: int) -> None:
        while self._exclusives and self._exclusives[0].tick <= tick:
            data = self._exclusives.popleft().data
            if found := _GS_DRUMS.match(data):
                self._gs = True
                self._set(_GS_CHANNELS[found[1][0] & 0x0F], found[2] != b"\0")
            elif found := _XG_DRUMS.match(data):
                self._banks[found[1][0]] = XG_DRUM_BANKS[1] if found[2] != b"\0" else GM2_MELODY_BANK
                self._set(found[1][0], found[2] != b"\0")
            elif _GS_RESET.match(data) or data.startswith(b"\x43"):
                self._gs = not data.startswith(b"\x43")

    def _set(self, channel: int, drums: bool) -> None:
        (self._drums.add if drums else self._drums.discard)(channel)
