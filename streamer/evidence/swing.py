"""Tell swing from compound time.

Long-short pairs sound the same in either, and the network has heard far more compound time. What marks swing is a
lively beat whose middle third is left empty.
"""

import numpy as np

from streamer.evidence.classes import HEADS, LOG_PERIODS, METRES, PHASES, STEP, step_class
from streamer.evidence.weigh import pooled
from streamer.jit import Array

REACH_STEPS = 40.0
LEAST_LATE_SHARE, MOST_OTHER_SHARE, SLOWEST_BEAT = 0.15, 0.3, 0.8
SWUNG = HEADS["metre"].start + [metre.swing for metre in METRES].index(True)
NOT_IN_THREE = HEADS["metre"].start + np.flatnonzero([metre.beats != 3 and not metre.swing for metre in METRES])
ON_BEAT, HALF, TWO_THIRDS = HEADS["phase"].start + np.array([0, PHASES // 2, 2 * PHASES // 3])
# Lengths in beats as heard, and as written.
STRAIGHTENED = HEADS["step"].start + step_class(
    np.array([1 / 3, 1 / 2, 2 / 3, 1 / 2, 4 / 3, 3 / 2, 5 / 3, 3 / 2])
).reshape(-1, 2)


def straighten_swing(chance: Array) -> None:
    """Where the notes swing, restate the network's answers as straight eighths in swung 4/4."""
    late = chance[:, TWO_THIRDS] + chance[:, HALF] * chance[:, SWUNG]
    columns = np.column_stack([late, 1 - late - chance[:, ON_BEAT], chance[:, HEADS["period"]] @ LOG_PERIODS])
    late, other, period = pooled(columns, chance[:, STEP], REACH_STEPS).T
    swung = np.flatnonzero(
        (late > LEAST_LATE_SHARE) & (other < MOST_OTHER_SHARE * late) & (period < np.log(SLOWEST_BEAT))
    )
    for heard, written in (*STRAIGHTENED, (TWO_THIRDS, HALF), *((metre, SWUNG) for metre in NOT_IN_THREE)):
        chance[swung, written] += 0.95 * chance[swung, heard]
        chance[swung, heard] *= 0.05
