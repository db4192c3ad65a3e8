"""Set the two-hand decoder up for a model, and weigh each note's hand."""

import functools
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import HEADS
from streamer.decoder.forward import Search
from streamer.engines.voices.forward import CLUE
from streamer.engines.voices.suspects import steady_crossings
from streamer.engines.voices.tables import Balance, HandModel, build_hand_model, span_contexts
from streamer.evidence.tables import is_one_line, staves
from streamer.evidence.weigh import LEAST_CHANCE
from streamer.evidence.weights import Weights
from streamer.metre import Metre
from streamer.model import Model

BALANCE = Balance()
SPAN_WEIGHT, STAFF_WEIGHT = 0.5, 2.0  # factors on the paper's hand prior, and on the network's staff
MERGED_SHARE = 0.5  # of the weight of the single stream's transitions; the hands' own take the rest
RANGE_NOTES = 6  # either side of a note
CAPACITY_FACTOR = 2  # two hands make more hypotheses


class HandSearch(NamedTuple):
    weights: Weights
    search: Search
    hand_model: HandModel


@functools.lru_cache(maxsize=8)
def hand_search(model: Model, metres: tuple[Metre, ...], single: Weights) -> HandSearch:
    """The counterpart of the single-stream pass that has the weights `single`."""
    weights = replace(
        single,
        transition=MERGED_SHARE * single.transition,
        capacity=CAPACITY_FACTOR * single.capacity,
    )
    search = model.search(metres, weights)._replace(manners=model.hands["manners"])
    tolls = weights.transition * search.arcs["log_chance"] - search.arc_scores
    return HandSearch(weights, search, build_hand_model(model.hands, model.graph(metres), tolls, BALANCE))


def guess_lower_hand(notes: PlayedNotes, chance: Array | None) -> Array:
    """By the network, or else by which half of the range around it a note lies in."""
    if chance is not None:
        return np.asarray(staves(notes, chance) == 2)
    around = sliding_window_view(np.pad(notes["pitch"], RANGE_NOTES, "edge"), 2 * RANGE_NOTES + 1)
    return np.asarray(2 * notes["pitch"] < around.min(axis=1) + around.max(axis=1))


def hand_clues(hand_model: HandModel, notes: PlayedNotes, chance: Array | None) -> Array:
    """For as many of the last `notes` as the network's `chance` covers, or else for all."""
    clues = np.zeros(len(notes), CLUE)
    clues["pitch"], clues["odds"] = notes["pitch"], hand_model.hands[span_contexts(notes)]
    if chance is not None:
        clues = clues[-len(chance) :]
        clues["odds"] = SPAN_WEIGHT * clues["odds"] + STAFF_WEIGHT * np.log(chance[:, HEADS["staff"]] + LEAST_CHANCE)
    return clues


def phrase_clues(hand_model: HandModel, notes: PlayedNotes, chance: Array | None) -> Array:
    """As `hand_clues`, with what only hindsight shows."""
    clues = hand_clues(hand_model, notes, chance)
    if is_one_line(notes):
        clues["odds"] = 0, -np.inf
    else:
        clues["steady"] = steady_crossings(notes["onset"], guess_lower_hand(notes, chance))
    return clues
