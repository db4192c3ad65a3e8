"""Where and how fast a phrase may start, given how the one before it ended."""

import math
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, Hypotheses
from streamer.decoder.forward import HYPOTHESIS
from streamer.decoder.graph import Graph
from streamer.metre import Metre

USUAL_TEMPO, USUAL_TEMPO_VARIANCE = math.log(0.65), 0.6**2
CARRIED_TEMPO_VARIANCE, REST_VARIANCE = 0.1**2, 0.07**2
LONGEST_COUNTED_REST = 8  # bars
# After a silence: the chance that the player was not counting, and the costs of a new metre and a new tempo.
AFTER_SILENCE = 0.3, 5.0, 3.0
MID_FLOW = 1e-5, 20.0, 8.0
FADE_SECONDS = 60.0  # the longer the silence, the likelier another piece


class Ending(NamedTuple):
    """The last position of a phrase. `flows_on` says that the phrase was cut only for its length."""

    metre: Metre
    position: int
    time: float
    tempo: float
    flows_on: bool


class Openings(NamedTuple):
    """Hypotheses for a first note. For each, its distance in ticks from the ending."""

    hypotheses: Hypotheses
    ticks: Array


def openings_after(graph: Graph, time: float, ending: Ending | None, first_downbeat: float = 0.0) -> Openings:
    """Without an `ending`, ticks count from the first bar line, and starting on it gains `first_downbeat` nats."""
    states = graph.states
    fresh = np.zeros(len(states), HYPOTHESIS)
    fresh["state"], fresh["height"] = np.arange(len(states)), states["log_initial"]
    fresh["mean"], fresh["variance"] = USUAL_TEMPO, USUAL_TEMPO_VARIANCE
    if ending is None:
        fresh["height"] += first_downbeat * (states["position"] == 0)
        return Openings(fresh, states["position"])

    _, metre_cost, tempo_cost = MID_FLOW if ending.flows_on else AFTER_SILENCE
    fade = math.exp((ending.time - time) / FADE_SECONDS)
    same_metre = np.array([metre == ending.metre for metre in graph.metres])[states["metre"]]
    ticks, _, log_weight = bridge(ending, time, states["position"], states["beat"], same_metre)
    fresh["height"] += log_weight - fade * metre_cost * ~same_metre
    carried = fresh.copy()
    carried["mean"], carried["variance"] = ending.tempo, CARRIED_TEMPO_VARIANCE
    fresh["height"] -= fade * tempo_cost
    return Openings(np.concatenate([carried, fresh]), np.tile(ticks, 2))


def bridge(
    ending: Ending, time: float, positions: Array, beats: Array, same_metre: Array
) -> tuple[Array, Array, Array]:
    """For each position: the ticks of rest up to it, whether that was counted, and its log weight.

    `beats` are the ticks to the beat in each position's metre.
    A counted rest fits the time that passed. Otherwise the player just paused, and the score takes the shortest way.
    """
    metre = ending.metre
    elapsed = max(time - ending.time, 0.01) / math.exp(ending.tempo)
    to_bar_line = metre.bar_ticks - ending.position
    nearest = to_bar_line / metre.beat_ticks + positions / beats
    fewest = -(same_metre & (positions > ending.position)).astype(int)
    bars = np.clip(np.rint((elapsed - nearest) / metre.beats), fewest, LONGEST_COUNTED_REST).astype(int)
    miss = np.log(elapsed / (nearest + bars * metre.beats))
    # Both weights are densities over log time, less the position's own chance. A pause is vague over a few e-folds.
    pause_chance = (MID_FLOW if ending.flows_on else AFTER_SILENCE)[0]
    in_time = math.log1p(-pause_chance) - 0.5 * (miss**2 / REST_VARIANCE + math.log(2 * math.pi * REST_VARIANCE))
    in_time -= math.log(max(1.0, elapsed / metre.beats))
    paused = math.log(pause_chance / 3)
    counted = in_time > paused
    shortest = fewest + (nearest + fewest * metre.beats < min(1.0, elapsed))
    return (
        to_bar_line + positions + np.where(counted, bars, shortest) * metre.bar_ticks,
        counted,
        np.maximum(in_time, paused),
    )
