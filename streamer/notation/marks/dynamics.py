"""Dynamics and hairpins from velocities, on the scale of the player's own range in the piece."""

from itertools import groupby

import numpy as np

from streamer.arrays import Array
from streamer.notation.marks.touch import Touch
from streamer.viterbi import best_path

# In half of the player's range, from its middle:
_LEVELS = {"pp": -1.9, "p": -0.9, "mp": -0.3, "mf": 0.3, "f": 0.9, "ff": 1.9}
_LEAST_RANGE = 12.0  # of velocity; bars that differ by less were meant alike
_USUAL_RANGE = 26.0  # a narrower one does not reach from p to f
_LEAST_CHANGE, _FEWEST_CHORDS = 10.0, 4  # for a new level
_CHANGE_COST = 1.3  # in bars that are a whole unit off
_MIDDLE_COST = 0.06  # for each bar of mp or mf, which editions seldom need
_HAIRPIN_BARS, _HAIRPIN_CHORDS, _STRAIGHTNESS = (1, 4), 5, 0.75


def find_dynamics(touch: Touch) -> tuple[dict[int, str], list[tuple[int, int, bool]]]:
    """The level that starts at some rows, and hairpins: from a row up to another, and whether it grows."""
    rows = touch.rows[touch.firsts]
    loudness = np.maximum.reduceat(touch.rows["velocity"], touch.firsts).astype(float)
    _, starts, bar_of = np.unique(rows["tick"] - rows["position"], return_index=True, return_inverse=True)
    sizes = np.bincount(bar_of)
    bars = np.bincount(bar_of, loudness) / sizes
    low, high = np.quantile(bars[bar_of], [0.07, 0.93])
    scatter = np.median(np.abs(np.diff(loudness))) / np.sqrt(np.median(sizes)) if len(loudness) > 1 else 0
    if high - low < max(_LEAST_RANGE, 5 * scatter):
        return {}, []
    scaled = (bars - (low + high) / 2) / (max(high - low, _USUAL_RANGE) / 2)
    heights = np.array(list(_LEVELS.values()))
    misfits = (scaled[:, None] - heights) ** 2 + _MIDDLE_COST * (np.abs(heights) < 0.5)
    path = best_path(-misfits * np.minimum(1, sizes / 3)[:, None], _CHANGE_COST * (1 - np.eye(len(heights))))
    levels, hairpins, before = dict[int, str](), list[tuple[int, int, bool]](), np.arange(0)
    for level, run in groupby(range(len(bars)), path.__getitem__):
        own = np.flatnonzero(np.isin(bar_of, list(run)))
        at = own[0]
        if len(before):
            change = loudness[own].mean() - loudness[before].mean()
            if (
                len(own) < _FEWEST_CHORDS
                or abs(change) < _LEAST_CHANGE
                or list(_LEVELS)[level] == [*levels.values()][-1]
            ):
                before = np.append(before, own)
                continue
            both = np.append(before, own)
            at, start = _turn(loudness, touch.ticks, both, own[0], starts, int(rows["bar"][at]))
            if start is not None:
                hairpins.append((int(touch.firsts[start]), int(touch.firsts[at]), bool(change > 0)))
            own = both[both >= at]
        levels[int(touch.firsts[at])], before = list(_LEVELS)[level], own
    return (levels, hairpins) if len(levels) > 1 else ({}, [])


def _turn(loudness: Array, ticks: Array, chords: Array, near: int, starts: Array, bar: int) -> tuple[int, int | None]:
    """The chord at which a new level is reached, and the one from which it was approached evenly, if it was."""
    chords = chords[np.abs(ticks[chords] - ticks[near]) <= _HAIRPIN_BARS[1] * bar]
    tick, level = ticks[chords], loudness[chords] - loudness[chords].mean()

    def fit(shape: Array) -> float:
        shape = shape - shape.mean()
        return float((shape @ level) ** 2 / (shape @ shape + 1e-9))

    steps = [at for at in chords[1:] if abs(ticks[at] - ticks[near]) <= bar] or [near]
    step = max(steps, key=lambda at: fit(1.0 * (tick >= ticks[at])) * (1.05 if at in starts else 1))
    edges = np.union1d(np.intersect1d(starts, chords), chords[[0, -1]])
    slopes = [
        (fit(np.clip(tick, ticks[start], ticks[end])), int(end), int(start))
        for start in edges[edges <= near]
        for end in edges[edges >= near]
        if _HAIRPIN_BARS[0] * bar <= ticks[end] - ticks[start] and end - start >= _HAIRPIN_CHORDS
    ]
    merit, end, start = max(slopes, default=(0.0, 0, 0))
    if merit > 1.05 * fit(1.0 * (tick >= ticks[step])) and _is_even(ticks[start : end + 1], loudness[start : end + 1]):
        return end, start
    return int(step), None


def _is_even(ticks: Array, loudness: Array) -> bool:
    return bool(np.ptp(loudness) and abs(np.corrcoef(ticks, loudness)[0, 1]) >= _STRAIGHTNESS)
