"""What the engines that use the kernel decoder share: evidence for a phrase, and a placing from its parse."""

from typing import NamedTuple

import numpy as np
from msgspec import structs

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import HEADS, METRES, STEP
from streamer.decoder.forward import NO_ARC
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Openings, openings_after
from streamer.decoder.trellis import Parse, decode
from streamer.engines.confidence import confidence
from streamer.engines.guidance import Guidance, following, gather_evidence
from streamer.engines.passage import Passage
from streamer.engines.placing import PLACE, Placing
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import is_one_line
from streamer.evidence.weigh import chances, pooled
from streamer.evidence.weights import Weights
from streamer.judge.judge import Question
from streamer.judge.onsets import as_sung
from streamer.model import Model

METRE_REACH_STEPS = 100.0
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


def weighed_evidence(
    model: Model, weights: Weights, guidance: Guidance, notes: PlayedNotes, times: Array, chance: Array | None
) -> Array:
    gaps = np.diff(notes["onset"], prepend=-np.inf, append=np.inf)
    return gather_evidence(model, weights, guidance, times, notes["pitch"], np.minimum(gaps[:-1], gaps[1:]), chance)


def phrase_evidence(model: Model, passage: Passage, times: Array) -> Array:
    weights = following(model.final) if passage.barring else model.final
    return weighed_evidence(model, weights, passage.guidance, passage.notes, times, passage.chance)


def hear_and_view(model: Model, context: Array, notes: PlayedNotes) -> tuple[Array | None, Array | None]:
    """The two-sided network's chances for `notes`, which follow `context`, and its view of them for the judge."""
    if not model.networks:
        return None, None
    logits, view = model.networks.two_sided(np.concatenate([context, notes]))
    chance = chances(logits)
    # The metre seldom changes, so its evidence is shared along the phrase.
    chance[:, HEADS["metre"]] = pooled(chance[:, HEADS["metre"]], chance[:, STEP], METRE_REACH_STEPS)
    return chance[len(context) :], view[len(context) :]


def hear_phrase(model: Model, context: Array, notes: PlayedNotes) -> Array | None:
    return hear_and_view(model, context, notes)[0]


def quick_question(model: Model, notes: PlayedNotes, sung: bool) -> Question:
    """For notes by themselves, where there is no time for a second tempo curve."""
    if model.networks and model.judge and model.judge.network.sees_view:
        return Question(notes, sung, model.networks.view(as_sung(notes) if sung else notes), quick=True)
    return Question(notes, sung, quick=True)


def tempo_heard(model: Model, notes: PlayedNotes, heard: Array | None) -> Array:
    """The tempo curve that the network's chances lead to by themselves, under the live pass's narrow beam."""
    weights, times = structs.replace(model.final, beam=model.live.beam), chord_times(notes["onset"])
    search, openings = model.search(METRES, weights), openings_after(model.graph(), times[0], None).hypotheses
    return decode(
        search, openings, weighed_evidence(model, weights, Guidance(), notes, times, heard), model.live.capacity
    ).tempo


def phrase_openings(model: Model, graph: Graph, passage: Passage) -> Openings:
    first_downbeat = model.final.first_downbeat * (LONE_TUNE_FACTOR if is_one_line(passage.notes) else 1)
    return openings_after(graph, passage.notes["onset"][0], passage.ending, first_downbeat)


def front_ticks(graph: Graph, openings: Openings, parse: Parse) -> Array:
    """The ticks of a parse's states, from the phrase before or else from the first bar line."""
    first, arcs = parse.path["arc"][0], parse.path["arc"][1:]
    return np.asarray(np.cumsum(np.append(openings.ticks[first], (arcs != NO_ARC) * graph.arcs["ticks"][arcs])))


def as_parsed(graph: Graph, parse: Parse, ticks: Array, hands: Array, passage: Passage) -> Parsed:
    phases, chance = graph.states["columns"][parse.path["state"], 0], passage.chance
    phase_chances = np.full(len(ticks), 0.5) if chance is None else chance[np.arange(len(ticks)), phases]
    return Parsed(graph, parse, np.diff(ticks, prepend=0), hands, passage.probability * phase_chances)


def as_placing(model: Model, parsed: Parsed) -> Placing:
    parse, places = parsed.parse, np.zeros(len(parsed.steps), PLACE)
    states, stepped = parsed.graph.states[parse.path["state"]], parse.path["move"] == STEP
    sureness = [confidence(model.final, parse.support[n], parsed.phase_chances[n]) for n in np.flatnonzero(stepped)]
    places["tick"] = np.cumsum(parsed.steps) - parsed.steps[0]
    places["position"], places["metre"], places["staff"] = states["position"], states["metre"], parsed.staves
    places["move"], places["time"], places["tempo"] = parse.path["move"], parse.path["anchor"], parse.tempo
    places["confidence"] = np.array(sureness)[np.cumsum(stepped) - 1]
    return Placing(parsed.graph.metres, places, parse.agreed)
