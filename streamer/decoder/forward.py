"""The forward recursion, Eq. 5: extend every kernel by one note, thin, and prune to the beam.

A hypothesis is a position, the time at which it was reached (its anchor), and a kernel in tempo. A note either
steps to a new position or stays: as part of the chord, or as an ornament that takes no score time.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.arrays import Arcs, Array, EvidenceRows, Hypotheses, Manners, States
from streamer.decoder.classes import CHORD, COLUMNS, EXTRA, GRACE, HEADS, STEP
from streamer.decoder.kernels import covers, drift, multiply, thin
from streamer.decoder.timing import SHORTEST_STEP, log_peak, log_spread, variances
from streamer.jit import compiled

HYPOTHESIS = np.dtype(
    [
        *[(name, "f8") for name in ("height", "mean", "variance", "anchor")],
        ("drift", "f8"),  # the variance of the tempo's step from the parent
        *[(name, "i4") for name in ("state", "parent", "arc", "move")],
    ]
)
# What is known about a note besides its time. `step` and `stay` hold log weights by column of
# `streamer.decoder.classes`, for a note that steps and for one that stays.
EVIDENCE = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8", (COLUMNS + 1,)),
        ("stay", "f8", (COLUMNS + 1,)),
        ("tempo", "f8"),  # a Gaussian factor on the kernels' variable
        ("tempo_precision", "f8"),
        ("pin", "i8"),  # the position in ticks that the note must take, or UNPINNED
    ]
)
UNPINNED, NO_ARC = -1, -1
CANDIDATES_PER_SURVIVOR, EXACT_PARENTS = 12, 128
FIRST_LENGTH, END_LENGTH = HEADS["step"].start, HEADS["step"].stop


class Search(NamedTuple):
    """The model and the pruning of one pass. An infinite `beam` with infinite bounds makes it exact."""

    states: States
    arcs: Arcs
    arc_scores: Array  # none is above zero
    manners: Manners
    spread: Array
    spread_weight: float
    beam: float
    low: float
    high: float


@compiled
def state_scores(states: States, row: Array, pin: int) -> Array:
    scores = np.zeros(len(states))
    for s in range(len(states)):
        for column in states[s].columns:
            scores[s] += row[column]
        if pin != UNPINNED and states[s].position != pin:
            scores[s] = -math.inf
    return scores


@compiled
def _stay(search: Search, parents: Hypotheses, evidence: EvidenceRows, n: int, out: Array) -> int:
    """Zero-length steps. They move all kernels of one position and anchor alike, so those need no thinning again."""
    note, count = evidence[n], 0
    scores = state_scores(search.states, note.stay, note.pin)
    ornament = GRACE if note.stay[GRACE] > note.stay[EXTRA] else EXTRA
    as_ornament = note.stay[ornament] if note.pin == UNPINNED else -math.inf
    anchor, as_chord = math.nan, 0.0
    for p in range(len(parents)):
        if parents[p].anchor != anchor:
            anchor = parents[p].anchor
            as_chord = note.stay[CHORD] + search.spread_weight * log_spread(search.spread, note.time - anchor)
        height = parents[p].height + scores[parents[p].state] + max(as_chord, as_ornament)
        if height > -math.inf:
            out[count] = parents[p]
            child = out[count]
            child.height, child.drift, child.parent, child.arc = height, 0.0, p, NO_ARC
            child.move = CHORD if as_chord >= as_ornament else ornament
            count += 1
    return count


@compiled
def _first_at_least(arcs: Arcs, start: int, end: int, log_beats: float) -> int:
    while start < end:
        middle = (start + end) // 2
        if arcs[middle].log_beats < log_beats:
            start = middle + 1
        else:
            end = middle
    return start


@compiled
def _by_height(pool: Hypotheses, members: Array) -> Array:
    """The `members` of the pool, highest first, with ties in order. numba's own sorts take ten seconds to compile."""
    count, width, spare, heights = len(members), 1, np.empty_like(members), np.empty(len(pool))
    for c in members:
        heights[c] = pool[c].height
    while width < count:
        for start in range(0, count, 2 * width):
            left, right = start, min(start + width, count)
            middle, end = right, min(right + width, count)
            for k in range(start, end):
                if right == end or (left < middle and heights[members[left]] >= heights[members[right]]):
                    spare[k], left = members[left], left + 1
                else:
                    spare[k], right = members[right], right + 1
        members, spare, width = spare, members, 2 * width
    return members


