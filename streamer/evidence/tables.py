"""Evidence from counts alone: pitch given position (Raphael 2002, section 3.2), and how notes follow each other."""

import numpy as np

from streamer.evidence.classes import EXTRA, GRACE
from streamer.jit import Array

PITCH_BIN = 6  # semitones
PITCH_BINS = 128 // PITCH_BIN + 1
ORNAMENT_SECONDS = 0.14
FAR_ORNAMENT_COST = 8.0
MIDDLE_C = 60


def move_scores(log_shares: Array, nearest_gaps: Array) -> Array:
    """Log weights of the four moves for notes that are `nearest_gaps` seconds from their closest neighbour."""
    scores = np.tile(log_shares, (len(nearest_gaps), 1))
    scores[:, [GRACE, EXTRA]] -= FAR_ORNAMENT_COST * (nearest_gaps > ORNAMENT_SECONDS)[:, None]
    return scores


def staves_by_register(notes: Array) -> Array:
    """Split at middle C, unless the notes are one line within two octaves."""
    pitch = notes["pitch"]
    if np.ptp(pitch) <= 24 and not (np.diff(notes["onset"]) < 0.04).any():
        return np.ones(len(notes), int)
    return np.where(pitch < MIDDLE_C, 2, 1)
