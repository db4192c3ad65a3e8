"""A first reading from timing alone, which gives the two-sided network a time axis without rubato.

Timing finds the ratios of note values, though not the beat or the bar. On that axis, "one bar later" is an exact
place for each candidate bar length, so repetition and accent can be compared there.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.forward import NO_ARC, Search
from streamer.decoder.graph import build_graph
from streamer.decoder.opening import openings_after
from streamer.decoder.rhythm import Rhythm
from streamer.decoder.trellis import decode
from streamer.evidence.features import bins, likeness, put
from streamer.evidence.hindsight import pool
from streamer.evidence.weigh import Weigher
from streamer.evidence.weights import Weights
from streamer.jit import compiled
from streamer.metre import Metre

PERIODS = np.array([24, 32, 36, 48, 64, 72, 96, 108, 128, 144, 192, 216, 288, 384, 432, 576])  # in ticks
TEETH = np.array([-4, -3, -2, -1, 1, 2, 3, 4])  # multiples of a period
STEP_TICKS = np.array([0, 4, 6, 8, 12, 16, 18, 24, 32, 36, 48, 72, 96])
SKETCH_FEATURES = 2 * (len(STEP_TICKS) + 1) + 24 + 8 + 6 * len(PERIODS)
TIMING_WEIGHTS = Weights(usual_tempo=0.5, metre_change=7, beam=10, capacity=40)
_MOVES = np.array([[0.0, -1.5, -7.0, -7.0]])


class Sketch(NamedTuple):
    """For each cluster: its features, and for each period and tooth the cluster that lies there, or -1."""

    features: Array
    combs: Array


def timing_evidence(times: Array) -> Array:
    """Evidence for clusters of which nothing is known but their times."""
    return Weigher(TIMING_WEIGHTS).from_moves(times, _MOVES)


class Sketcher:
    def __init__(self, arrays: Mapping[str, Array]) -> None:
        self.graph = build_graph(Rhythm(arrays["rhythm/counts"]), (Metre(2, 4), Metre(6, 8)))
        _, states, arcs = self.graph
        scores = arcs["log_chance"] - TIMING_WEIGHTS.metre_change * arcs["changes_metre"]
        timing = arrays["timing/manners"], arrays["timing/spread"]
        self.search = Search(states, arcs, scores, *timing, 1.0, float(TIMING_WEIGHTS.beam), -3.0, 2.0)

    def __call__(self, notes: PlayedNotes, bounds: Array) -> Sketch:
        """Cluster c holds notes `bounds[c]` to `bounds[c + 1]`."""
        evidence = timing_evidence(np.add.reduceat(notes["onset"], bounds[:-1]) / np.diff(bounds))
        parse = decode(self.search, openings_after(self.graph, 0.0, None).hypotheses, evidence, TIMING_WEIGHTS.capacity)
        arcs, states = parse.path["arc"][1:], self.graph.states[parse.path["state"]]
        ticks = np.cumsum(np.append(0, np.where(arcs == NO_ARC, 0, self.graph.arcs["ticks"][arcs])))
        phases = 12 * states["metre"] + 12 * (states["position"] % states["beat"]) // states["beat"]
        combs = _combs(ticks)
        return Sketch(_features(notes, bounds, ticks, phases, parse.tempo - np.log(states["beat"] / 48), combs), combs)


@compiled
def _combs(ticks: Array) -> Array:
    first_at = np.full(ticks[-1] + 1, -1)
    for c in range(len(ticks) - 1, -1, -1):
        first_at[ticks[c]] = c
    combs = np.full((len(ticks), len(PERIODS), len(TEETH)), -1)
    for c in range(len(ticks)):
        for p in range(len(PERIODS)):
            for k in range(len(TEETH)):
                if 0 <= ticks[c] + TEETH[k] * PERIODS[p] <= ticks[-1]:
                    combs[c, p, k] = first_at[ticks[c] + TEETH[k] * PERIODS[p]]
    return combs


@compiled
def _features(
    notes: PlayedNotes, bounds: Array, ticks: Array, phases: Array, log_quarter: Array, combs: Array
) -> Array:
    count, pitch = len(ticks), notes["pitch"]
    rows, steps = np.zeros((count, SKETCH_FEATURES), np.float32), np.zeros(count + 1, np.int64)
    tops, basses, at = np.zeros(count), np.zeros(count), 0
    for c in range(count):
        tops[c], basses[c] = pitch[bounds[c] : bounds[c + 1]].max(), pitch[bounds[c] : bounds[c + 1]].min()
        steps[c] = ticks[c] - ticks[max(0, c - 1)]
    for c in range(count):
        at = 0
        for step in (steps[c], steps[c + 1]):
            rows[c, at + np.searchsorted(STEP_TICKS, step)] = 1
            at += len(STEP_TICKS) + 1
        rows[c, at + phases[c]] = 1
        at = put(rows[c], bins(rows[c], at + 24, log_quarter[c], -1.5, 0.5, 7), 2 * log_quarter[c] + 1)
    # How well each cluster recurs one period later: in rhythm, in contour and in pitch.
    matches = np.zeros((3, count, len(PERIODS)))
    for c in range(1, count):
        for p in range(len(PERIODS)):
            d = combs[c, p, len(TEETH) // 2]
            if d > 0:
                size = bounds[c + 1] - bounds[c] == bounds[d + 1] - bounds[d]
                matches[0, c, p] = 0.5 * (steps[c + 1] == steps[d + 1]) + 0.5 * (steps[c] == steps[d]) + 0.5 * size
                for line in (tops, basses):
                    matches[1, c, p] += 1 / (1 + abs(line[c] - line[c - 1] - line[d] + line[d - 1]) / 2)
                matches[2, c, p] = 2 * likeness(pitch, bounds[c], bounds[c + 1], bounds[d], bounds[d + 1])
    for reach in (12, 100):
        for kind in range(3):
            at = pool(rows, at, matches[kind], reach)
    return rows
