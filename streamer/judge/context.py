"""What the judge sees of each onset under one pulse: its gaps in beats, and what lies a beat or some bars away.

With these laid out for it, the network never has to count.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, OnsetRows
from streamer.evidence.features import bins, octaves, put
from streamer.jit import compiled
from streamer.judge.families import FAMILIES
from streamer.judge.onsets import Onsets
from streamer.judge.pulses import UNIT, Pulse, gaps_in_units

BEAT_FEATURES, LIKENESS_FEATURES, WINDOW_FEATURES, TEMPO_BINS = 78, 12, 9, 10
LAGS, WINDOWS = 5, 3  # a beat, part of a bar, and one, two and four bars; the first three are windows too
TWIN_FEATURES = 17
CONTEXT_FEATURES = BEAT_FEATURES + LAGS * LIKENESS_FEATURES + WINDOWS * WINDOW_FEATURES + TWIN_FEATURES
POOLED_ONSETS = 16  # either side
_TRIADS = np.array([np.roll(np.isin(range(12), (0, third, 7)), root) for third in (3, 4) for root in range(12)], float)


class Context(NamedTuple):
    """A row for each onset."""

    features: Array
    gaps: Array  # beats since the onset before


@compiled
def _in_beats(onsets: OnsetRows, gaps: Array, log_beat: Array) -> Array:
    rows = np.zeros((len(gaps), BEAT_FEATURES), np.float32)
    for c in range(len(gaps)):
        row = rows[c]
        at = bins(row, 0, log_beat[c], -1.7, 1.0, TEMPO_BINS)
        for n in (c, c + 1):
            if 0 < n < len(gaps):
                free = bins(row, at, octaves(gaps[n]), -3.5, 3.0, 20)
                for parts in (1, 2, 3, 4):
                    free = put(row, free, math.cos(2 * math.pi * parts * gaps[n]) / (1 + (parts * gaps[n] / 8) ** 2))
            at += 24
        if c > 1:
            bins(row, at, octaves(gaps[c] + gaps[c - 1]), -2.0, 2.0, 5)
        if c + 2 < len(gaps):
            bins(row, at + 5, octaves(gaps[c + 1] + gaps[c + 2]), -2.0, 2.0, 5)
        at = bins(row, at + 10, octaves(onsets[c].top_held) - log_beat[c] / math.log(2), -2.0, 2.0, 5)
        bins(row, at, octaves(onsets[c].bass_held) - log_beat[c] / math.log(2), -2.0, 2.0, 5)
    return rows


@compiled
def _twin_gaps(gaps: Array, twins: Array, trust: Array) -> Array:
    """The gap in beats where the same notes were played another time."""
    rows = np.zeros((len(gaps), TWIN_FEATURES), np.float32)
    for c in range(1, len(gaps)):
        bins(rows[c], 0, octaves(gaps[twins[c]]), -3.0, 2.33, TWIN_FEATURES)
        for k in range(TWIN_FEATURES):
            rows[c, k] *= 2 * trust[c]
    return rows


@compiled
def _compare(onsets: OnsetRows, chroma: Array, gaps: Array, c: int, d: int) -> tuple[float, float, float]:
    """How alike two onsets are in rhythm, in contour and in pitch."""
    rhythm = contour = 0.0
    for shift in (0, 1):
        a, b = c + shift, d + shift
        if min(a, b) > 0 and max(a, b) < len(gaps):
            rhythm += 0.5 / (1 + (5 * (gaps[a] - gaps[b]) / (gaps[a] + gaps[b] + 1e-9)) ** 2)
            contour += 0.3 / (1 + abs(onsets[a].top - onsets[a - 1].top - onsets[b].top + onsets[b - 1].top) / 2)
            contour += 0.2 / (1 + abs(onsets[a].bass - onsets[a - 1].bass - onsets[b].bass + onsets[b - 1].bass) / 3)
    shared, either = 0.0, 0.0
    for k in range(12):
        shared, either = shared + chroma[c, k] * chroma[d, k], either + max(chroma[c, k], chroma[d, k])
    return rhythm, contour, 0.6 * shared / either + 0.4 * (onsets[c].top == onsets[d].top)


@compiled
def _likeness(onsets: OnsetRows, chroma: Array, gaps: Array, places: Array, lag: float, reach: float) -> Array:
    """The best match within `reach` of `lag` later and `lag` earlier, or -0.5 beyond the ends, and their local mean."""
    count = len(gaps)
    rows, sums = np.zeros((count, LIKENESS_FEATURES), np.float32), np.zeros((count + 1, 5))
    for side in (0, 1):
        first = 0
        for c in range(count):
            target, best = places[c] + (1 - 2 * side) * lag, -1.0
            while first < count and places[first] < target - 2 * reach:
                first += 1
            if first == count or target < -2 * reach:
                rows[c, 4 * side] = -0.5
            for d in range(first, count):
                if places[d] > target + 2 * reach:
                    break
                near = 1 / (1 + ((places[d] - target) / (reach + 1e-9)) ** 4)
                rhythm, contour, pitch = _compare(onsets, chroma, gaps, c, d)
                if d != c and near * (1 + rhythm + contour + pitch) > best:
                    best = near * (1 + rhythm + contour + pitch)
                    for k, value in enumerate((1.0, rhythm, contour, pitch)):
                        rows[c, 4 * side + k] = near * value
    for c in range(count):
        for k in range(5):
            sums[c + 1, k] = sums[c, k] + (rows[c, 0] >= 0) * (rows[c, k] if k < 4 else 1.0)
    for c in range(count):
        start, end = max(0, c - POOLED_ONSETS), min(count, c + POOLED_ONSETS)
        known = sums[end, 4] - sums[start, 4]
        for k in range(4):
            rows[c, 8 + k] = 4 * (sums[end, k] - sums[start, k] - 0.5 * known) / (known + 2)
    return rows


@compiled
def _windows(onsets: OnsetRows, chroma: Array, places: Array, length: float) -> Array:
    """How the stretch of `length` that starts at each onset differs from the one that ends there."""
    count = len(places)
    rows, harmony = np.zeros((count, WINDOW_FEATURES), np.float32), np.zeros((2, 12))
    for c in range(count):
        harmony[:], row, at = 0.0, rows[c], 0
        longest = loudest = 0.0
        for side in (0, 1):
            d, bass = c - side, onsets[c].bass + 12
            while 0 <= d < count and abs(places[d] - places[c]) < length * (0.92 + 0.16 * side) and abs(d - c) < 32:
                for k in range(12):
                    harmony[side, k] += chroma[d, k] * (0.2 + min(onsets[d].top_held, 1.0))
                if d != c:
                    bass, longest = min(bass, onsets[d].bass), max(longest, onsets[d].top_held)
                    loudest = max(loudest, onsets[d].loudest)
                d += 1 - 2 * side
            triad = 0.0
            for chord in _TRIADS:
                inside = 0.0
                for k in range(12):
                    inside += chord[k] * harmony[side, k]
                triad = max(triad, inside)
            at = put(row, at, math.tanh((bass - onsets[c].bass) / 4))
            at = put(row, at, 4 * (triad + 0.075) / (harmony[side].sum() + 0.1) - 3)
            at = put(row, at, math.log1p(abs(d - c) - side) - 1)
        both, after, before = 0.0, 1e-6, 1e-6
        for k in range(12):
            both += harmony[0, k] * harmony[1, k]
            after, before = after + harmony[0, k] ** 2, before + harmony[1, k] ** 2
        at = put(row, at, 1.5 - 3 * both / math.sqrt(after * before))
        at = put(row, at, math.tanh(octaves(onsets[c].top_held) - octaves(longest)))
        put(row, at, math.tanh((onsets[c].loudest - loudest) / 12))
    return rows


def context_describer(onsets: Onsets, curves: Sequence[Array]) -> Callable[[Pulse], Context]:
    """Many pulses share a beat or a bar, whose features are worked out once."""
    gaps = [gaps_in_units(onsets.rows["time"], curve) * UNIT for curve in curves]
    places, usual_gaps = [np.cumsum(each) for each in gaps], [float(np.median(each)) for each in gaps]

    @functools.cache
    def at_beat(curve: int, beat: int) -> Array:
        return _in_beats(onsets.rows, gaps[curve] / beat, curves[curve] + math.log(beat / UNIT))

    @functools.cache
    def at_twin(curve: int, beat: int) -> Array:
        return _twin_gaps(gaps[curve] / beat, onsets.twins, onsets.twin_trust)

    @functools.cache
    def likeness(curve: int, lag: float) -> Array:
        reach = 0.07 * lag**0.6 * usual_gaps[curve] ** 0.4 + 0.025 * lag
        return _likeness(onsets.rows, onsets.chroma, gaps[curve], places[curve], lag, reach)

    @functools.cache
    def window(curve: int, length: float) -> Array:
        return _windows(onsets.rows, onsets.chroma, places[curve], length)

    def describe(pulse: Pulse) -> Context:
        curve, beat, family, _ = pulse
        beats = FAMILIES[family].metre.beats
        part_of_bar = {2: 0.5, 3: 2}.get(beats, beats // 2)
        lags = [float(beat * times) for times in (1, part_of_bar, beats, 2 * beats, 4 * beats)]
        likenesses = [likeness(curve, lag) for lag in lags]
        windows = [window(curve, lag) for lag in lags[:WINDOWS]]
        return Context(
            np.hstack([at_beat(curve, beat), *likenesses, *windows, at_twin(curve, beat)]), gaps[curve] / beat
        )

    return describe
