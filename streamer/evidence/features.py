"""What the networks see of a performance. Pitch enters mostly through intervals, so the key does not matter.

Notes struck almost together form a cluster, and the networks' recurrent layers take one step a cluster.
Clusters only shape the evidence: the decoder decides what is a chord.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.jit import compiled, compiled_for

PLAYED = np.dtype([("onset", "f8"), ("offset", "f8"), ("sustain", "f8"), ("pitch", "i8"), ("velocity", "i8")])
CLUSTER_GAP, CLUSTER_SPAN = 0.035, 0.09
HISTORY = 96  # notes that a causal feature may look back
LAGS = 16
PAST_FEATURES = 179


@compiled
def joins_cluster(onset: float, previous: float, cluster_start: float) -> bool:
    return onset - previous <= CLUSTER_GAP and onset - cluster_start <= CLUSTER_SPAN


@compiled
def _heads(onset: Array) -> Array:
    head = np.zeros(len(onset), np.int64)
    for n in range(1, len(onset)):
        head[n] = head[n - 1] if joins_cluster(onset[n], onset[n - 1], onset[head[n - 1]]) else n
    return head


def cluster_heads(onset: Array) -> Array:
    """For each note, the index of its cluster's first note."""
    return _heads(onset.copy())  # a field of a record array is strided, for which numba would compile again


class Clusters(NamedTuple):
    """For each note, its cluster's first note and its cluster. Cluster c holds notes `bounds[c]` to `bounds[c + 1]`."""

    heads: Array
    of_note: Array
    bounds: Array


def find_clusters(onset: Array) -> Clusters:
    heads = cluster_heads(onset)
    firsts, of_note = np.unique(heads, return_inverse=True)
    return Clusters(heads, of_note, np.append(firsts, len(onset)))


@compiled_for("int64(float32[::1], int64, float64, float64, float64, int64)")
def bins(row: Array, at: int, value: float, low: float, high: float, count: int) -> int:
    """Share `value` between the two nearest of `count` bins. Like `put`, returns the next free column."""
    place = min(max((value - low) / (high - low), 0.0), 1.0) * (count - 1)
    left = min(int(place), count - 2)
    row[at + left] += 1 - (place - left)
    row[at + left + 1] += place - left
    return at + count


@compiled_for("int64(float32[::1], int64, float64)")
def put(row: Array, at: int, value: float) -> int:
    row[at] = min(max(value, -3.0), 3.0)
    return at + 1


@compiled
def upper_median(values: Array) -> float:
    """For a few values. numba's sort takes seconds to compile."""
    for value in values:
        below = same = 0
        for other in values:
            below, same = below + (other < value), same + (other == value)
        if below <= len(values) // 2 < below + same:
            return float(value)
    return math.nan


@compiled
def octaves(seconds: float) -> float:
    return math.log2(max(seconds, 0.004))


@compiled
def likeness(pitch: Array, a: int, a_end: int, b: int, b_end: int) -> float:
    """How alike two clusters' pitches are, from 0 to 1. An octave apart counts half."""
    shared = 0.0
    for i in range(a, a_end):
        best = 0.0
        for j in range(b, b_end):
            apart = pitch[i] - pitch[j]
            best = max(best, 1.0 if apart == 0 else 0.5 if apart % 12 == 0 else 0.0)
        shared += best
    return shared / max(a_end - a, b_end - b)


@compiled
def _past_timing(row: Array, at: int, onset: Array, n: int, starts: Array, known: int) -> int:
    at = put(row, at, 1.0 * (known == 1))
    at = put(row, at, 1.0 * (starts[0] == n))
    if n > 0:
        bins(row, at, octaves(onset[n] - onset[n - 1]), -8, -1, 10)
    at += 10
    if known > 1:
        gaps = np.empty(min(known - 1, 9))
        for k in range(len(gaps)):
            gaps[k] = octaves(onset[starts[k]] - onset[starts[k + 1]])
        usual = upper_median(gaps)
        last = gaps[min(1, len(gaps) - 1)]
        free = bins(row, at, gaps[0], -4.8, 2.2, 18)
        free = bins(row, free, gaps[0] - last, -3, 3, 25)
        free = bins(row, free, gaps[0] - usual, -2, 3, 19)
        free = put(row, free, 2 * (gaps[0] - last))
        free = put(row, free, 2 * (gaps[0] - usual))
        put(row, free, (gaps[0] + 2) / 1.5)
    return at + 65


