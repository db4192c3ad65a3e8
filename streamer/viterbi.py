"""The best run of choices when changing one's mind has a price."""

import numpy as np

from streamer.arrays import Array


def best_path(scores: Array, costs: Array) -> list[int]:
    """The column for each row of `scores` that maximises their sum, less `costs[to, from]` between rows (Viterbi)."""
    totals = np.array(scores, dtype=np.float64)
    for row in range(1, len(totals)):
        totals[row] += (totals[row - 1] - costs).max(axis=1)
    path = [int(totals[-1].argmax())]
    for earlier in totals[-2::-1]:
        path.append(int((earlier - costs[path[-1]]).argmax()))
    return path[::-1]
