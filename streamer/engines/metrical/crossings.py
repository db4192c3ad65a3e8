"""Let the single-stream decoder hear 2 against 3 and 3 against 4.

Merged into one stream, such hands make a rare rhythm of tiny steps, which loose playing even reorders. So the two-hand
decoder reads the passages that look like it. Where it does find the hands crossing, its reading replaces the evidence:
the notes go in its order, at even times, with its steps and hands. The single stream keeps bar lines, metre and pins.
"""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, EvidenceRows, Hypotheses, PlayedNotes
from streamer.decoder.classes import BEAT, CHORD, EXTRA, GRACE, HEADS, METRES, STEP
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Ending, openings_after
from streamer.engines.guidance import Guidance, following
from streamer.engines.parse import weighed_evidence
from streamer.engines.voices.hands import guess_lower_hand, hand_search, phrase_clues
from streamer.engines.voices.pulse import keep_pulse
from streamer.engines.voices.suspects import runs, suspect_passages
from streamer.engines.voices.trellis import decode_hands
from streamer.evidence.tables import is_one_line, staves
from streamer.judge.barring import BARRED, Barring, dictate
from streamer.metre import Metre
from streamer.model import Model

METRE_CONVICTION = 1.0  # nats a step against simple time where the two hands have compound, and the reverse
LEAST_CROSSED, LONGEST_LULL = 5, 8  # a span has this many crossing notes, and at most this many plain beats in a row
TRILL_CHANCE, TRILL_REACH = 0.3, 9  # two such ornaments among this many notes mark a trill
BORDER_NOTES, BORDER_PRECISION = 20, 10.0
COMPOUND = np.array([metre.compound for metre in METRES])
PLAIN_METRES = Metre(2, 4), Metre(6, 8)  # only the beats are wanted, and few states make the beam go further


class Untangled(NamedTuple):
    """Evidence in score order, with the index and the evened onset of the note that each row stands for.

    `staves` are in the order played.
    """

    evidence: EvidenceRows
    order: Array
    onset: Array
    staves: Array


class _HandParse(NamedTuple):
    """For each note, by the two-hand decoder."""

    beats: Array  # from a beat before the passage
    moves: Array
    crosses: Array
    columns: Array
    hands: Array


def _without_bars(evidence: EvidenceRows, onset: Array) -> Array:
    """The evidence at the notes' own times, less what it says about the length of the bar and the bar lines."""
    evidence = evidence.copy()
    strength, metre = (evidence["step"][:, HEADS[name]] for name in ("strength", "metre"))
    evidence["time"], evidence["step"][:, HEADS["count"]] = onset, 0
    strength[:, BEAT:] = strength[:, BEAT:].max(axis=1, keepdims=True)
    for alike in (COMPOUND, ~COMPOUND):
        metre[:, alike] = metre[:, alike].max(axis=1, keepdims=True)
    return evidence


