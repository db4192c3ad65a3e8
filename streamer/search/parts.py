"""Music as the readers give it: for each instrument or voice, a list of notes."""

from collections import defaultdict
from typing import NamedTuple

from streamer.inputs.channel import DRUM_CHANNEL, NOTE_OFF, NOTE_ON, is_strike
from streamer.inputs.files.smf import parse_midi_file

UNRELEASED_SECONDS = 0.1


class Tone(NamedTuple):
    onset: float
    offset: float
    pitch: int


Part = list[Tone]


class ReadTune(NamedTuple):
    parts: list[Part]
    title: str = ""
    number: int | None = None
    problem: str = ""  # why it has no parts


def midi_parts(content: bytes) -> list[Part]:
    """A part for each channel of each track."""
    file = parse_midi_file(content)
    parts: defaultdict[tuple[int, int], Part] = defaultdict(list)
    held: dict[tuple[int, int, int], int] = {}
    for message in file.messages:
        kind, channel = message.data[0] & 0xF0, message.data[0] & 0x0F
        if kind not in (NOTE_ON, NOTE_OFF) or channel == DRUM_CHANNEL:
            continue
        part, pitch, time = parts[message.track, channel], message.data[1], file.seconds(message.tick)
        key = (message.track, channel, pitch)
        if is_strike(message.data):
            held[key] = len(part)
            part.append(Tone(time, time + UNRELEASED_SECONDS, pitch))
        elif key in held and time > (onset := part[held[key]].onset):  # or it ends the same pitch's note before
            part[held.pop(key)] = Tone(onset, time, pitch)
    return list(parts.values())
