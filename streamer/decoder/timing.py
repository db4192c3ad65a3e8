"""How performed time relates to score time.

The kernels' variable is u, the log of the seconds in a beat. For a step of `beats` that took `seconds`:

    u' = u + drift,    log(seconds / beats) = u' + bias + noise

Each step is played in one of a few manners (steady, rubato, a held note, a new tempo), with its own variances.
"""

import math

import numpy as np

from streamer.arrays import Array, Manners
from streamer.jit import compiled

# Variances: `jitter` in seconds², `wander` for each second that passes, the others in log units.
MANNER = np.dtype([(name, "f8") for name in ("share", "bias", "jitter", "noise", "wander", "jump")])
# A chord's notes trail its first by a mixture of exponentials.
SPREAD = np.dtype([("share", "f8"), ("seconds", "f8")])
SHORTEST_STEP = 0.015
JITTER_FLOOR = 0.05  # below this, log time is no longer near linear in the jitter
TRACKING_VARIANCE = 0.003  # of u, while a tempo is being followed


@compiled
def jitter_scale(seconds: float) -> float:
    return 1 / max(seconds, JITTER_FLOOR) ** 2


@compiled
def variances(manners: Manners, k: int, seconds: float) -> tuple[float, float]:
    """The variances of drift and of noise for a step of `seconds` in manner `k`."""
    manner = manners[k]
    return manner.wander * seconds + manner.jump, manner.jitter * jitter_scale(seconds) + manner.noise


@compiled
def log_peak(share: float, variance: float) -> float:
    """A manner's weight for a step that is dead on time.

    The normaliser is that of the step's prediction. The product of the two densities' own normalisers would
    make max-product favour small variances, since it pays nothing for the width that it maximises away.
    """
    return math.log(share) - 0.5 * math.log(2 * math.pi * (variance + TRACKING_VARIANCE))


@compiled
def log_spread(spread: Array, seconds: float) -> float:
    """The density, over log time, of a chord's note coming this long after its first."""
    seconds, density = max(seconds, 0.008), 1e-300
    for part in spread:
        density += part.share * seconds / part.seconds * math.exp(-seconds / part.seconds)
    return math.log(density)
