"""Spread a pin's consequences through a phrase.

Evidence for neighbouring notes errs together, so a pin that contradicts it casts doubt on all of it. Left at full
weight, that evidence would bend two steps to meet the pin and keep every other error. Here the rhythm of the
unpinned parse is kept instead, up to a scale, and its bar lines are laid anew to fit the pins, with the evidence
only breaking ties. The result replaces the evidence for a second pass of the decoder.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from streamer.decoder.forward import UNPINNED, Search, state_scores
from streamer.decoder.graph import STATE_HEADS
from streamer.decoder.timing import SHORTEST_STEP
from streamer.decoder.trellis import Parse
from streamer.evidence.classes import HEADS, STEP
from streamer.jit import Array, compiled

SCALES = np.array([(1, 1), (2, 1), (1, 2), (3, 2), (2, 3), (3, 1), (1, 3), (4, 3), (3, 4), (4, 1), (1, 4)])
BREAK_COST = 1.0  # for one step that departs from the old rhythm; twice that if metre or scale change too
PAUSE_BREAK_COST = 0.2  # where the player stopped, and may have gone back
RESCALING_COST, OTHER_METRE_COST = 0.3, 0.5
EVIDENCE_BUDGET = 0.35  # what one nat a step, all through the phrase, is worth against a break
# What moving all accepted notes costs, for each pin. A lone downbeat is about the bar lines more than about its note.
LOYALTY, FIRST_DOWNBEAT_LOYALTY = 2.0, 0.5
# Factors on the evidence. Bar lines outlast a change of scale; lengths and metres do not.
TIE_BREAKS = {"step": 0, "count": 0, "metre": 0, "strength": 3}
CONVICTION = 3.0  # nats for each class of the new reading that the decoder departs from
TEMPO_PRECISION = 10.0


class Hints(NamedTuple):
    """For each note, what helps to lay the bar lines anew."""

    heard: Array  # the network's own evidence for a step, which only breaks ties
    pauses: Array  # whether it follows a hesitation or a silence
    late: Array  # the ticks by which it lay behind its state


@compiled
def _arcs_by_length(search: Search) -> Array:
    table = np.full((len(search.states), search.arcs["ticks"].max() + 1), -1, np.int32)
    for a in range(len(search.arcs)):
        if not search.arcs[a].changes_metre:
            table[search.arcs[a].source, search.arcs[a].ticks] = a
    return table


@compiled
def _breaks(metre_of: Array, old: Array, cost: float, came_from: Array) -> Array:
    """The scores of reaching each (scale, state) by a break: from the best of its own scale and metre, or of all."""
    scores, count, best = np.empty(old.shape), len(metre_of), old.argmax()
    from_best = old.max() - cost - BREAK_COST
    for k in range(len(old)):
        leaders = np.full(metre_of.max() + 1, -1)
        for s in range(count):
            if leaders[metre_of[s]] < 0 or old[k, s] > old[k, leaders[metre_of[s]]]:
                leaders[metre_of[s]] = s
        for s in range(count):
            leader = leaders[metre_of[s]]
            scores[k, s] = max(old[k, leader] - cost, from_best)
            came_from[k, s] = k * count + leader if scores[k, s] > from_best else best
    return scores


@compiled
def _lay(
    search: Search, evidence: Array, ticks: Array, costs: Array, scales: Array, places: Array, weight: float
) -> Array:
    """Viterbi over (scale, state) for notes that all step. Returns each note's pair, as a flat index.

    Each note has its old step in `ticks`, the cost of a break before it, and a row of `places` that scores its states.
    """
    states, arcs, by_length, count = search.states, search.arcs, _arcs_by_length(search), len(search.states)
    came_from = np.zeros((len(evidence), len(scales), count), np.int32)
    old = np.zeros((len(scales), count)) + weight * states["log_initial"]
    old[1:] -= RESCALING_COST
    for n in range(len(evidence)):
        row = evidence[n].step
        scores = _breaks(states["metre"], old, costs[n], came_from[n]) if n else old
        for k in range(len(scales) if n else 0):
            length, remainder = divmod(ticks[n] * scales[k, 0], scales[k, 1])
            for s in range(count if remainder == 0 and length < by_length.shape[1] else 0):
                a = by_length[s, length]
                if a >= 0:
                    score = old[k, s] + weight * (search.arc_scores[a] + row[arcs[a].column])
                    if score > scores[k, arcs[a].target]:
                        scores[k, arcs[a].target], came_from[n, k, arcs[a].target] = score, k * count + s
        old = scores + (weight * state_scores(states, row, evidence[n].pin) + places[n])
    line = np.full(len(evidence), old.argmax())
    for n in range(len(evidence) - 1, 0, -1):
        line[n - 1] = came_from[n, line[n] // count, line[n] % count]
    return line


def rebarred(
    search: Search, evidence: Array, unpinned: Parse, hints: Hints, scale: Fraction | None, accepted: Array
) -> Array:
    """Evidence for the reading that is nearest to the `unpinned` one, and fits the pins in `evidence`.

    A given `scale` multiplies the note values and, as far as the pins allow, leaves the value of the beat.
    `accepted` are the positions, from the first note on, that the user saw and let stand.
    """
    path, tempo, states = unpinned.path, unpinned.tempo, search.states
    stepped, old = path["move"] == STEP, states[path["state"]]
    steps, chord = np.flatnonzero(stepped), np.cumsum(stepped) - 1
    heads, arcs = evidence[steps], search.arcs[np.append(0, path["arc"][steps[1:]])]
    heads["step"] = hints.heard[steps]
    np.maximum.at(heads["pin"], chord, evidence["pin"])
    for name, factor in TIE_BREAKS.items():
        heads["step"][:, HEADS[name]] *= factor
    # A step that fitted its time badly is the likeliest place for a break.
    seconds = np.maximum(np.diff(heads["time"], prepend=-math.inf), SHORTEST_STEP)
    timing_error = np.log(seconds) - arcs["log_beats"] - tempo[steps]
    costs = np.where(hints.pauses[steps], PAUSE_BREAK_COST, BREAK_COST * (1 - np.minimum(np.abs(timing_error), 0.4)))
    pins, seen = heads["pin"][heads["pin"] != UNPINNED].tolist(), accepted[steps[steps < len(accepted)]]
    loyalty = FIRST_DOWNBEAT_LOYALTY if pins == [0] else LOYALTY * len(pins) * (1 + (len(seen) == len(steps)))
    places = np.zeros((len(steps), len(states)))
    places[: len(seen)] -= loyalty / max(1, len(seen)) * (states["position"] != seen[:, None])
    holds_all = np.logical_and.reduce(
        [np.isin(states["metre"], states["metre"][states["position"] == pin]) for pin in pins]
    )
    places -= 3 * BREAK_COST / len(steps) * ~holds_all
    places -= OTHER_METRE_COST / len(steps) * (states["metre"] != old["metre"][steps, None])
    if scale:
        places -= BREAK_COST * (states["beat"] != np.bincount(old["beat"]).argmax())
    scales = np.array([scale.as_integer_ratio()]) if scale else SCALES
    line = _lay(search, heads, arcs["ticks"], costs, scales, places, EVIDENCE_BUDGET / len(steps))[chord]
    new, (times, over) = states[line % len(states)], scales[line // len(states)].T

    out = evidence.copy()
    out["step"][:, HEADS["move"].stop :] = out["stay"][:, HEADS["move"].stop :] = 0
    for name in STATE_HEADS:
        out["step"][:, HEADS[name]] = -CONVICTION
    out["step"][np.arange(len(out))[:, None], new["columns"]] = 0
    out["tempo"], out["tempo_precision"] = tempo - np.log(times / over * old["beat"] / new["beat"]), TEMPO_PRECISION
    return out
