"""Sums and maxima over all paths through the slots of the bar: a linear-chain conditional random field.

A path gives each onset a slot. Its score adds, for each onset, a term for the slot, a term for the step to it, and a
fixed term for that step from the slot before. Steps are counted modulo the bar, and each comes in two kinds:

- A timed step takes as many whole bars as fit the gap best.
- An untimed step takes the shortest way, however long the gap. It is a stall, or a jump to where the player resumes.
"""

import math

import numpy as np

from streamer.arrays import Array
from streamer.jit import vectorised
from streamer.judge.families import BAR_SLOTS, BEAT_SLOTS, SLOTS

SOFTENING = 0.12  # beats; added to a step and its gap before they are compared, as short ones are less exact
TIMING_TERMS = 4
OUTPUTS = 3 * SLOTS + TIMING_TERMS  # for each row: slots, timed steps, untimed steps, and weights of the timing terms
_LOG_GAPS = np.arange(math.log(SOFTENING), math.log(40), 0.01)
_NEGLIGIBLE, _HOPELESS = np.float32(1e-14), np.float32(32)  # a share, and nats behind the best


def timing_error(gaps: Array, beats: Array) -> Array:
    """How much longer a gap was than its step, in log units."""
    return np.asarray(np.log((gaps + SOFTENING) / (beats + SOFTENING)))


def _timing_tables() -> tuple[Array, Array]:
    """By family, gap and step: the timed step's whole length in slots, and the terms for how badly it fits."""
    bars, beats = BAR_SLOTS[:, None, None, None], BEAT_SLOTS[:, None, None, None]
    lengths = np.arange(SLOTS)[:, None] + np.arange(5) * bars
    errors = _LOG_GAPS[:, None, None] - np.log(lengths / beats + SOFTENING)
    whole_bars = np.abs(errors).argmin(axis=3)
    error = np.take_along_axis(errors, whole_bars[..., None], 3)[..., 0]
    terms = np.log1p((error / 0.07) ** 2), 4 * error.clip(0, 2), 4 * (-error).clip(0, 2), 2.0 * (whole_bars > 0)
    return np.arange(SLOTS) + whole_bars * bars[..., 0], -np.stack(terms, axis=2).astype(np.float32)


TIMED_SLOTS, TIMING = _timing_tables()


def gap_bins(gaps: Array) -> Array:
    """Indices into `TIMED_SLOTS` and `TIMING`, for gaps in beats."""
    return np.asarray(np.rint((np.log(gaps + SOFTENING) - _LOG_GAPS[0]) / 0.01).clip(0, len(_LOG_GAPS) - 1), np.int64)


@vectorised
def forward(slots: Array, steps: Array, moves: Array, size: int, shares: Array, gains: Array) -> None:
    """Write each onset's forward `shares` of the slots, and the factor by which the sum over paths `gains` there.

    The terms are exponentiated. `slots` and `steps` have a row for each onset; `moves` is by slot and step.
    """
    ahead = np.zeros(2 * SLOTS, np.float32)
    for n in range(len(slots)):
        step, share = steps[n], shares[n]
        ahead[:size], ahead[size:] = n == 0, 0
        for p in range(size if n else 0):
            weight, move, out = shares[n - 1, p], moves[p], ahead[p:]
            if weight > _NEGLIGIBLE:
                for d in range(size):
                    out[d] += weight * move[d] * step[d]
        total = np.float32(0)
        for p in range(size):
            share[p] = (ahead[p] + ahead[p + size] + _NEGLIGIBLE) * slots[n, p]
            total += share[p]
        for p in range(size):
            share[p] /= total
        gains[n] = total


@vectorised
def backward(slots: Array, steps: Array, moves: Array, size: int, shares: Array, gains: Array) -> tuple[Array, Array]:
    """Turn forward `shares` into each slot's posterior. Returns those of the steps, and the expected use of `moves`."""
    taken, used = np.zeros((len(slots), SLOTS), np.float32), np.zeros((SLOTS, SLOTS), np.float32)
    later, ahead = np.ones(SLOTS, np.float32), np.zeros(2 * SLOTS, np.float32)
    for n in range(len(slots) - 1, -1, -1):
        for p in range(size):
            ahead[p] = ahead[p + size] = later[p] * slots[n, p] / gains[n]
            shares[n, p] *= later[p]
        step, take = steps[n], taken[n]
        for p in range(size if n else 0):
            weight, move, use, target, total = shares[n - 1, p], moves[p], used[p], ahead[p:], np.float32(0)
            for d in range(size if weight > _NEGLIGIBLE else 0):
                term = move[d] * step[d] * target[d]
                total += term
                take[d] += weight * term
                use[d] += weight * term
            later[p] = total
    return taken, used


@vectorised
def best_path(slots: Array, steps: Array, moves: Array, size: int) -> Array:
    """The slots of the path with the highest score. The terms are as for `forward`, but not exponentiated."""
    scores, ahead = slots.copy(), np.empty(2 * SLOTS, np.float32)
    for n in range(1, len(slots)):
        ahead[:], step, top = -1e30, steps[n], scores[n - 1, :size].max()
        for p in range(size):
            score, move, out = scores[n - 1, p] - top, moves[p], ahead[p:]
            for d in range(size if score > -_HOPELESS else 0):
                new = score + move[d] + step[d]
                out[d] = new if new > out[d] else out[d]
        for p in range(size):
            scores[n, p] += max(ahead[p], ahead[p + size])
    path = np.full(len(slots), scores[-1, :size].argmax())
    for n in range(len(slots) - 1, 0, -1):
        best = -math.inf
        for p in range(size):
            d = (path[n] - p) % size
            if scores[n - 1, p] + moves[p, d] + steps[n, d] > best:
                best, path[n - 1] = scores[n - 1, p] + moves[p, d] + steps[n, d], p
    return path
