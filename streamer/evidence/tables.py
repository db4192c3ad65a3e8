"""What needs no network: bins for pitch given position (Raphael 2002, section 3.2), and rules of thumb."""

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import EXTRA, GRACE, HEADS, SIZES
from streamer.jit import compiled

PITCH_BIN = 6  # semitones
PITCH_BINS = 128 // PITCH_BIN + 1
FAR_ORNAMENT_COST = 8.0
MIDDLE_C = 60


def far_ornament_costs(nearest_gaps: Array, reach: float) -> Array:
    """By move: an ornament lies within `reach` seconds of some other note."""
    return np.outer(nearest_gaps > reach, FAR_ORNAMENT_COST * np.isin(np.arange(SIZES["move"]), (GRACE, EXTRA)))


@compiled
def is_one_line(notes: PlayedNotes) -> bool:
    """Whether the notes lie within two octaves and hardly ever come together, so that one staff holds them."""
    pitch, onset = notes["pitch"], notes["onset"]
    return bool(pitch.max() - pitch.min() <= 24 and (onset[1:] - onset[:-1] < 0.04).sum() <= len(notes) // 20)


def staves(notes: PlayedNotes, chance: Array | None) -> Array:
    """By the network's `chance`, for as many of the last notes as it covers; without one, split at middle C."""
    lower = notes["pitch"] < MIDDLE_C if chance is None else chance[:, HEADS["staff"].stop - 1] > 0.5
    return np.ones(len(lower), int) if is_one_line(notes) else 1 + lower
