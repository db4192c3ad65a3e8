"""A quick look for passages where the hands may cross rhythms, so that only those need the two-hand decoder."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array
from streamer.engines.voices.values import PLAIN, THREE_FOUR, TWO_THREE
from streamer.evidence.features import find_clusters

CROSSING_RATES = 1.2, 1.7  # notes of one hand to each of the other's, around 4:3 and 3:2
UNEVEN = 1.7  # the most that two intervals of an even line differ by
QUICKEST, SLOWEST = 0.07, 1.5  # seconds between a hand's notes
SPANS, SPANNED = 7, 5  # a rate is the median of this many overlapping spans, each of this many intervals
EVEN_SPANS, RATE_TOLERANCE = 0.15, 0.055  # in log units
LEAST_SIGNS, MARGIN = 2, 32  # a passage has this many signs, and reaches this many notes beyond them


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


def _periods(times: Array, at: Array) -> Array:
    """The usual seconds between a hand's notes around each of `at`, or NaN where it does not play evenly."""
    if len(times) < SPANNED + SPANS:
        return np.full(len(at), np.nan)
    spans = sliding_window_view(times[SPANNED:] - times[:-SPANNED], SPANS)
    usual = np.median(spans, axis=1)
    even = np.abs(np.log(spans / usual[:, None])).max(axis=1) < EVEN_SPANS
    window = (np.searchsorted(times, at) - (SPANNED + SPANS) // 2).clip(0, len(spans) - 1)
    near = (times[window] - usual[window] / 2 < at) & (at < times[window + SPANNED + SPANS - 1] + usual[window] / 2)
    return np.where(even[window] & near, usual[window] / SPANNED, np.nan)


def _lines(onset: Array, lower: Array) -> list[Array]:
    return [times[find_clusters(times).bounds[:-1]] for times in (onset[~lower], onset[lower])]


def steady_crossings(onset: Array, lower: Array) -> Array:
    """For each note, how the hands cross if both play evenly for a while.

    Their rates over a dozen notes tell 3 against 4 from 2 against 3, when single intervals are too loose to.
    """
    right, left = (_periods(times, onset) for times in _lines(onset, lower))
    miss = np.abs(np.abs(np.log(right / left))[:, None] - np.log([3 / 2, 4 / 3]))
    return np.select([miss[:, 0] < RATE_TOLERANCE, miss[:, 1] < RATE_TOLERANCE], [TWO_THREE, THREE_FOUR], PLAIN)


def runs(mask: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def suspect_passages(onset: Array, lower: Array) -> list[slice]:
    """Spans of notes. `lower` is a guess at which notes are the left hand's."""
    right, left = _lines(onset, lower)
    signs = np.searchsorted(onset, np.concatenate([_crossed_at(right, left), _crossed_at(left, right)]))
    near = np.zeros(len(onset), bool)
    for n in signs.tolist():
        near[max(0, n - MARGIN) : n + MARGIN] = True
    return [span for span in runs(near) if ((span.start <= signs) & (signs < span.stop)).sum() >= LEAST_SIGNS]