@compiled
def _past_harmony(row: Array, at: int, onset: Array, pitch: Array, n: int, head: int, oldest: int, bass: int) -> int:
    """Recent pitch classes above the bass, at two memories, and how new this cluster's are."""
    for memory in (0.5, 4.0):
        total = 0.3
        for j in range(oldest, head):
            weight = math.exp((onset[j] - onset[head - 1]) / memory)
            row[at + (pitch[j] - bass) % 12] += weight
            total += weight
        for k in range(at, at + 12):
            row[k] *= 3 / total
        for j in range(head, n + 1):
            row[at + 12] += row[at + (pitch[j] - bass) % 12] / (n + 1 - head)
        at += 13
    for j in range(head, n + 1):
        row[at + (pitch[j] - bass) % 12] = 1.0
    return at + 12


@compiled
def _past_touch(row: Array, at: int, notes: PlayedNotes, n: int, starts: Array, known: int, oldest: int) -> int:
    """Loudness, register and what is still held, against the notes before."""
    now, head, note = notes[n].onset, starts[0], notes[n]
    weight, velocity, pitch = 0.01, 0.01 * note.velocity, 0.01 * note.pitch
    held, pedalled, lowest_held, highest_held, released = 0, 0, note.pitch, note.pitch, now - 9.0
    for j in range(oldest, head):
        share = math.exp((notes[j].onset - notes[head - 1].onset) / 2)
        weight, velocity, pitch = weight + share, velocity + share * notes[j].velocity, pitch + share * notes[j].pitch
        if notes[j].offset > now:
            held += 1
            lowest_held, highest_held = min(lowest_held, notes[j].pitch), max(highest_held, notes[j].pitch)
        else:
            pedalled += notes[j].sustain > now
        if j >= starts[1]:
            released = max(released, min(notes[j].offset, now))
    loudest = 0
    for j in range(head, n + 1):
        loudest = max(loudest, notes[j].velocity)
    at = put(row, at, (note.velocity - 64) / 30)
    at = put(row, at, (note.velocity - velocity / weight) / 12)
    at = put(row, at, (loudest - velocity / weight) / 12)
    at = put(row, at, (note.pitch - pitch / weight) / 10)
    at = put(row, at, math.log1p(held))
    at = put(row, at, math.log1p(pedalled) / 2)
    at = put(row, at, (note.pitch - lowest_held) / 12)
    at = put(row, at, (highest_held - note.pitch) / 12)
    return put(row, at, 2 * (now - released) / (now - notes[starts[1]].onset + 0.01) if known > 1 else 0.0)


@compiled
def _past_pitch(row: Array, at: int, pitch: Array, n: int, starts: Array, known: int, oldest: int) -> int:
    head = starts[0]
    low, high = pitch[head : n + 1].min(), pitch[head : n + 1].max()
    at = bins(row, at, 1.0 * pitch[n], 30, 96, 9)
    at = bins(row, at, n + 1.0 - head, 1, 5, 4)
    for value in ((low - 55) / 15, (high - 70) / 15, (pitch[n] - low) / 12, (high - pitch[n]) / 12):
        at = put(row, at, value)
    if known > 1:
        before = pitch[starts[1] : head]
        nearest = before[np.abs(before - pitch[n]).argmin()]
        leap = high - before.max()
        free = bins(row, at, math.copysign(math.sqrt(abs(leap)), leap), -3.5, 3.5, 11)
        free = bins(row, free, math.sqrt(abs(pitch[n] - nearest)), 0, 4, 7)
        free = put(row, free, (low - before.min()) / 8)
        free = put(row, free, (pitch[n] - pitch[n - 1]) / 8)
        free = put(row, free, (low - pitch[starts[min(4, known - 1)] : head].min()) / 8)
        free = put(row, free, (low - pitch[max(oldest, starts[known - 1]) : head].min()) / 8)
    at += 22
    for k in range(1, known):
        row[at + k - 1] = likeness(pitch, head, n + 1, starts[k], starts[k - 1])
    return at + LAGS


@compiled
def past_features(notes: PlayedNotes, heads: Array, first: int, end: int) -> Array:
    """Features of notes `first` to `end`, each from what was known when it was struck."""
    rows = np.zeros((end - first, PAST_FEATURES), np.float32)
    onset, pitch = notes["onset"], notes["pitch"]
    starts = np.zeros(LAGS + 1, np.int64)  # this cluster's first note, then those of the clusters before
    for n in range(first, end):
        oldest = max(0, n - HISTORY)
        starts[:], known = max(heads[n], oldest), 1
        while known <= LAGS and starts[known - 1] > oldest:
            starts[known] = max(heads[starts[known - 1] - 1], oldest)
            known += 1
        row = rows[n - first]
        at = _past_timing(row, 0, onset, n, starts, known)
        at = _past_harmony(row, at, onset, pitch, n, starts[0], oldest, pitch[starts[0] : n + 1].min())
        at = _past_touch(row, at, notes, n, starts, known, oldest)
        _past_pitch(row, at, pitch, n, starts, known, oldest)
    return rows
