"""Standard MIDI Files, read as leniently as players read them.

mido refuses files that people have (foreign chunks, running status across SysEx, RMID, odd key signatures) and
builds an object for every message, so the bytes are walked here.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from msgspec import Struct

from streamer.errors import InputError

DEFAULT_TEMPO = 500_000  # microseconds a quarter
META, SYSEX, ESCAPE = 0xFF, 0xF0, 0xF7
END_OF_TRACK, SET_TEMPO, TIME_SIGNATURE, KEY_SIGNATURE = 0x2F, 0x51, 0x58, 0x59
TEXT, TRACK_NAME, LYRIC, MARKER = 0x01, 0x03, 0x05, 0x06
LONGEST_TEXT = 1000  # bytes
SYSTEM_DATA_BYTES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
HEADER_SEARCH_BYTES = 4096  # RMID and MacBinary put a wrapper before the header
EVENTS_A_NOTE = 2  # a continuous pedal sends many


class Message(Struct, frozen=True, gc=False):
    """A channel message. `data` starts with its status byte."""

    tick: int
    track: int
    data: tuple[int, ...]


class Tempo(Struct, frozen=True):
    tick: int
    microseconds: int  # to the quarter note


class TimeSignature(Struct, frozen=True):
    tick: int
    numerator: int
    denominator: int


class KeySignature(Struct, frozen=True):
    tick: int
    fifths: int
    minor: bool


class Text(Struct, frozen=True):
    tick: int
    track: int
    kind: int
    data: bytes  # in an encoding that the file does not name


class SysEx(Struct, frozen=True):
    tick: int
    data: bytes  # its start, after the status byte


@dataclass(frozen=True)
class MidiFile:
    """All tracks on one time line. Each list is sorted by tick, and ties keep the file's order.

    With `smpte`, ticks count time and not music: a "quarter" is then one second of frames.
    """

    ticks_per_quarter: int
    smpte: bool
    messages: list[Message]
    tempos: list[Tempo]  # the first is at tick 0
    time_signatures: list[TimeSignature]
    key_signatures: list[KeySignature]
    texts: list[Text]
    exclusives: list[SysEx]

    def seconds(self, tick: int) -> float:
        """The time of a tick under the tempo map."""
        starts, elapsed = self._tempo_starts
        index = bisect_right(starts, tick) - 1
        scaled = elapsed[index] + (tick - starts[index]) * self.tempos[index].microseconds
        return scaled / (1_000_000 * self.ticks_per_quarter)

    @cached_property
    def _tempo_starts(self) -> tuple[list[int], list[int]]:
        """Each tempo's first tick, and the sum of ticks times tempo before it: integers, so nothing drifts."""
        starts, elapsed = [tempo.tick for tempo in self.tempos], [0]
        for tempo, end in zip(self.tempos, starts[1:], strict=False):
            elapsed.append(elapsed[-1] + (end - tempo.tick) * tempo.microseconds)
        return starts, elapsed


def is_midi_file(content: bytes) -> bool:
    return _header_offset(content) >= 0


def parse_midi_file(content: bytes, most_notes: float = math.inf) -> MidiFile:
    """Read a file of type 0, 1 or 2, bare or in an RMID wrapper. The tracks of type 2 play one after another.

    Reading stops with an error after `most_notes` note messages, or a few times as many events of any kind.
    """
    start = _header_offset(content)
    if start < 0:
        raise InputError("not a MIDI file: it has no MThd header")
    if len(content) < start + 14:
        raise InputError("the MIDI file is cut short in its header")
    file_type, track_count, division = (int.from_bytes(content[at : at + 2]) for at in range(start + 8, start + 14, 2))

    reader = _TrackReader(most_notes)
    at, end_tick, track = start + 14, 0, 0
    # Searching for the tag steps over foreign chunks, padding and wrong chunk lengths alike.
    while (at := content.find(b"MTrk", at)) >= 0:
        stop = at + 8 + int.from_bytes(content[at + 4 : at + 8])
        try:
            at, end_tick = reader.read(content, at + 8, stop, track, end_tick if file_type == 2 else 0)
        except IndexError:
            raise InputError(f"the MIDI file is cut short in track {track + 1}") from None
        track += 1
    if track_count and not track:
        raise InputError("the MIDI file is cut short before its first track")

    by_tick = attrgetter("tick")
    smpte = division >= 0x8000
    if smpte:
        frames, ticks_per_frame = 256 - (division >> 8), division & 0xFF
        drop_frame = frames == 29  # 30 frames in 1.001 s
        division = (30 if drop_frame else frames) * ticks_per_frame
        tempos = [Tempo(0, 1_001_000 if drop_frame else 1_000_000)]
    else:
        latest = {tempo.tick: tempo for tempo in [Tempo(0, DEFAULT_TEMPO), *reader.tempos]}
        tempos = sorted(latest.values(), key=by_tick)
    if not division:
        raise InputError("the MIDI file's header gives zero ticks to the quarter note")
    others = reader.time_signatures, reader.key_signatures, reader.texts, reader.exclusives
    for events in (reader.messages, *others):
        events.sort(key=by_tick)
    return MidiFile(division, smpte, reader.messages, tempos, *others)


