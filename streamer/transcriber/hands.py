"""Set the two-hand decoder up for a model, and weigh each note's hand."""

import functools
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from streamer.decoder.forward import Search
from streamer.evidence.classes import HEADS
from streamer.evidence.weigh import LEAST_CHANCE
from streamer.evidence.weights import Weights
from streamer.jit import Array
from streamer.metre import Metre
from streamer.model import Model
from streamer.voices.tables import Balance, Voices, build_voices, span_contexts

BALANCE = Balance()
SPAN_WEIGHT, STAFF_WEIGHT = 0.5, 1.0  # factors on the paper's hand prior, and on the network's staff
MERGED_SHARE = 0.5  # of the weight of the single stream's transitions; the hands' own take the rest
CAPACITY_FACTOR, BEAM_MARGIN = 2, 0.0


class HandSearch(NamedTuple):
    weights: Weights
    search: Search
    voices: Voices


@functools.lru_cache(maxsize=8)
def hand_search(model: Model, metres: tuple[Metre, ...], single: Weights) -> HandSearch:
    """The counterpart of the single-stream pass that has the weights `single`."""
    weights = replace(
        single,
        transition=MERGED_SHARE * single.transition,
        beam=single.beam + BEAM_MARGIN,
        capacity=CAPACITY_FACTOR * single.capacity,
    )
    search = model.search(metres, weights)._replace(manners=model.voices["manners"])
    return HandSearch(weights, search, build_voices(model.voices, model.graph(metres), BALANCE))


def hand_odds(voices: Voices, notes: Array, chance: Array | None) -> Array:
    """Log weights by hand, for as many of the last `notes` as the network's `chance` covers, or else for all."""
    odds = voices.hands[span_contexts(notes)]
    if chance is None:
        return np.asarray(odds)
    return np.asarray(
        SPAN_WEIGHT * odds[-len(chance) :] + STAFF_WEIGHT * np.log(chance[:, HEADS["staff"]] + LEAST_CHANCE)
    )
