"""Run the forward pass and trace it back, section 2.2.1: over a whole phrase, or note by note."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from streamer.arrays import Arcs, Array, EvidenceRows, Hypotheses, States
from streamer.decoder.forward import (
    HYPOTHESIS,
    NO_ARC,
    Search,
    advance,
    advance_exactly,
    new_pool,
    prune,
    state_scores,
    sweep,
)
from streamer.decoder.kernels import multiply
from streamer.jit import compiled


class DeadEndError(Exception):
    """No hypothesis could take a note's pin."""

    def __init__(self, note: int) -> None:
        super().__init__(note)
        self.note = note


class Parse(NamedTuple):
    """The most likely reading, with an entry for each note."""

    path: Hypotheses  # of hypotheses; the first one's `arc` is the index of its opening
    tempo: Array  # log seconds a beat
    support: Array  # the share of the forward weight that had the note at this place in the beat
    kernels: Array  # how many survived
    agreed: int  # every survivor has the same reading of this many notes


@compiled
def open_trellis(search: Search, openings: Hypotheses, evidence: EvidenceRows, out: Array) -> int:
    """Write to `out` the best `openings` under the first note's evidence, and return their number."""
    first, candidates = evidence[0], openings.copy()
    scores = state_scores(search.states, first.step, first.pin)
    for k in range(len(candidates)):
        child = candidates[k]
        kernel = (child.height + scores[child.state], child.mean, child.variance)
        child.height, child.mean, child.variance = multiply(kernel, first.tempo, first.tempo_precision)
        child.anchor, child.arc = first.time, k
    return prune(candidates, search.beam, out)


@compiled
def support(states: States, survivors: Hypotheses, chosen: int) -> float:
    """The share of the survivors' weight on the same place in the beat as survivor `chosen`."""
    place, same, total = states[survivors[chosen].state], 0.0, 0.0
    for survivor in survivors:
        state, weight = states[survivor.state], math.exp(0.5 * survivor.height)
        total += weight
        same += weight * (state.position % state.beat * place.beat == place.position % place.beat * state.beat)
    return same / total


@compiled
def trace(states: States, history: Hypotheses, sizes: Array) -> tuple[Array, Array, Array]:
    count, index = len(sizes), 0
    path, tempo, supports = np.empty(count, HYPOTHESIS), np.empty(count), np.empty(count)
    for n in range(count - 1, -1, -1):
        path[n] = history[n, index]
        supports[n] = support(states, history[n, : sizes[n]], index)
        if n == count - 1:
            tempo[n] = path[n].mean
        else:
            pull = path[n].variance / (path[n].variance + path[n + 1].drift)
            tempo[n] = path[n].mean + pull * (tempo[n + 1] - path[n].mean)
        index = path[n].parent
    return path, tempo, supports


@compiled
def _agreed(history: Hypotheses, sizes: Array) -> int:
    ancestors = np.arange(sizes[-1])
    for n in range(len(sizes) - 1, -1, -1):
        if ancestors.min() == ancestors.max():
            return n + 1
        for k in range(len(ancestors)):
            ancestors[k] = history[n, ancestors[k]].parent
    return 0


def decode(search: Search, openings: Hypotheses, evidence: EvidenceRows, capacity: int) -> Parse:
    """The most likely positions and tempo curve of a phrase, keeping at most `capacity` kernels after each note.

    `openings` are the hypotheses for the first note, before its evidence.
    """
    history, sizes = np.empty((len(evidence), capacity), HYPOTHESIS), np.zeros(len(evidence), np.int64)
    sizes[0] = open_trellis(search, openings, evidence, history[0])
    reached = sweep(search, evidence, new_pool(capacity), history, sizes)
    if reached < len(evidence):
        raise DeadEndError(reached)
    return best_parse(search.states, history, sizes)


def decode_exactly(search: Search, openings: Hypotheses, evidence: EvidenceRows) -> Parse:
    """As `decode` without the beam: the global maximum between the search's bounds on tempo. Slow."""
    search, first = search._replace(beam=math.inf), np.empty_like(openings)
    rows = [first[: open_trellis(search, openings, evidence, first)]]
    while len(rows[-1]) and len(rows) < len(evidence):
        rows.append(advance_exactly(search, rows[-1], evidence, len(rows)))
    if not len(rows[-1]):
        raise DeadEndError(len(rows) - 1)
    return best_parse(search.states, *stacked(rows))


def stacked(rows: Sequence[Hypotheses]) -> tuple[Hypotheses, Array]:
    """Each note's hypotheses as a row of one array, and how many each row holds."""
    sizes = np.array([len(row) for row in rows])
    history = np.empty((len(rows), sizes.max()), HYPOTHESIS)
    for out, row in zip(history, rows, strict=True):
        out[: len(row)] = row
    return history, sizes


def best_parse(states: States, history: Hypotheses, sizes: Array) -> Parse:
    """Trace back from the best of the last hypotheses. Row n of `history` holds `sizes[n]` of them, best first."""
    return Parse(*trace(states, history, sizes), sizes, _agreed(history, sizes))


@compiled
def _with_likeliest_step(arcs: Arcs, survivors: Hypotheses) -> int:
    """The best survivor with the step that has most weight in all, which is right more often than the best's own."""
    ticks = np.zeros(len(survivors), np.int64)
    for k in range(len(survivors)):
        ticks[k] = 0 if survivors[k].arc == NO_ARC else arcs[survivors[k].arc].ticks
    return int((ticks == np.bincount(ticks, np.exp(survivors["height"])).argmax()).argmax())


@compiled
def _retrace(history: Hypotheses, chosen: Array, newest: int, index: int) -> Array:
    """Follow a hypothesis back until it meets the line in `chosen`. Returns the new part, oldest first."""
    window, n = len(chosen), newest
    line = np.empty(window, HYPOTHESIS)
    while n >= 0 and newest - n < window and (n == newest or chosen[n % window] != index):
        chosen[n % window] = index
        line[window - 1 - (newest - n)] = history[n % window, index]
        index, n = history[n % window, index].parent, n - 1
    return line[window - (newest - n) :]


class Follower:
    """The same recursion, a note at a time, remembering only the last `window` notes."""

    def __init__(self, search: Search, openings: Hypotheses, capacity: int, window: int) -> None:
        self._search, self._openings = search, openings
        self._history = np.empty((window, capacity), HYPOTHESIS)
        self._chosen = np.zeros(window, np.int64)
        self._notes = 0
        self.survivors, self._leader = self._history[0, :0], 0

    def push(self, evidence: EvidenceRows) -> Array:
        """Take one note's evidence, as an array of one. Returns this note's hypothesis, after any that changed."""
        row = self._history[self._notes % len(self._history)]
        self.survivors = row[: self._advance(evidence, row)]
        if self._notes:
            self._leader = _with_likeliest_step(self._search.arcs, self.survivors)
        self._notes += 1
        return _retrace(self._history, self._chosen, self._notes - 1, self._leader)

    def _advance(self, evidence: EvidenceRows, out: Array) -> int:
        if self._notes:
            return advance(self._search, self.survivors, evidence, 0, self._pool, out)
        return open_trellis(self._search, self._openings, evidence, out)

    @cached_property
    def _pool(self) -> Array:
        return new_pool(self._history.shape[1])

    def support(self) -> float:
        """The share of the weight on the latest note's place in the beat."""
        return support(self._search.states, self.survivors, self._leader)
