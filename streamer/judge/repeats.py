"""Where else in the take the same notes were played, and how their timing compares.

A stall seldom comes twice at one place, so a passage's other playing shows how long its steps are meant to be.
"""

import math

import numpy as np

from streamer.arrays import Array, OnsetRows
from streamer.evidence.features import bins, put
from streamer.jit import compiled

TWINS, FEATURES_OF_TWIN = 2, 18
REPEAT_FEATURES = TWINS * FEATURES_OF_TWIN + 4
NEAREST, FURTHEST = 3, 320  # onsets from an onset to its twin
SIDE = 5  # onsets that are compared on each side of the gap
COMPARED_GAPS = 60  # either side, for how usual a gap is


@compiled
def _alike(onsets: OnsetRows, classes: Array, c: int, d: int) -> float:
    """From 0 to 1. A passage that comes again at another pitch gets half."""
    leap = c > 0 and d > 0 and abs(onsets[c].top - onsets[c - 1].top - onsets[d].top + onsets[d - 1].top) <= 1
    return float(0.5 * leap + 0.3 * (onsets[c].top == onsets[d].top) + 0.2 * (classes[c] == classes[d]))


@compiled
def find_twins(onsets: OnsetRows, classes: Array) -> tuple[Array, Array]:
    """For each onset, the two others with the most alike notes around them, and how alike before and after.

    `classes` has a number for each set of pitch classes.
    """
    count = len(onsets)
    twins, likeness, sums = np.zeros((count, TWINS), np.int64), np.zeros((count, TWINS, 2)), np.zeros(count + 1)
    for lag in range(NEAREST, min(count, FURTHEST)):
        for c in range(count - lag):
            sums[c + 1] = sums[c] + _alike(onsets, classes, c, c + lag)
        for c in range(count - lag):
            before = (sums[c] - sums[max(0, c - SIDE)]) / SIDE
            after = (sums[min(count - lag, c + SIDE)] - sums[c]) / SIDE
            for own, other in ((c, c + lag), (c + lag, c)):
                best = likeness[own]
                if other and before + after > best[1, 0] + best[1, 1] + 1e-6:
                    rank = int(before + after <= best[0, 0] + best[0, 1] + 1e-6)
                    if not rank:
                        twins[own, 1], best[1, 0], best[1, 1] = twins[own, 0], best[0, 0], best[0, 1]
                    twins[own, rank], best[rank, 0], best[rank, 1] = other, before, after
    return twins, likeness


@compiled
def repeat_features(times: Array, twins: Array, likeness: Array) -> Array:
    """For each twin: how alike it is, where, and how its gaps compare. Then how usual the onset's gaps are."""
    count = len(times)
    rows, gaps = np.zeros((count, REPEAT_FEATURES), np.float32), np.zeros(count + 1)
    for c in range(1, count):
        gaps[c] = math.log(times[c] - times[c - 1] + 0.03)
    for c in range(1, count):
        row = rows[c]
        for k in range(TWINS):
            twin, at, trust = twins[c, k], k * FEATURES_OF_TWIN, (likeness[c, k, 0] + likeness[c, k, 1]) ** 2 / 2
            end = bins(row, at, gaps[c] - gaps[twin], -1.2, 1.2, 9)
            end = put(row, end, gaps[c + 1] - gaps[twin + 1] if max(c, twin) + 1 < count else 0.0)
            end = put(row, end, gaps[c - 1] - gaps[twin - 1] if min(c, twin) > 1 else 0.0)
            for slip in (0, 1, 2):
                end = put(row, end, 1.0 * (abs(twin - twins[c - 1, k] - 1) == slip))
            end = put(row, end, 0.5 if twin > c else -0.5)
            end = put(row, end, math.log(abs(twin - c) + 1.0) / 2 - 1.5)
            for j in range(at, end):
                row[j] *= trust
            put(row, put(row, end, 3 * likeness[c, k, 0] - 1.5), 3 * likeness[c, k, 1] - 1.5)
        single = with_last = with_next = known = 0.0
        for d in range(max(1, c - COMPARED_GAPS), min(count, c + COMPARED_GAPS)):
            known += 1
            if d != c and abs(gaps[c] - gaps[d]) < 0.13:
                single += 1
                with_last += abs(gaps[c - 1] - gaps[d - 1]) < 0.16
                with_next += abs(gaps[c + 1] - gaps[d + 1]) < 0.16
        at = put(row, TWINS * FEATURES_OF_TWIN, math.log(known + 1) / 2 - 1.5)
        for found in (single, with_last, with_next):
            at = put(row, at, math.log((found + 0.3) / (known + 1)) / 2 + 1)
    return rows
