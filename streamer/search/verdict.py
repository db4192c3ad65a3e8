"""From the costs of a search to the chance that each tune is the one meant.

How well the best tune fits says little, as a poor singer fits every tune badly. Its lead over the tunes that fit by
chance says more. benchmarks/verdict.py fits the weights, in libraries that hold the right tune half of the time.
"""

import math

import numpy as np

from streamer.arrays import Array
from streamer.search.lattice import SURENESS, Lattice

CHANCE_RANKS = 10, 20  # the tunes before these may be copies of the best
FEWEST_TUNES, MOST_TUNES = 8, 30_000  # to judge chance by; and that the weights have met
WEIGHTS = -6.061, -0.2872, 0.2061, 1.126, 0.6657, 1.235
WEIGHTS_AMONG_FEW = -8.256, 0.417, -0.5059, 3.375, -0.756, 0


def scores_of(costs: Array, lattice: Lattice) -> Array:
    """For each tune's cost. Copies of a tune score alike."""
    log_odds = np.dot(
        WEIGHTS if len(costs) >= FEWEST_TUNES else WEIGHTS_AMONG_FEW, clues_of(costs, lattice, len(costs))
    )
    costs = _finite(costs, lattice)
    return np.asarray(np.exp(-np.logaddexp(0, -log_odds) - SURENESS * (costs - costs.min())))


def is_found(score: float) -> bool:
    return score >= 0.5


def clues_of(costs: Array, lattice: Lattice, count: int) -> tuple[float, ...]:
    """What the weights multiply. `costs` hold at least the best twenty of `count` tunes."""
    first, end = CHANCE_RANKS
    best = np.sort(_finite(costs, lattice))[:end]
    lead = best[min(count // 3, first) :].mean() - best[0] if count >= FEWEST_TUNES else 0.0
    return 1, lattice.nothing, best[0], math.log1p(_unsteadiness(lattice)), math.log(min(count, MOST_TUNES)), lead


def _finite(costs: Array, lattice: Lattice) -> Array:
    """A tune that is too short for any path costs infinity."""
    return np.minimum(costs, lattice.nothing + 100, dtype=float)


def _unsteadiness(lattice: Lattice) -> float:
    """What the query would cost against its own notes. A clear singer should fit the right tune closely."""
    costs = {int(lattice.segments["first"].min()): 0.0}
    for first, last, cost in lattice.segments[["first", "last", "cost"]].tolist():
        costs[last] = min(costs.get(last, lattice.nothing), costs.get(first, lattice.nothing) + cost)
    return costs[max(costs)]
