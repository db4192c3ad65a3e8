"""A quick look for passages where the hands may cross rhythms, so that only those need the two-hand decoder."""

import numpy as np

from streamer.evidence.features import find_clusters
from streamer.jit import Array

CROSSING_RATES = 1.2, 1.7  # notes of one hand to each of the other's, around 4:3 and 3:2
UNEVEN = 1.7  # the most that two intervals of an even line differ by
QUICKEST, SLOWEST = 0.07, 1.5  # seconds between a hand's notes
LEAST_SIGNS, MARGIN = 2, 24  # a passage has this many signs, and reaches this many notes beyond them


def _crossed_at(slow: Array, quick: Array) -> Array:
    """The middle times of those three even notes of `slow` that an even line of `quick` crosses."""
    if len(slow) < 3 or len(quick) < 4:
        return slow[:0]
    gaps, quick_gaps = np.diff(slow), np.diff(quick)
    rate = np.interp(slow, quick, np.arange(len(quick)))
    rate = (rate[2:] - rate[:-2]) / 2
    around = quick_gaps[(np.searchsorted(quick, slow[1:-1])[:, None] + np.arange(-2, 1)).clip(0, len(quick_gaps) - 1)]
    pairs = np.column_stack([gaps[:-1], gaps[1:]])
    signs = (CROSSING_RATES[0] < rate) & (rate < CROSSING_RATES[1])
    for line in (pairs, around):
        mean = line.mean(axis=1)
        signs &= (line.max(axis=1) < UNEVEN * line.min(axis=1)) & (mean > QUICKEST) & (mean < SLOWEST)
    return np.asarray(slow[1:-1][signs])


def runs(mask: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def suspect_passages(onset: Array, lower: Array) -> list[slice]:
    """Spans of notes. `lower` is a guess at which notes are the left hand's."""
    right, left = (times[find_clusters(times).bounds[:-1]] for times in (onset[~lower], onset[lower]))
    signs = np.searchsorted(onset, np.concatenate([_crossed_at(right, left), _crossed_at(left, right)]))
    near = np.zeros(len(onset), bool)
    for n in signs.tolist():
        near[max(0, n - MARGIN) : n + MARGIN] = True
    return [span for span in runs(near) if ((span.start <= signs) & (signs < span.stop)).sum() >= LEAST_SIGNS]
