"""How a word is played: chords, its rhythm vector, and its tempo beside the last word's.

All densities are over log time, so that readings with different numbers of words can be compared.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled

CHORD_SECONDS, CHORD_SLOPE = 0.05, 80.0  # the paper's μ and β
# What a word's score needs to know of its intervals so far. A pace is log(seconds / beats).
SUMS = [(name, "f8") for name in ("intervals", "seconds", "beats", "weight", "pace", "pace_squared", "held_pace")]
# A bar is played evenly, freely or wildly: the log share of each, and its factor on the variances.
_EVENNESS = tuple(
    (math.log(share), factor, math.log(factor)) for share, factor in ((0.8, 1.0), (0.18, 5.0), (0.02, 25.0))
)
_LEAST_HOLD, _MEAN_HOLD = 0.2, 0.5  # in log time
_SHORTEST = 0.05  # seconds, below which log time is no longer near linear in the jitter
_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


class Timing(NamedTuple):
    """Standard deviations, in log time unless they are in seconds, and costs in nats."""

    jitter_seconds: float = 0.02
    noise: float = 0.05
    furthest_miss: float = 0.9  # no interval strays further from the pace of its bar, unless it is held
    drift: float = 0.04  # of the tempo, from word to word
    jump: float = 0.35
    jump_cost: float = 4.0
    hold_cost: float = 4.0  # for a fermata or a hesitation, of which a word may have one
    metre_change_cost: float = 10.0


def chord_log_chances(gaps: Array) -> tuple[Array, Array]:
    """Of a note joining the one `gaps` seconds before it, Eq. 4, and of its not doing so."""
    odds = CHORD_SLOPE * (np.minimum(gaps, 1.0) - CHORD_SECONDS)
    return -np.logaddexp(0, odds), -np.logaddexp(0, -odds)


@compiled
def precision_of(timing: Timing, seconds: float) -> tuple[float, float]:
    """The precision of an interval's log, and the log of its density's peak."""
    precision = 1 / (timing.noise**2 + (timing.jitter_seconds / max(seconds, _SHORTEST)) ** 2)
    return precision, 0.5 * math.log(precision) - _HALF_LOG_TAU


@compiled
def add_interval(sums: Any, seconds: float, beats: float, pace: float, precision: float) -> None:
    sums.intervals += 1
    sums.seconds += seconds
    sums.beats += beats
    sums.weight += precision
    sums.pace += precision * pace
    sums.pace_squared += precision * pace * pace


@compiled
def rhythm_vector_score(sums: Any, tempo: float) -> float:
    """c(r | word) of Eq. 8, less the intervals' own peaks. `tempo` is the log of Eq. 5's mean.

    Each share of the bar's time (Eq. 7) is normal, in logs, about the written share. That miss is pace - tempo.
    """
    misfit, best = sums.pace_squared - 2 * tempo * sums.pace + tempo * tempo * sums.weight, -math.inf
    for log_share, factor, log_factor in _EVENNESS:
        best = max(best, log_share - 0.5 * (sums.intervals - 1) * log_factor - 0.5 * misfit / factor)
    if not math.isnan(sums.held_pace):
        surplus = sums.held_pace - tempo - _LEAST_HOLD
        best += -surplus / _MEAN_HOLD if surplus > 0 else -math.inf
    return float(best - 0.5 * math.log(sums.weight) + _HALF_LOG_TAU)  # the shares sum to one, which takes a dimension


@compiled
def continuity(timing: Timing, change: float, uncertainty: float) -> float:
    """Eq. 6, with a rare jump. `uncertainty` is the variance with which the two tempi are known."""
    steady, jumping = timing.drift**2 + uncertainty, timing.jump**2 + uncertainty
    stays = -0.5 * (change * change / steady + math.log(steady))
    return max(stays, -0.5 * (change * change / jumping + math.log(jumping)) - timing.jump_cost) - _HALF_LOG_TAU
