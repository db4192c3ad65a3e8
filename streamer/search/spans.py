"""What a segment of a query is compared with: one note of a tune, or a few that were sung as one."""

import numpy as np

from streamer.arrays import Array

LONGEST_SPAN = 3  # notes
NEVER = np.float32(1e9)
PITCH, LOG_LENGTH, MOTION, PENALTY = range(4)

MOTION_SCALE = 4.7  # semitones
UNHEARD = 0.5  # the cost of each note that was not heard to start


def motion(intervals: Array) -> Array:
    """Down, level or up, from -1 to 1. A poor singer gets this right, though not the size of a leap."""
    return np.tanh(intervals / MOTION_SCALE)


def span_table(pitches: Array, lengths: Array, dividers: Array) -> Array:
    """Describe the 1, 2, ... notes that end at each note. No span holds one of `dividers`, so no path crosses one."""
    table = np.empty((LONGEST_SPAN, 4, len(pitches)), np.float32)
    pitches = pitches.astype(np.float32)
    main, longest, total = pitches, np.zeros_like(lengths), np.zeros_like(lengths)
    barred = np.zeros(len(pitches), bool)
    for back, span in enumerate(table):
        length = np.roll(lengths, back)
        main = np.where(length >= longest, np.roll(pitches, back), main)
        longest, total = np.maximum(length, longest), total + length
        barred[(dividers + back) % len(barred)] = True
        span[PITCH], span[LOG_LENGTH] = main, np.log(total)
        span[MOTION] = motion(main - np.roll(pitches, back + 1))
        span[PENALTY] = np.where(barred, NEVER, UNHEARD * back)
    return table