def _read_hands(
    model: Model, graph: Graph, openings: Hypotheses, notes: PlayedNotes, evidence: EvidenceRows, chance: Array | None
) -> _HandParse:
    weights, search, hand_model = hand_search(model, graph.metres, model.final)
    evidence, clues = _without_bars(evidence, notes["onset"]), phrase_clues(hand_model, notes, chance)
    parse, choices = decode_hands(search, hand_model, openings, evidence, clues, weights.capacity)
    if (kept := keep_pulse(evidence, clues, parse.tempo, choices)) is not None:
        parse, choices = decode_hands(search, hand_model, openings, kept, clues, weights.capacity)
    path = parse.path
    fronts, stepped = graph.states[path["state"]], path["move"][1:] == STEP
    steps = np.append(fronts["position"][0], stepped * graph.arcs["ticks"][path["arc"][1:]])
    beat = np.append(fronts["beat"][0], fronts["beat"][:-1])  # a step into another metre counts in the old one
    beats = np.round(np.cumsum(steps / beat) - choices["late"] / fronts["beat"], 6)
    # A trill runs evenly across the other hand too, but is not written out.
    trilled = np.zeros(len(notes), bool) if chance is None else chance[:, [GRACE, EXTRA]].sum(axis=1) > TRILL_CHANCE
    nearby = np.convolve(trilled, np.ones(TRILL_REACH))[TRILL_REACH // 2 :][: len(notes)]
    crosses = (choices["crosses"] > 0) & (nearby < 2)
    return _HandParse(beats, path["move"], crosses, graph.states["columns"][choices["state"]], choices["hand"])


def _crossed_spans(reading: _HandParse) -> list[slice]:
    """The notes of whole beats in which the hands cross."""
    inside = reading.crosses & (reading.beats % 1 > 0)
    crossed, taken = np.sort(reading.beats[inside].astype(int)), np.zeros(len(inside), bool)
    for beats in np.split(crossed, np.flatnonzero(np.diff(crossed) > LONGEST_LULL + 1) + 1):
        if len(beats) >= LEAST_CROSSED:
            own = np.flatnonzero((beats[0] <= reading.beats) & (reading.beats <= beats[-1] + 1))
            taken[own[0] : own[-1] + 1] = True
    return runs(taken)


def _even_times(beats: Array, onset: Array) -> Array:
    """Times spaced evenly between those at which the beats were played."""
    places, which = np.unique(beats, return_inverse=True)
    times, knots = np.bincount(which, onset) / np.bincount(which), places % 1 == 0
    knots[[0, -1]] = True
    return np.asarray(np.interp(beats, places[knots], times[knots]))


def _follow_hands(model: Model, evidence: EvidenceRows, notes: PlayedNotes, reading: _HandParse) -> None:
    """Make the evidence ask for `reading`, which is in score order. Its bar lines and its first step stay open."""
    rows, steps = np.zeros(len(evidence), BARRED), np.diff(reading.beats, prepend=reading.beats[0])
    ornament = np.isin(reading.moves, (GRACE, EXTRA))
    rows["move"] = np.where(steps > 0, STEP, np.where(ornament, reading.moves, CHORD))
    rows["position"], rows["step"], rows["sureness"] = reading.beats % 1, steps, 1
    chance = dictate(Barring(PLAIN_METRES, rows))
    dictated = weighed_evidence(model, following(model.final), Guidance(), notes, evidence["time"], chance)[1:]
    own = evidence[1:]
    own["stay"] = dictated["stay"]
    for name in ("move", "step", "phase"):
        own["step"][:, HEADS[name]] = dictated["step"][:, HEADS[name]]
    for name in ("strength", "count"):
        own["step"][reading.beats[1:] % 1 > 0, HEADS[name]] = 0
    # The network takes the six pulses of 2 against 3 for compound time.
    compound = np.isin(reading.columns[1:, -1], HEADS["metre"].start + np.flatnonzero(COMPOUND))
    own["step"][:, HEADS["metre"]] -= METRE_CONVICTION * (compound[:, None] != COMPOUND)


def _anchored(evidence: EvidenceRows, tempo: Array, passage: slice) -> Array:
    """The passage's evidence. Where it borders on other notes it takes their `tempo`, and so the same beat."""
    part = evidence[passage].copy()
    for border, inside in (
        (slice(BORDER_NOTES), passage.start),
        (slice(-BORDER_NOTES, None), passage.stop < len(tempo)),
    ):
        if inside:
            part["tempo"][border], part["tempo_precision"][border] = tempo[passage][border], BORDER_PRECISION
    return part


def untangle(
    model: Model,
    named: Metre | None,
    ending: Ending | None,
    notes: PlayedNotes,
    chance: Array | None,
    evidence: EvidenceRows,
    tempo: Array,
) -> Untangled | None:
    """Rewrite `evidence`, from which the single stream found `tempo`, if the hands cross anywhere."""
    if not model.hands or is_one_line(notes):
        return None
    order, onset, new, changed = np.arange(len(notes)), notes["onset"].copy(), evidence.copy(), False
    hands = staves(notes, chance)
    for passage in suspect_passages(onset, guess_lower_hand(notes, chance)):
        graph, heard = model.graph((named,) if named else PLAIN_METRES), None if chance is None else chance[passage]
        start = (None, 0.0) if passage.start else (ending, model.final.first_downbeat)
        openings = openings_after(graph, onset[passage.start], *start).hypotheses
        reading = _read_hands(model, graph, openings, notes[passage], _anchored(evidence, tempo, passage), heard)
        for span in _crossed_spans(reading):
            ranked = span.start + np.argsort(reading.beats[span], kind="stable")
            own, source = slice(passage.start + span.start, passage.start + span.stop), passage.start + ranked
            order[own], new[own], changed = source, evidence[source], True
            hands[own] = 1 + reading.hands[span]
            new["time"][own] = onset[own] = _even_times(reading.beats[ranked], onset[source])
            _follow_hands(model, new[own], notes[source], _HandParse(*(field[ranked] for field in reading)))
    return Untangled(new, order, onset, hands) if changed else None
