"""The globally most likely reading of a finished phrase."""

from typing import NamedTuple

import numpy as np

from streamer.decoder.forward import NO_ARC, UNPINNED
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Ending, Openings, open_phrase
from streamer.decoder.trellis import DeadEndError, Parse, decode
from streamer.evidence.classes import CHORD, STEP
from streamer.evidence.features import cluster_heads
from streamer.evidence.hearing import hear
from streamer.evidence.tables import is_one_line, staves
from streamer.jit import Array
from streamer.model import Model
from streamer.placing import PLACE, Placing
from streamer.transcriber.confidence import confidence
from streamer.transcriber.crossings import untangle
from streamer.transcriber.guidance import Guidance, gather_evidence
from streamer.transcriber.pins import obey_pins, spread_pins

LONE_TUNE_FACTOR = 2.5  # without a bass, where a tune starts is much of what shows its bar lines


class Parsed(NamedTuple):
    """A parse in the order played, with its steps in ticks. A note that came late has a negative one.

    The first step is from the phrase before, or else from the first bar line.
    """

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


def phrase_evidence(model: Model, guidance: Guidance, notes: Array, times: Array, chance: Array | None) -> Array:
    gaps = np.diff(notes["onset"], prepend=-np.inf, append=np.inf)
    return gather_evidence(model, model.final, guidance, times, notes["pitch"], np.minimum(gaps[:-1], gaps[1:]), chance)


def phrase_openings(model: Model, graph: Graph, ending: Ending | None, notes: Array, time: float) -> Openings:
    first_downbeat = model.final.first_downbeat * (LONE_TUNE_FACTOR if is_one_line(notes) else 1)
    return open_phrase(graph, time, ending, first_downbeat)


def pins_of(guidance: Guidance, first_id: int, count: int) -> Array:
    pins = np.full(count, UNPINNED)
    pins[[note - first_id for note in guidance.positions]] = list(guidance.positions.values())
    return pins


def front_ticks(graph: Graph, openings: Openings, parse: Parse) -> Array:
    """The ticks of a parse's states, from the phrase before or else from the first bar line."""
    first, arcs = parse.path["arc"][0], parse.path["arc"][1:]
    return np.asarray(np.cumsum(np.append(openings.ticks[first], (arcs != NO_ARC) * graph.arcs["ticks"][arcs])))


def as_parsed(graph: Graph, parse: Parse, ticks: Array, hands: Array, chance: Array | None) -> Parsed:
    phases = graph.states["columns"][parse.path["state"], 0]
    phase_chances = np.full(len(ticks), 0.5) if chance is None else chance[np.arange(len(ticks)), phases]
    return Parsed(graph, parse, np.diff(ticks, prepend=0), hands, phase_chances)


def parse_phrase(
    model: Model, guidance: Guidance, ending: Ending | None, first_id: int, notes: Array, chance: Array | None
) -> Parsed:
    """Raises DeadEndError if the pins cannot all hold."""
    graph, times = model.graph(guidance.metres(ending)), chord_times(notes["onset"])
    evidence = phrase_evidence(model, guidance, notes, times, chance)
    search, openings = model.search(graph.metres, model.final), phrase_openings(model, graph, ending, notes, times[0])
    parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    order, onset, hands = np.arange(len(notes)), notes["onset"], staves(notes, chance)
    if untangled := untangle(model, guidance.metre, ending, notes, chance, evidence, parse.tempo):
        evidence, order, onset, hands = untangled
        parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    if guidance.positions or guidance.scale:
        evidence["pin"] = spread_pins(pins_of(guidance, first_id, len(notes))[order], cluster_heads(onset))
        try:
            parse = obey_pins(decode, search, openings.hypotheses, evidence, parse, np.zeros_like(order), guidance)
        except DeadEndError as error:
            raise DeadEndError(int(order[error.note])) from None
    for note, staff in guidance.staves.items():
        hands[note - first_id] = staff
    return as_parsed(graph, *_in_played_order(parse, front_ticks(graph, openings, parse), order), hands, chance)


def _in_played_order(parse: Parse, ticks: Array, order: Array) -> tuple[Parse, Array]:
    """Undo `order`. A note then steps only if it goes beyond all that were played before it."""
    rank = np.argsort(order)
    path, ticks = parse.path[rank], ticks[rank]
    path["move"][path["move"] == STEP] = CHORD
    path["move"][np.diff(np.maximum.accumulate(ticks), prepend=-1) > 0] = STEP
    return Parse(path, parse.tempo[rank], parse.support[rank], parse.kernels, parse.agreed), ticks


def as_placing(model: Model, parsed: Parsed) -> Placing:
    parse, places = parsed.parse, np.zeros(len(parsed.steps), PLACE)
    states, stepped = parsed.graph.states[parse.path["state"]], parse.path["move"] == STEP
    sureness = [confidence(model.final, parse.support[n], parsed.phase_chances[n]) for n in np.flatnonzero(stepped)]
    places["tick"] = np.cumsum(parsed.steps) - parsed.steps[0]
    places["position"], places["metre"], places["staff"] = states["position"], states["metre"], parsed.staves
    places["move"], places["time"], places["tempo"] = parse.path["move"], parse.path["anchor"], parse.tempo
    places["confidence"] = np.array(sureness)[np.cumsum(stepped) - 1]
    return Placing(parsed.graph.metres, places, parse.agreed)
