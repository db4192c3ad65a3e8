"""The discrete half of the model: positions in the bar, and the steps between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Arcs, Array, States
from streamer.decoder.classes import COLUMNS, HEADS, UNKNOWN, metre_class, place_classes, step_class
from streamer.decoder.rhythm import BEAT_GRID, Rhythm
from streamer.metre import Metre

NO_COLUMN = COLUMNS  # evidence rows end with a zero, for questions that do not apply
STATE_HEADS = ("phase", "strength", "count", "metre")
STATE = np.dtype(
    [
        *[(name, "i4") for name in ("metre", "position", "bar", "beat", "first_arc", "end_arc")],  # lengths in ticks
        ("columns", "i4", (len(STATE_HEADS),)),
        ("played_at", "f8"),  # beats from the bar line, with swing
        ("log_initial", "f8"),
    ]
)
ARC = np.dtype(
    [
        ("log_beats", "f8"),
        ("log_chance", "f8"),
        *[(name, "i4") for name in ("source", "target", "ticks", "column")],
        ("changes_metre", "?"),
    ],
    align=True,
)
LEAST_CHANCE, LEAST_CHANCE_OF_LONG = 2e-5, 1e-3
EMPTY_BARS = 3  # whole bars that a step inside a phrase may skip
SWUNG_EIGHTH = 0.64


class Graph(NamedTuple):
    """States, and arcs sorted by source and then by length."""

    metres: tuple[Metre, ...]
    states: States
    arcs: Arcs


def build_graph(rhythm: Rhythm, metres: Sequence[Metre]) -> Graph:
    """The graph over `metres`. One may follow another where a note falls on the bar line."""
    blocks = [metre_states(rhythm, metre, k) for k, metre in enumerate(metres)]
    downbeats = np.cumsum([0] + [len(block) for block in blocks[:-1]])
    parts = []
    for metre, block, start in zip(metres, blocks, downbeats, strict=True):
        own = _arcs(rhythm, metre, block)
        to_bar_line = own[(own["target"] == 0) & (own["ticks"] <= metre.bar_ticks)]
        changes = np.tile(to_bar_line, len(metres) - 1)
        changes["changes_metre"] = True
        changes["target"] = np.repeat(downbeats[downbeats != start], len(to_bar_line))
        own["target"] += start
        parts.append(np.concatenate([own, changes]))
        parts[-1]["source"] += start
    return link_graph(metres, np.concatenate(blocks), np.concatenate(parts))


def link_graph(metres: Sequence[Metre], states: States, arcs: Arcs) -> Graph:
    """Sort the arcs, and point each state at its own."""
    arcs = arcs.astype(ARC)
    arcs = arcs[np.lexsort((arcs["log_beats"], arcs["source"]))]
    states["first_arc"] = np.searchsorted(arcs["source"], np.arange(len(states)))
    states["end_arc"] = np.searchsorted(arcs["source"], np.arange(len(states)), side="right")
    return Graph(tuple(metres), states, arcs)


def metre_states(rhythm: Rhythm, metre: Metre, index: int) -> Array:
    """The states of the graph's metre number `index`, as yet without arcs."""
    places = rhythm.places(metre)
    states = np.zeros(len(places), STATE)
    states["metre"], states["bar"], states["beat"] = index, metre.bar_ticks, metre.beat_ticks
    states["position"] = places * metre.beat_ticks // BEAT_GRID
    beats = places / BEAT_GRID
    states["played_at"] = beats + (metre.swing & (beats % 1 == 0.5)) * (SWUNG_EIGHTH - 0.5)
    states["log_initial"] = np.log(rhythm.initial(metre))
    found = place_classes(beats, np.full(len(places), metre.beats)) | {
        "metre": np.full(len(places), metre_class(metre))
    }
    for k, name in enumerate(STATE_HEADS):
        states["columns"][:, k] = np.where(found[name] == UNKNOWN, NO_COLUMN, HEADS[name].start + found[name])
    return states


def _arcs(rhythm: Rhythm, metre: Metre, states: States) -> Array:
    chances, parts = rhythm.transitions(metre), []
    for bars in range(EMPTY_BARS + 1):
        source, target = np.nonzero(chances >= (LEAST_CHANCE_OF_LONG if bars else LEAST_CHANCE))
        bar_lines = bars + (target <= source)
        arcs = np.zeros(len(source), ARC)
        arcs["source"], arcs["target"] = source, target
        arcs["ticks"] = states["position"][target] - states["position"][source] + bar_lines * metre.bar_ticks
        arcs["log_beats"] = np.log(states["played_at"][target] - states["played_at"][source] + bar_lines * metre.beats)
        arcs["log_chance"] = np.log(chances[source, target] * rhythm.chance_of_empty_bars(bars))
        arcs["column"] = HEADS["step"].start + step_class(arcs["ticks"] / metre.beat_ticks)
        parts.append(arcs)
    return np.concatenate(parts)
