"""Note values: their classes, which of them cross, and which steps leave a tuplet unfinished."""

import numpy as np

from streamer.decoder.rhythm import BEAT_GRID
from streamer.evidence.classes import STEP_BEATS, step_class
from streamer.jit import Array

VALUES = len(STEP_BEATS) + 1  # in felt beats; the last class is every other length
NO_VALUE = VALUES  # before a hand's first step
OTHER_VALUE = VALUES - 1
VALUE_OF = step_class(np.arange(STEP_BEATS[-1] * BEAT_GRID + 2) / BEAT_GRID)  # by length on the beat grid
LONGEST_TRIPLET = 16  # ticks: longer triplets are tied ones of these


def _crossing() -> Array:
    octaves, thirds = np.log2(STEP_BEATS), np.log2(3 * STEP_BEATS)
    plain, triplet = np.isclose(octaves, np.rint(octaves)), np.isclose(thirds, np.rint(thirds))
    pairs = plain[:, None] & triplet & (np.abs(octaves[:, None] - octaves) < 1)
    return np.pad(pairs | pairs.T, (0, 2))


CROSSING = _crossing()  # for two values, whether they go 2 against 3 or 3 against 4


def breaks_tuplet(start: Array, end: Array) -> Array:
    """Whether a hand's step between these ticks from a bar line would leave a triplet incomplete.

    A note off the binary grid lies inside a group of three. The notes before and after it must lie beyond that
    group, or a triplet value away, or at one of the group's own places.
    """
    length = end - start
    triplet_value = length & (length - 1) == 0

    def strands(tick: Array, neighbour: Array) -> Array:
        unit = np.clip(tick & -tick, 1, LONGEST_TRIPLET)
        return np.asarray((tick % 3 != 0) & (neighbour // (3 * unit) == tick // (3 * unit)) & (neighbour % unit != 0))

    return np.asarray(~triplet_value & (strands(start, end) | strands(end, start)))
