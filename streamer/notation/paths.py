"""The best run of choices when changing one's mind has a price: used for key signatures and clefs."""

import numpy as np

from streamer.jit import Array


def best_path(scores: Array, change_cost: float) -> list[int]:
    """The column for each row of `scores` that maximises their sum, less `change_cost` for each change (Viterbi)."""
    totals = np.array(scores, dtype=np.float64)
    for row in range(1, len(totals)):
        totals[row] += np.maximum(totals[row - 1], totals[row - 1].max() - change_cost)
    path = [int(totals[-1].argmax())]
    for earlier in totals[-2::-1]:
        path.append(path[-1] if earlier[path[-1]] >= earlier.max() - change_cost else int(earlier.argmax()))
    return path[::-1]
