"""From the network's vectors to the intervals in which each key is down: a semi-Markov CRF, decoded by Viterbi."""

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled
from streamer.piano.network import HOP, KEYS, RATE, SIZE, SOFT_PEDAL, load_network

# `struck` is false if the key was already down when the sound began, and `released` if it still is at the end.
INTERVAL = np.dtype(
    [("key", "i2"), ("onset", "f8"), ("offset", "f8"), ("velocity", "i2"), ("struck", "?"), ("released", "?")]
)
SILENCE = 1e-5  # a window with no louder sample is not worth the network's time


def hear_window(samples: Array) -> Array:
    """The intervals in a stretch of sound at RATE, in seconds from its start, by key and then by time.

    It is up to MOST_HOPS long. Many notes are missed unless its hops are 2 modulo 8, as they were in training.
    """
    if np.ptp(samples) < SILENCE:
        return np.empty(0, INTERVAL)
    network, count, found = load_network(), len(samples) // HOP + 1, [np.empty(0, INTERVAL)]
    for key, steps in zip(KEYS.tolist(), network.encode(samples), strict=True):
        if key == SOFT_PEDAL:
            continue
        frames = network.frames(steps)[:count]
        ends, starts, alone = np.split(network.scorer(frames), [SIZE, 2 * SIZE], axis=1)
        spans = best_spans(starts @ ends.T * SIZE**-0.5, alone[:, 0].copy())
        if len(spans):
            first, last = frames[spans[:, 0]], frames[spans[:, 1]]
            both = np.hstack([first, last, first * last])
            shifts, inside = np.split(network.timing(both), 2, axis=1)
            rows, times = np.empty(len(spans), INTERVAL), (spans + _mean_shift(shifts)) * HOP / RATE
            rows["key"], rows["onset"], rows["offset"] = key, times[:, 0], times.max(axis=1)
            rows["velocity"] = np.maximum(network.velocity(both).argmax(axis=1), 1)
            rows["struck"], rows["released"] = ((spans != [0, count - 1]) | (inside > 0)).T
            found.append(rows)
    return np.concatenate(found)


def warm_up() -> None:
    """Load the weights and the compiled code."""
    load_network()
    best_spans(np.zeros((1, 1), np.float32), np.zeros(1, np.float32))


@compiled
def best_spans(rates: Array, alone: Array) -> Array:
    """The first and last frames of the spans, which may touch, whose scores have the highest sum.

    A span scores `rates[first, last]` for each frame of its length. One of no length scores `alone[first]`.
    """
    count = len(alone)
    best, last = np.zeros(count + 1, np.float32), np.zeros(count, np.int64)
    for first in range(count - 1, -1, -1):
        top, last[first] = best[first + 1], first
        for end in range(first + 1, count):
            score = best[end] + rates[first, end] * np.float32(end - first)
            if score > top:
                top, last[first] = score, end
        best[first] = top + max(alone[first], np.float32(0))
    spans, found, at = np.empty((2 * count, 2), np.int64), 0, 0
    while at < count:
        if alone[at] > 0:
            spans[found, 0], spans[found, 1], found = at, at, found + 1
        if last[at] > at:
            spans[found, 0], spans[found, 1], found = at, last[at], found + 1
        at = max(last[at], at + 1)
    return spans[:found]


def _mean_shift(logits: Array) -> Array:
    """From the frame, in frames: the mean of a continuous Bernoulli distribution, less a half."""
    x = np.where(np.abs(logits) < 1e-3, 1e-3, logits).astype(np.float64)
    return np.asarray(np.clip((0.5 / np.tanh(x / 2) - 1 / x) / 0.99, -0.5, 0.5))
