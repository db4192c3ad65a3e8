"""Let the single-stream decoder hear 2 against 3 and 3 against 4.

Merged into one stream, such hands make a rare rhythm of tiny steps, which loose playing even reorders. So the two-hand
decoder reads the passages that look like it. Where it does find the hands crossing, its reading replaces the evidence:
the notes go in its order, at even times, with its steps. Bar lines, metre and pins stay with the single stream.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.decoder.graph import Graph
from streamer.decoder.opening import open_phrase
from streamer.evidence.classes import CHORD, EXTRA, GRACE, HEADS, STEP, step_class
from streamer.evidence.tables import is_one_line, staves
from streamer.jit import Array
from streamer.model import Model
from streamer.transcriber.hands import hand_odds, hand_search
from streamer.voices.suspects import runs, suspect_passages
from streamer.voices.trellis import decode_hands

CONVICTION = 8.0  # nats for each class of the two-hand reading that the decoder departs from
LEAST_CROSSED = 3  # notes, in a run of beats
RANGE_NOTES = 6  # either side, for a first guess at the hands without a network


class _Reading(NamedTuple):
    """For each note, by the two-hand decoder."""

    beats: Array  # from a beat before the passage
    moves: Array
    crosses: Array
    columns: Array


def _lower_hand(notes: Array, chance: Array | None) -> Array:
    if chance is not None:
        return np.asarray(staves(notes, chance) == 2)
    around = sliding_window_view(np.pad(notes["pitch"], RANGE_NOTES, "edge"), 2 * RANGE_NOTES + 1)
    return np.asarray(2 * notes["pitch"] < around.min(axis=1) + around.max(axis=1))


def _read_hands(model: Model, graph: Graph, notes: Array, evidence: Array, chance: Array | None) -> _Reading:
    weights, search, voices = hand_search(model, graph.metres, model.final)
    evidence = evidence.copy()
    evidence["time"] = notes["onset"]
    openings, odds = open_phrase(graph, 0.0, None).hypotheses, hand_odds(voices, notes, chance)
    parse, choices = decode_hands(search, voices, openings, evidence, notes["pitch"], odds, weights.capacity)
    path = parse.path
    fronts, stepped = graph.states[path["state"]], path["move"][1:] == STEP
    steps = np.append(fronts["position"][0], stepped * graph.arcs["ticks"][path["arc"][1:]])
    beat = np.append(fronts["beat"][0], fronts["beat"][:-1])  # a step into another metre counts in the old one
    beats = np.round(np.cumsum(steps / beat) - choices["late"] / fronts["beat"], 6)
    return _Reading(beats, path["move"], choices["crosses"] > 0, graph.states["columns"][choices["state"]])


def _crossed_spans(reading: _Reading) -> list[slice]:
    """The notes of whole beats in which the hands cross."""
    inside = reading.crosses & (reading.beats % 1 > 0)
    counts, taken = np.bincount(reading.beats[inside].astype(int)), np.zeros(len(inside), bool)
    for beats in runs(counts > 0):
        if counts[beats].sum() >= LEAST_CROSSED:
            own = np.flatnonzero((beats.start <= reading.beats) & (reading.beats <= beats.stop))
            taken[own[0] : own[-1] + 1] = True
    return runs(taken)


def _even_times(beats: Array, onset: Array) -> Array:
    """Times spaced evenly between those at which the beats were played."""
    places, which = np.unique(beats, return_inverse=True)
    times, knots = np.bincount(which, onset) / np.bincount(which), places % 1 == 0
    knots[[0, -1]] = True
    return np.asarray(np.interp(beats, places[knots], times[knots]))


def _dictate(evidence: Array, reading: _Reading) -> None:
    """Make the evidence ask for `reading`, which is in score order. How its first note is reached stays open."""
    steps, rows, note = np.diff(reading.beats), evidence[1:], np.arange(len(evidence) - 1)
    ornament = np.isin(reading.moves[1:], (GRACE, EXTRA))
    moves = np.where(steps > 0, STEP, np.where(ornament, reading.moves[1:], CHORD))
    for row in ("step", "stay"):
        rows[row][:, HEADS["move"]] = -CONVICTION * (moves[:, None] != np.arange(HEADS["move"].stop))
    rows["step"][:, HEADS["step"]] = rows["step"][:, HEADS["phase"]] = -CONVICTION
    rows["step"][note, HEADS["step"].start + step_class(steps)] = rows["step"][note, reading.columns[1:, 0]] = 0
    for name in ("strength", "count"):
        rows["step"][reading.beats[1:] % 1 > 0, HEADS[name]] = 0


def untangle(model: Model, graph: Graph, notes: Array, evidence: Array, chance: Array | None) -> tuple[Array, Array]:
    """Rewrite `evidence` where the hands cross. Returns the notes that its rows now stand for, and their onsets."""
    order, onset = np.arange(len(notes)), notes["onset"].copy()
    if not model.voices or is_one_line(notes):
        return order, onset
    for passage in suspect_passages(onset, _lower_hand(notes, chance)):
        heard = None if chance is None else chance[passage]
        reading = _read_hands(model, graph, notes[passage], evidence[passage], heard)
        for span in _crossed_spans(reading):
            ranked = span.start + np.argsort(reading.beats[span], kind="stable")
            own, source = slice(passage.start + span.start, passage.start + span.stop), passage.start + ranked
            order[own], evidence[own] = source, evidence[source]
            evidence["time"][own] = onset[own] = _even_times(reading.beats[ranked], onset[source])
            _dictate(evidence[own], _Reading(*(field[ranked] for field in reading)))
    return order, onset
