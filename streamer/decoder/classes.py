"""The questions that evidence answers about a note, and the columns that hold the answers.

Lengths and places are measured in felt beats, so that 2/2 and 2/4, or 3/8 and 3/4, share what is learned.
"""

from fractions import Fraction
from itertools import accumulate

import numpy as np

from streamer.arrays import Array
from streamer.metre import Metre

METRES = (
    *(Metre(*pair) for pair in ((2, 4), (3, 4), (4, 4), (2, 2), (3, 8), (6, 8), (9, 8), (12, 8))),
    Metre(4, 4, swing=True),
)
STEP, CHORD, GRACE, EXTRA = range(4)  # how a note follows the one before; the score lacks an extra note
OFFBEAT, BEAT, DOWNBEAT = range(3)
UNKNOWN = -1

_STEP_NAMES = "1/24 1/18 1/16 1/12 1/9 1/8 1/6 3/16 2/9 1/4 1/3 3/8 1/2 2/3 3/4 5/6 7/8 1 5/4 4/3 3/2 5/3 2 5/2 3 4"
STEP_BEATS = np.array([float(Fraction(name)) for name in _STEP_NAMES.split()])
PHASES = 24
LOG_PERIODS = np.linspace(np.log(0.15), np.log(4.0), 28)  # log seconds a beat

# "step" and "phase" end with a class for everything else.
SIZES = {
    "move": 4,
    "step": len(STEP_BEATS) + 1,
    "phase": PHASES + 1,
    "strength": 3,
    "count": 2 + 3 + 4,
    "metre": len(METRES),
    "period": len(LOG_PERIODS),
    "staff": 2,
}
HEADS = {
    name: slice(end - size, end) for (name, size), end in zip(SIZES.items(), accumulate(SIZES.values()), strict=True)
}
COLUMNS = sum(SIZES.values())


def step_class(beats: Array) -> Array:
    error = np.abs(beats[:, None] - STEP_BEATS)
    return np.where(error.min(axis=1) < 1e-4, error.argmin(axis=1), len(STEP_BEATS))


def place_classes(beat_position: Array, beats_in_bar: Array) -> dict[str, Array]:
    """Classify places in the bar, given in beats from the bar line."""
    beat = np.floor(beat_position + 1e-6)
    phase = (beat_position - beat) * PHASES
    nearest = np.rint(phase)
    on_beat = phase < 1e-3
    first_count = np.select([beats_in_bar == 2, beats_in_bar == 3, beats_in_bar == 4], [0, 2, 5], UNKNOWN)
    return {
        "phase": np.where(np.abs(phase - nearest) < 1e-3, nearest, PHASES).astype(int),
        "strength": np.where(on_beat, np.where(beat == 0, DOWNBEAT, BEAT), OFFBEAT),
        "count": np.where((first_count >= 0) & (beat < beats_in_bar), first_count + beat, UNKNOWN).astype(int),
    }


def metre_class(metre: Metre) -> int:
    """The index in `METRES` of this metre or of one that differs only in its note values (6/4 is 6/8)."""
    if metre in METRES:
        return METRES.index(metre)
    alike = (k for k, other in enumerate(METRES) if (other.beats, other.compound) == (metre.beats, metre.compound))
    return next(alike, UNKNOWN)
