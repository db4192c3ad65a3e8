"""One pitch and loudness for a note, from those of its frames."""

import numpy as np

from streamer.arrays import Array

SCOOP_SHARE, FALL_SHARE = 0.3, 0.1  # of a note, at its start and its end
VIBRATO_FRAMES = 18
REACH = 1.6  # semitones from the note's template, beyond which a frame is a slip or a mistake


def held_pitch(pitches: Array, near: float | None = None) -> float:
    """The pitch on which a note settles: without its scoop and its fall, and in the middle of any vibrato."""
    held = pitches[int(SCOOP_SHARE * len(pitches)) : len(pitches) - int(FALL_SHARE * len(pitches))]
    near = float(np.sort(held)[len(held) // 2]) if near is None else near
    misses = (held - near + 6) % 12 - 6
    misses = misses[np.abs(misses) < REACH]
    if not len(misses):
        return near
    window = np.ones(min(VIBRATO_FRAMES, len(misses)))
    return round(near + float(np.median(np.convolve(misses, window / len(window), "valid"))), 3)


def velocity(level: float) -> int:
    """A MIDI velocity for a level in dB of full scale."""
    return min(max(round(120 + 1.7 * level), 20), 127)
