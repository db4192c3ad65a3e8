"""Note values: their classes, which of them cross, and which steps leave a tuplet unfinished."""

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import STEP_BEATS, step_class
from streamer.decoder.hand_tables import VALUES
from streamer.decoder.rhythm import BEAT_GRID

NO_VALUE = VALUES  # before a hand's first step
OTHER_VALUE = VALUES - 1
VALUE_OF = step_class(np.arange(STEP_BEATS[-1] * BEAT_GRID + 2) / BEAT_GRID)  # by length on the beat grid
PLAIN, TWO_THREE, THREE_FOUR = range(3)  # how the hands cross
TRIPLETS = 2, 4, 8, 16  # ticks; longer triplets are tied ones of the last


def _crossing() -> Array:
    octaves, thirds = np.log2(STEP_BEATS), np.log2(3 * STEP_BEATS)
    plain, triplet = np.isclose(octaves, np.rint(octaves)), np.isclose(thirds, np.rint(thirds))
    pairs = plain[:, None] & triplet & (np.abs(octaves[:, None] - octaves) < 1)
    kinds = np.where(np.abs(octaves[:, None] - octaves) > 0.5, TWO_THREE, THREE_FOUR)
    return np.pad(kinds * (pairs | pairs.T), (0, 2))


CROSSING = _crossing()  # how two values cross


def breaks_tuplet(start: Array, end: Array) -> Array:
    """Whether a hand's step between these ticks from a bar line would leave a triplet incomplete.

    A note off the binary grid belongs to a group of three. A step from or to it must stay among the places of one
    such group, or lead clear of the group to the binary grid. Only the longest triplets are tied from group to group.
    """

    def clear(tick: Array, neighbour: Array) -> Array:
        group = 3 * np.clip(tick & -tick, 1, TRIPLETS[-1])
        return np.asarray((neighbour % 3 == 0) & ((tick % 3 == 0) | (neighbour // group != tick // group)))

    whole = clear(start, end) | clear(end, start) | ((start | end) % TRIPLETS[-1] == 0)
    for unit in TRIPLETS:
        whole |= ((start | end) % unit == 0) & (start // (3 * unit) == (end - 1) // (3 * unit))
    return np.asarray(~whole)
