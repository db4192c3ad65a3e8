"""The most likely reading of a finished phrase, by the single-stream decoder."""

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import CHORD, STEP
from streamer.decoder.trellis import DeadEndError, Parse, decode, decode_exactly
from streamer.engines.metrical.crossings import untangle
from streamer.engines.parse import Parsed, as_parsed, chord_times, front_ticks, phrase_evidence, phrase_openings
from streamer.engines.passage import Passage
from streamer.engines.pins import obey_pins, pins_of, spread_pins
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import staves
from streamer.model import Model

LONGEST_EXACT_NOTES = 32


def parse_phrase(model: Model, passage: Passage) -> Parsed:
    """Raises DeadEndError if the pins cannot all hold."""
    guidance, notes, graph = passage.guidance, passage.unhesitating, model.graph(passage.metres)
    evidence = phrase_evidence(model, passage, chord_times(notes["onset"]))
    search, openings = model.search(graph.metres, model.final), phrase_openings(model, graph, passage)
    parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    order, onset, hands = np.arange(len(notes)), notes["onset"], staves(notes, passage.heard)
    if untangled := untangle(model, guidance.metre, passage.ending, notes, passage.chance, evidence, parse.tempo):
        evidence, order, onset, hands = untangled
        parse = decode(search, openings.hypotheses, evidence, model.final.capacity)
    if guidance.positions:
        evidence["pin"] = spread_pins(pins_of(passage)[order], cluster_heads(onset))
        try:
            parse = obey_pins(decode, search, openings.hypotheses, evidence)
        except DeadEndError as error:
            raise DeadEndError(int(order[error.note])) from None
    if guidance.exact and len(notes) <= LONGEST_EXACT_NOTES:
        # Only in the metres found, as the time goes with the square of the positions.
        graph = model.graph(tuple(graph.metres[k] for k in np.unique(graph.states["metre"][parse.path["state"]])))
        search, openings = model.search(graph.metres, model.final), phrase_openings(model, graph, passage)
        parse = decode_exactly(search, openings.hypotheses, evidence)
    for note, staff in guidance.staves.items():
        hands[note - passage.first_id] = staff
    return as_parsed(graph, *_in_played_order(parse, front_ticks(graph, openings, parse), order), hands, passage)


def _in_played_order(parse: Parse, ticks: Array, order: Array) -> tuple[Parse, Array]:
    """Undo `order`. A note then steps only if it goes beyond all that were played before it."""
    rank = np.argsort(order)
    path, ticks = parse.path[rank], ticks[rank]
    path["move"][path["move"] == STEP] = CHORD
    path["move"][np.diff(np.maximum.accumulate(ticks), prepend=-1) > 0] = STEP
    return Parse(path, parse.tempo[rank], parse.support[rank], parse.kernels, parse.agreed), ticks
