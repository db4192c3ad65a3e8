"""Fit a tempo curve with change points, section 3.7: steady stretches and even slopes, by dynamic programming."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array

LEAST_SCATTER = 0.025
DOUBT = 4  # a scatter from this few readings is doubled, as it may be small by chance
SCATTER_REACH = 8  # readings either side
# In squared scatters. Neighbouring readings err together, so these are far above what independent errors would ask.
CHANGE_COST, SLOPE_COST = 24.0, 8.0
SHORTEST_SLOPE, LONGEST_STRETCH = 4, 256


class Stretch(NamedTuple):
    """The readings from `start` to before `end`, and the fitted pace at the start and at the end."""

    start: int
    end: int
    first: float
    last: float


def scatter(paces: Array) -> float:
    """How far the player usually strays from the tempo of the moment, as a standard deviation."""
    strays = np.abs(paces - _running_median(paces, SCATTER_REACH))
    return max(LEAST_SCATTER, float(np.quantile(strays, 0.68))) * (1 + DOUBT / len(paces))


def fit_tempo(paces: Array) -> list[Stretch]:
    """The least-squares stretches under `paces`, which are log seconds a beat, with a price on each change.

    A lone reading that stands out, as a fermata does, is ignored.
    """
    variance, paces = scatter(paces) ** 2, _running_median(paces, 1)
    sums = np.zeros((3, len(paces) + 1))
    sums[:, 1:] = np.cumsum([paces, paces * paces, paces * np.arange(len(paces))], axis=1)
    costs, reached, last = np.zeros(len(paces) + 1), np.full(len(paces) + 1, np.median(paces[:SHORTEST_SLOPE])), []
    for end in range(1, len(paces) + 1):
        starts = np.arange(max(0, end - LONGEST_STRETCH), end)
        count, (total, squares, moment) = end - starts, sums[:, end, None] - sums[:, starts]
        mean, before, too_short = total / count, reached[starts], np.where(count < SHORTEST_SLOPE, np.inf, 0)
        lean = moment - total * (starts + end - 1) / 2
        slope = 12 * lean / np.maximum(count**3 - count, 1)
        pull = moment - total * (starts - 1) - before * count * (count + 1) / 2
        onward = 6 * pull / (count * (count + 1) * (2 * count + 1))
        # Steady; sloping; or sloping on from where the stretch before ended, which has no more freedom than steady.
        misfits = (
            squares - total * mean,
            squares - total * mean - slope * lean + SLOPE_COST * variance + too_short,
            squares - before * (2 * total - count * before) - onward * pull + too_short,
        )
        options = costs[starts] + np.array(misfits) / variance + CHANGE_COST
        shape, k = divmod(int(options.argmin()), len(starts))
        half = shape * slope[k] * (count[k] - 1) / 2
        first, final = (before[k], before[k] + onward[k] * count[k]) if shape == 2 else (mean[k] - half, mean[k] + half)
        costs[end], reached[end] = options[shape, k], final
        last.append(Stretch(int(starts[k]), end, float(first), float(final)))
    stretches = last[-1:]
    while stretches[-1].start:
        stretches.append(last[stretches[-1].start - 1])
    return stretches[::-1]


def _running_median(values: Array, reach: int) -> Array:
    return np.asarray(np.median(sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1), axis=1))
