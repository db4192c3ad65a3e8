"""The few MIDI channel messages that matter to a transcription."""

from collections.abc import Sequence

NOTE_OFF, NOTE_ON, CONTROL_CHANGE = 0x80, 0x90, 0xB0
SUSTAIN = 64
DRUM_CHANNEL = 9  # General MIDI's channel 10
SILENCING_CONTROLS = frozenset({120, 123, 124, 125, 126, 127})  # all sound off, all notes off, and the mode changes
RESET_CONTROLLERS = 121
_RELEVANT_CONTROLS = SILENCING_CONTROLS | {SUSTAIN, RESET_CONTROLLERS}


def is_relevant(data: Sequence[int]) -> bool:
    """Whether a message starts or ends a sound."""
    if len(data) != 3:
        return False
    kind = data[0] & 0xF0
    return kind in (NOTE_OFF, NOTE_ON) or (kind == CONTROL_CHANGE and data[1] in _RELEVANT_CONTROLS)


def is_strike(data: Sequence[int]) -> bool:
    """Whether a message starts a note. A note-on of velocity 0 ends one."""
    return data[0] & 0xF0 == NOTE_ON and data[2] > 0


def release_of(data: Sequence[int]) -> tuple[int, int, int]:
    """The note-off for the key that a note-on or note-off names."""
    return (NOTE_OFF | data[0] & 0x0F, data[1], 0)
