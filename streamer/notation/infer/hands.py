"""Each note's staff, chosen with the whole phrase's rhythm in view, and alike wherever a figure comes again."""

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.figures import like_notes, mean_of_like

# In log odds:
_ENGINE_VOTE = 0.3
_SETTLED_VOTE = 4.0  # of a note in an earlier phrase, or one that the user placed
_MOST_SAY = 4.0  # that one note has among its like


def choose_staves(rows: NotationRows, lower: Array, settled: Array) -> Array:
    """For rows in score order, with the network's odds for the `lower` staff. `settled` rows keep theirs."""
    given = 2 * rows["staff"] - 3
    odds = np.where(settled, _SETTLED_VOTE * given, lower + _ENGINE_VOTE * given)
    shared = mean_of_like(np.tanh(odds / _MOST_SAY), like_notes(rows, transposed=False))
    return np.where(settled, rows["staff"], 1 + (shared > 0))