def _header_offset(content: bytes) -> int:
    return content.find(b"MThd\0\0\0", 0, HEADER_SEARCH_BYTES)


class _TrackReader:
    """Collects the events of one track after another."""

    def __init__(self, most_notes: float) -> None:
        self._most_notes, self._notes, self._events = most_notes, 0, 0
        self.messages: list[Message] = []
        self.tempos: list[Tempo] = []
        self.time_signatures: list[TimeSignature] = []
        self.key_signatures: list[KeySignature] = []
        self.texts: list[Text] = []
        self.exclusives: list[SysEx] = []

    def read(self, content: bytes, at: int, stop: int, track: int, tick: int) -> tuple[int, int]:
        """Return the offset and the tick where the track ends. Raises IndexError if the bytes run out first."""
        if stop == at and not content.startswith(b"MTrk", at):
            stop = len(content)  # a recorder that stopped before it could write the length
        running = 0
        while at < stop:
            delta, at = _variable_length(content, at)
            tick, self._events = tick + delta, self._events + 1
            if self._notes > self._most_notes or self._events > EVENTS_A_NOTE * self._most_notes:
                raise InputError(f"the file has more than {self._most_notes} MIDI messages")
            status = content[at]
            if status >= 0x80:
                at += 1
            elif running:
                status = running
            else:
                raise InputError(f"the MIDI file is damaged at byte {at}: track {track + 1} has data without a status")

            if status < SYSEX:
                running, self._notes = status, self._notes + (status < 0xA0)
                if 0xC0 <= status < 0xE0:
                    self.messages.append(Message(tick, track, (status, content[at] & 0x7F)))
                    at += 1
                else:
                    # Some editors write velocities above 127.
                    self.messages.append(Message(tick, track, (status, content[at] & 0x7F, min(content[at + 1], 127))))
                    at += 2
            elif status == META:
                kind = content[at]
                if kind == END_OF_TRACK:
                    return at + 1, tick
                length, at = _variable_length(content, at + 1)
                self._read_meta(kind, content[at : at + length], tick, track)
                at += length
            elif status in (SYSEX, ESCAPE):
                length, at = _variable_length(content, at)
                self.exclusives.append(SysEx(tick, content[at : at + min(length, 16)]))
                at += length
            else:
                at += SYSTEM_DATA_BYTES.get(status, 0)
        if at > len(content):
            raise IndexError(at)
        return stop, tick

    def _read_meta(self, kind: int, data: bytes, tick: int, track: int) -> None:
        if kind in (TEXT, TRACK_NAME, LYRIC, MARKER):
            self.texts.append(Text(tick, track, kind, data[:LONGEST_TEXT].rstrip(b"\0")))
        elif kind == SET_TEMPO and (microseconds := int.from_bytes(data[:3])):
            self.tempos.append(Tempo(tick, microseconds))
        elif kind == TIME_SIGNATURE and len(data) >= 2 and data[0]:
            self.time_signatures.append(TimeSignature(tick, data[0], 2 ** data[1]))
        elif kind == KEY_SIGNATURE and len(data) >= 2 and abs(fifths := int.from_bytes(data[:1], signed=True)) <= 7:
            self.key_signatures.append(KeySignature(tick, fifths, bool(data[1])))


def _variable_length(content: bytes, start: int) -> tuple[int, int]:
    """Read a number of up to four bytes, seven bits in each. Return it and the offset after it."""
    value = content[start]
    if value < 0x80:
        return value, start + 1
    value &= 0x7F
    for at in range(start + 1, start + 4):
        value = value << 7 | content[at] & 0x7F
        if content[at] < 0x80:
            return value, at + 1
    raise InputError(f"the MIDI file is damaged at byte {start}: a number runs past four bytes")
