"""The sung model's chain of bar positions, in which a note crosses a bar line only through the tie."""

from collections.abc import Sequence

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import HEADS
from streamer.decoder.graph import ARC, NO_COLUMN, Graph, link_graph, metre_states
from streamer.decoder.rhythm import Rhythm
from streamer.metre import Metre

METRES = Metre(4, 4), Metre(3, 4), Metre(2, 4), Metre(6, 8)
TIE_AGAIN, MOST_TIES = 0.3, 3
TWO_FOUR_COST = 2.5  # nats: where either will do, 4/4 is the plainer way to write a tune


def chain_with_tie(rhythm: Rhythm, metre: Metre) -> Array:
    """Q of section 2, with the tie as its last state. Position 0 is reached at the next bar line."""
    plain = rhythm.transitions(metre)
    source, target = np.indices(plain.shape)
    crosses = (target <= source) & (target > 0)
    chain = np.zeros((len(plain) + 1, len(plain) + 1))
    chain[:-1, :-1] = plain * ~crosses * rhythm.chance_of_empty_bars(0)
    chain[:-1, -1] = 1 - chain[:-1].sum(axis=1)
    # After a long note or a rest, a tune goes on much as tunes begin.
    chain[-1] = np.append((1 - TIE_AGAIN) * rhythm.initial(metre), TIE_AGAIN)
    return chain


def sung_graph(rhythm: Rhythm, metres: Sequence[Metre]) -> Graph:
    """One metre holds for a whole phrase. The last state is the start, before any note, and has no arcs."""
    blocks, parts, count = [], [], 0
    for index, metre in enumerate(metres):
        states = metre_states(rhythm, metre, index)
        arcs = _arcs(chain_with_tie(rhythm, metre), states["position"], metre)
        arcs["source"] += count
        arcs["target"] += count
        count += len(states)
        states["log_initial"] -= TWO_FOUR_COST * (metre == Metre(2, 4))
        blocks.append(states)
        parts.append(arcs)
    states = np.concatenate([*blocks, blocks[0][:1]])
    states["columns"], states["log_initial"][-1] = NO_COLUMN, -np.inf
    return link_graph(metres, states, np.concatenate(parts))


def _arcs(chain: Array, positions: Array, metre: Metre) -> Array:
    """A tie has no onset to hear, so each path through ties is multiplied out into one arc."""
    arrivals, parts = np.where(positions == 0, metre.bar_ticks, positions), []
    for ties in range(MOST_TIES + 1):
        chances = np.outer(chain[:-1, -1], chain[-1, :-1]) * chain[-1, -1] ** (ties - 1) if ties else chain[:-1, :-1]
        source, target = np.nonzero(chances > 1e-6)
        arcs = np.zeros(len(source), ARC)
        arcs["source"], arcs["target"], arcs["column"] = source, target, HEADS["step"].start
        arcs["ticks"] = ties * metre.bar_ticks + arrivals[target] - positions[source]
        arcs["log_beats"] = np.log(arcs["ticks"] / metre.beat_ticks)
        arcs["log_chance"] = np.log(chances[source, target])
        parts.append(arcs)
    return np.concatenate(parts)
