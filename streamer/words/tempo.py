"""Fit a tempo curve with change points, section 3.7: steady stretches and even slopes, by dynamic programming."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.jit import Array

LEAST_SCATTER = 0.025
SCATTER_REACH = 8  # readings either side
# In squared scatters. Neighbouring readings err together, so these are far above what independent errors would ask.
CHANGE_COST, SLOPE_COST = 24.0, 8.0
SHORTEST_SLOPE, LONGEST_STRETCH = 4, 256


class Stretch(NamedTuple):
    """The readings from `start` to before `end`, and the fitted pace at the first and the last of them."""

    start: int
    end: int
    first: float
    last: float


def scatter(paces: Array) -> float:
    """How far the player usually strays from the tempo of the moment, as a standard deviation."""
    strays = np.abs(paces - _running_median(paces, SCATTER_REACH))
    return max(LEAST_SCATTER, float(np.quantile(strays, 0.68)))


def fit_tempo(paces: Array) -> list[Stretch]:
    """The least-squares stretches under `paces`, which are log seconds a beat, with a price on each change.

    A lone reading that stands out, as a fermata does, is ignored.
    """
    variance, paces = scatter(paces) ** 2, _running_median(paces, 1)
    sums = np.zeros((3, len(paces) + 1))
    sums[:, 1:] = np.cumsum([paces, paces * paces, paces * np.arange(len(paces))], axis=1)
    costs, last = np.zeros(len(paces) + 1), []
    for end in range(1, len(paces) + 1):
        starts = np.arange(max(0, end - LONGEST_STRETCH), end)
        count, (total, squares, moment) = end - starts, sums[:, end, None] - sums[:, starts]
        lean = moment - total * (starts + end - 1) / 2
        slope = 12 * lean / np.maximum(count**3 - count, 1)
        gain = np.maximum(slope * lean / variance - SLOPE_COST, 0) * (count >= SHORTEST_SLOPE)
        options = costs[starts] + (squares - total * total / count) / variance - gain + CHANGE_COST
        k = options.argmin()
        mean, half = total[k] / count[k], slope[k] * (count[k] - 1) / 2 if gain[k] else 0.0
        costs[end] = options[k]
        last.append(Stretch(int(starts[k]), end, float(mean - half), float(mean + half)))
    stretches = last[-1:]
    while stretches[-1].start:
        stretches.append(last[stretches[-1].start - 1])
    return stretches[::-1]


def _running_median(values: Array, reach: int) -> Array:
    return np.asarray(np.median(sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1), axis=1))
