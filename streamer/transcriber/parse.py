"""The most likely reading of a finished phrase, by the single-stream decoder."""

from typing import NamedTuple

import numpy as np
from msgspec import structs

from streamer.decoder.forward import NO_ARC, UNPINNED
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Ending, Openings, open_phrase
from streamer.decoder.rebar import Hints
from streamer.decoder.trellis import DeadEndError, Parse, decode
from streamer.evidence.classes import CHORD, METRES, STEP
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import is_one_line, staves
from streamer.evidence.weights import Weights
from streamer.jit import Array
from streamer.model import Model
from streamer.placing import PLACE, Placing
from streamer.transcriber.confidence import confidence
from streamer.transcriber.crossings import untangle
from streamer.transcriber.guidance import Guidance, following, gather_evidence
from streamer.transcriber.passage import Passage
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


def chord_times(onset: Array) -> Array:
    """Each note's time, taken as the mean of its cluster's onsets from it on."""
    heads = cluster_heads(onset)
    ends, index = np.searchsorted(heads, heads, side="right"), np.arange(len(onset))
    lag = np.concatenate([[0], np.cumsum(onset - onset[heads])])
    return np.asarray(onset[heads] + (lag[ends] - lag[index]) / (ends - index))


def _evidence(
    model: Model, weights: Weights, guidance: Guidance, notes: Array, times: Array, chance: Array | None
) -> Array:
    gaps = np.diff(notes["onset"], prepend=-np.inf, append=np.inf)
    return gather_evidence(model, weights, guidance, times, notes["pitch"], np.minimum(gaps[:-1], gaps[1:]), chance)


def phrase_evidence(model: Model, passage: Passage, times: Array) -> Array:
    weights = following(model.final) if passage.barring else model.final
    return _evidence(model, weights, passage.guidance, passage.notes, times, passage.chance)


def hints_for_pins(model: Model, passage: Passage, times: Array, order: Array, late: Array) -> Hints:
    """For notes that are decoded in this `order`."""
    heard = _evidence(model, model.final, passage.guidance, passage.notes, times, passage.heard)
    return Hints(heard["step"][order], passage.pauses[order], late)


def tempo_heard(model: Model, notes: Array, heard: Array | None) -> Array:
    """The tempo curve that the network's chances lead to by themselves, under the live pass's narrow beam."""
    weights, times = structs.replace(model.final, beam=model.live.beam), chord_times(notes["onset"])
    search, openings = model.search(METRES, weights), open_phrase(model.graph(), times[0], None).hypotheses
    return decode(
        search, openings, _evidence(model, weights, Guidance(), notes, times, heard), model.live.capacity
    ).tempo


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


def as_parsed(graph: Graph, parse: Parse, ticks: Array, hands: Array, passage: Passage) -> Parsed:
    phases, chance = graph.states["columns"][parse.path["state"], 0], passage.chance
    phase_chances = np.full(len(ticks), 0.5) if chance is None else chance[np.arange(len(ticks)), phases]
    return Parsed(graph, parse, np.diff(ticks, prepend=0), hands, passage.probability * phase_chances)


def parse_phrase(model: Model, passage: Passage) -> Parsed:
    """Raises DeadEndError if the pins cannot all hold."""
    guidance, ending, first_id, notes, chance = *passage[:3], passage.unhesitating, passage.chance
    graph, times = model.graph(passage.metres), chord_times(notes["onset"])
    evidence = phrase_evidence(model, passage, times)
    search, openings = (
        model.search(graph.metres, model.final),
        phrase_openings(model, graph, ending, notes, passage.notes["onset"][0]),
    )
    parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    order, onset, hands = np.arange(len(notes)), notes["onset"], staves(notes, passage.heard)
    if untangled := untangle(model, guidance.metre, ending, notes, chance, evidence, parse.tempo):
        evidence, order, onset, hands = untangled
        parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    if guidance.positions or guidance.scale:
        evidence["pin"] = spread_pins(pins_of(guidance, first_id, len(notes))[order], cluster_heads(onset))
        hints = hints_for_pins(model, passage, times, order, np.zeros_like(order))
        try:
            parse = obey_pins(decode, search, openings.hypotheses, evidence, parse, hints, guidance)
        except DeadEndError as error:
            raise DeadEndError(int(order[error.note])) from None
    for note, staff in guidance.staves.items():
        hands[note - first_id] = staff
    return as_parsed(graph, *_in_played_order(parse, front_ticks(graph, openings, parse), order), hands, passage)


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
