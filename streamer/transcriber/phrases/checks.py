"""What a transcriber refuses."""

import math

from streamer.errors import InputError, quoted
from streamer.events import Label

LATEST_TIME = 1e12


def check_time(time: float) -> None:
    if not math.isfinite(time) or abs(time) > LATEST_TIME:
        raise InputError(f"time {time} is not a number of seconds up to {LATEST_TIME:g}")


def check_message(data: tuple[int, ...]) -> None:
    if not data or not 0x80 <= data[0] <= 0xFF:
        raise InputError("a MIDI message starts with a status byte from 128 to 255")
    if data[0] < 0xF0:
        length = 2 if 0xC0 <= data[0] < 0xE0 else 3
        if len(data) != length or not all(0 <= byte < 0x80 for byte in data[1:]):
            raise InputError(f"a MIDI message with status {data[0]} has {length - 1} data bytes, each from 0 to 127")


def check_label(label: Label) -> None:
    if label.part not in ("keys", "voice") or label.staff not in (None, 1, 2):
        raise InputError("a label's part is 'keys' or 'voice', and its staff 1 (upper) or 2 (lower)")


def check_note(note: int, count: int) -> None:
    if not 0 <= note < count:
        known = f"the notes are 0 to {count - 1}" if count else "nothing has been played"
        raise InputError(f"there is no note {quoted(note)}: {known}")