@compiled
def _keep_highest(pool: Array, count: int, room: int) -> tuple[int, float]:
    """Compact the pool to at most `room` candidates. Returns their number, and the height that they all exceed."""
    cut, kept = pool[_by_height(pool, np.arange(count))[room]].height, 0
    for c in range(count):
        if pool[c].height > cut:
            pool[kept] = pool[c]
            kept += 1
    return kept, cut


@compiled
def _step(
    search: Search, parents: Hypotheses, evidence: EvidenceRows, n: int, floor: float, pool: Array
) -> tuple[int, float]:
    """Fill `pool` with the kernels of Eq. 11 that rise above `floor`, which follows the best of them up."""
    states, arcs, arc_scores, manners = search.states, search.arcs, search.arc_scores, search.manners
    note, count = evidence[n], 0
    row = note.step
    scores = state_scores(states, row, note.pin) + row[STEP]
    most = scores.max() + row[FIRST_LENGTH:END_LENGTH].max()
    for k in range(len(manners)):
        anchor, log_seconds, drift_variance, noise, peak = math.nan, 0.0, 0.0, 1.0, 0.0
        for p in range(len(parents)):
            parent = parents[p]
            if note.time - parent.anchor < SHORTEST_STEP:
                continue
            if parent.anchor != anchor:
                anchor = parent.anchor
                log_seconds = math.log(note.time - anchor) - manners[k].bias
                drift_variance, noise = variances(manners, k, note.time - anchor)
                peak = log_peak(manners[k].share, drift_variance + noise)
            prior = drift((parent.height + peak, parent.mean, parent.variance), drift_variance)
            prior = multiply(prior, note.tempo, note.tempo_precision)
            if not prior[0] + most > floor:
                continue
            # Steps further than this from the predicted length cannot reach the beam.
            reach = math.sqrt(2 * (prior[2] + noise) * (prior[0] + most - floor))
            state, predicted = states[parent.state], log_seconds - prior[1]
            for a in range(_first_at_least(arcs, state.first_arc, state.end_arc, predicted - reach), state.end_arc):
                arc = arcs[a]
                if arc.log_beats > predicted + reach:
                    break
                gain = arc_scores[a] + scores[arc.target] + row[arc.column]
                if not prior[0] + gain > floor:
                    continue
                height, mean, variance = multiply(prior, log_seconds - arc.log_beats, 1 / noise)
                if height + gain > floor:
                    child = pool[count]
                    child.height, child.mean, child.variance, child.anchor = height + gain, mean, variance, note.time
                    child.drift, child.state, child.parent, child.arc, child.move = (
                        drift_variance,
                        arc.target,
                        p,
                        a,
                        STEP,
                    )
                    floor, count = max(floor, child.height - search.beam), count + 1
                    if count == len(pool):
                        count, cut = _keep_highest(pool, count, len(pool) // 2)
                        floor = max(floor, cut)
    return count, floor


@compiled
def _thin_by_state(search: Search, pool: Array, floor: float, out: Array) -> int:
    """Copy to `out` the candidates on their own position's envelope."""
    tallest = np.full(len(search.states), -1)
    for c in range(len(pool)):
        rival = tallest[pool[c].state]
        if rival < 0 or pool[c].height > pool[rival].height:
            tallest[pool[c].state] = c
    latest, earlier = np.full(len(search.states), -1), np.empty(len(pool), np.int64)  # a list for each state
    for c in range(len(pool)):
        child, top = pool[c], pool[tallest[pool[c].state]]
        if child.height <= floor:
            continue
        if c != tallest[child.state] and floor > -math.inf:
            # Most kernels lie under the tallest wherever they are inside the beam, which is quick to see.
            width = math.sqrt(2 * child.variance * (child.height - floor))
            kernel = (child.height, child.mean, child.variance)
            if covers((top.height, top.mean, top.variance), kernel, child.mean - width, child.mean + width):
                continue
        earlier[c], latest[child.state] = latest[child.state], c
    kernels, members, count = np.empty((len(pool), 3)), np.empty(len(pool), np.int64), 0
    for s in range(len(latest)):
        size, c = 0, latest[s]
        while c >= 0:
            kernels[size, 0], kernels[size, 1], kernels[size, 2] = pool[c].height, pool[c].mean, pool[c].variance
            members[size], size, c = c, size + 1, earlier[c]
        if size:
            for k in np.flatnonzero(thin(kernels[:size], search.low, search.high)):
                out[count] = pool[members[k]]
                count += 1
    return count


@compiled
def prune(candidates: Array, beam: float, out: Array) -> int:
    """Copy to `out` the best candidates within `beam`, best first, with heights measured from the best."""
    best, inside, size, count = -math.inf, np.empty(len(candidates), np.int64), 0, 0
    for c in range(len(candidates)):
        best = max(best, candidates[c].height)
    for c in range(len(candidates)):
        if candidates[c].height >= best - beam and candidates[c].height > -math.inf:
            inside[size], size = c, size + 1
    for c in _by_height(candidates, inside[:size])[: len(out)]:
        out[count] = candidates[c]
        out[count].height -= best
        count += 1
    return count


@compiled
def advance(search: Search, parents: Hypotheses, evidence: EvidenceRows, n: int, pool: Array, out: Array) -> int:
    """Write to `out` the hypotheses after note `n`, and return their number. `pool` is scratch from `new_pool`."""
    steps, survivors = pool[0, : -len(out)], pool[1]
    stays = _stay(search, parents, evidence, n, survivors)
    floor = survivors["height"][:stays].max() - search.beam if stays else -math.inf
    count, floor = _step(search, parents, evidence, n, floor, steps)
    thinned = _thin_by_state(search, steps[:count], floor, survivors[stays:])
    return prune(survivors[: stays + thinned], search.beam, out)


def advance_exactly(search: Search, parents: Hypotheses, evidence: EvidenceRows, n: int) -> Hypotheses:
    """The hypotheses after note `n`, with none dropped for lack of room. The parents step a few at a time."""
    stays, kept = np.empty_like(parents), parents[:0]
    stays = stays[: _stay(search, parents, evidence, n, stays)]
    most_each = len(search.manners) * int((search.states["end_arc"] - search.states["first_arc"]).max())
    for start in range(0, len(parents), EXACT_PARENTS):
        pool = np.empty(EXACT_PARENTS * most_each + 1, HYPOTHESIS)
        pool = pool[: _step(search, parents[start : start + EXACT_PARENTS], evidence, n, -math.inf, pool)[0]]
        pool["parent"] += start
        pool = np.concatenate([kept, pool])
        kept = np.empty_like(pool)
        kept = kept[: _thin_by_state(search, pool, -math.inf, kept)]
    out = np.empty(len(stays) + len(kept), HYPOTHESIS)
    return out[: prune(np.concatenate([stays, kept]), math.inf, out)]


def new_pool(capacity: int) -> Array:
    return np.empty((2, (CANDIDATES_PER_SURVIVOR + 1) * capacity), HYPOTHESIS)


@compiled
def sweep(search: Search, evidence: EvidenceRows, pool: Array, history: Hypotheses, sizes: Array) -> int:
    """Advance from row 0 of `history` through all notes. Returns how many have a hypothesis: pins may leave none."""
    for n in range(1, len(evidence)):
        if not sizes[n - 1]:
            return n - 1
        sizes[n] = advance(search, history[n - 1, : sizes[n - 1]], evidence, n, pool, history[n])
    return len(evidence) - int(sizes[-1] == 0)
