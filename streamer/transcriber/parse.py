"""The globally most likely reading of a finished phrase."""

from typing import NamedTuple

import numpy as np

from streamer.decoder.forward import NO_ARC, UNPINNED, Search
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Ending, open_phrase
from streamer.decoder.rebar import rebarred
from streamer.decoder.trellis import DeadEndError, Parse, decode
from streamer.evidence.classes import CHORD, HEADS, STEP
from streamer.evidence.features import cluster_heads
from streamer.evidence.hearing import hear
from streamer.evidence.tables import is_one_line, staves
from streamer.jit import Array
from streamer.model import Model
from streamer.transcriber.guidance import Guidance, gather_evidence

LONE_TUNE_FACTOR = 2.5  # without a bass, where a tune starts is much of what shows its bar lines
PINNED_BEAM, PINNED_CAPACITY = 30.0, 400  # wide enough to keep the readings that lead to a pin


class Parsed(NamedTuple):
    """A parse with its steps in ticks. The first step is from the phrase before, or else from the first bar line."""

    graph: Graph
    parse: Parse
    steps: Array
    staves: Array
    phase_chances: Array


def hear_phrase(model: Model, context: Array, notes: Array) -> Array | None:
    """The two-sided network's answers for `notes`, which follow `context`."""
    return hear(model.networks, np.concatenate([context, notes]))[len(context) :] if model.networks else None


def chord_times(onset: Array) -> Array:
    """Each note's time, taken as the mean of its cluster's onsets from it on."""
    heads = cluster_heads(onset)
    ends, index = np.searchsorted(heads, heads, side="right"), np.arange(len(onset))
    lag = np.concatenate([[0], np.cumsum(onset - onset[heads])])
    return np.asarray(onset[heads] + (lag[ends] - lag[index]) / (ends - index))


def parse_phrase(
    model: Model, guidance: Guidance, ending: Ending | None, first_id: int, notes: Array, chance: Array | None
) -> Parsed:
    """Raises DeadEndError if the pins cannot all hold."""
    graph, weights, times = model.graph(guidance.metres(ending)), model.final, chord_times(notes["onset"])
    gaps = np.diff(notes["onset"], prepend=-np.inf, append=np.inf)
    evidence = gather_evidence(model, weights, guidance, times, notes["pitch"], np.minimum(gaps[:-1], gaps[1:]), chance)
    first_downbeat = weights.first_downbeat * (LONE_TUNE_FACTOR if is_one_line(notes) else 1)
    search, openings = model.search(graph.metres, weights), open_phrase(graph, times[0], ending, first_downbeat)
    parse = decode(search, openings.hypotheses, evidence, weights.capacity)
    if guidance.positions or guidance.scale:
        for note, position in guidance.positions.items():
            evidence["pin"][note - first_id] = position
        parse = _obey_pins(search, openings.hypotheses, evidence, parse, notes["onset"], guidance)

    arcs = parse.path["arc"]
    steps = np.concatenate([openings.ticks[arcs[:1]], np.where(arcs[1:] == NO_ARC, 0, graph.arcs["ticks"][arcs[1:]])])
    phases, hands = graph.states["columns"][parse.path["state"], 0], staves(notes, chance)
    phase_chances = np.full(len(notes), 0.5) if chance is None else chance[np.arange(len(notes)), phases]
    for note, staff in guidance.staves.items():
        hands[note - first_id] = staff
    return Parsed(graph, parse, steps, hands, phase_chances)


def _obey_pins(
    search: Search, openings: Array, evidence: Array, unpinned: Parse, onset: Array, guidance: Guidance
) -> Parse:
    heads = cluster_heads(onset)
    pinned = np.flatnonzero(evidence["pin"] != UNPINNED)
    # A pin holds for the notes struck just before it too, unless they have pins of their own.
    for n in pinned:
        struck_with = evidence["pin"][heads[n] : n]
        if (struck_with == UNPINNED).all():
            struck_with[:] = evidence["pin"][n]
    if guidance.scale or (search.states["position"][unpinned.path["state"][pinned]] != evidence["pin"][pinned]).any():
        evidence = rebarred(search, evidence, unpinned, guidance.scale, np.array(guidance.accepted, int))
        openings = openings.copy()
        openings["height"] = 0
    elif np.isin(unpinned.path["move"][pinned], (STEP, CHORD)).all():
        return unpinned
    try:
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, PINNED_CAPACITY)
    except DeadEndError:
        # Before a pin is refused, look again with hardly any preference among positions.
        evidence["step"][:, HEADS["move"].stop :] *= 0.02
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, 5 * PINNED_CAPACITY)
