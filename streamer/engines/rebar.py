"""Lay the bar lines of a phrase anew, for another scale of values or for a pin that its metre cannot hold.

The rhythm that the user sees is kept, up to a scale. Evidence for neighbouring notes errs together, so at full weight
it would bend two steps to meet a pin and keep every other error. Here it only breaks ties.
"""

from fractions import Fraction

import numpy as np

from streamer.arrays import Array, EvidenceRows, States
from streamer.decoder.classes import HEADS, STEP
from streamer.decoder.forward import UNPINNED, Search, state_scores
from streamer.engines.parse import chord_times, weighed_evidence
from streamer.engines.passage import Passage
from streamer.jit import compiled
from streamer.judge.barring import Barring
from streamer.judge.chain import timing_error
from streamer.model import Model

SCALES = np.array([(1, 1), (2, 1), (1, 2), (3, 2), (2, 3), (3, 1), (1, 3), (4, 3), (3, 4), (4, 1), (1, 4)])
BREAK_COST = 1.0  # for one step that departs from the old rhythm; twice that if metre or scale change too
PAUSE_BREAK_COST = 0.2  # where the player stopped, and may have gone back
RESCALING_COST, OTHER_METRE_COST = 0.3, 0.5
EVIDENCE_BUDGET = 0.35  # what one nat a step, all through the phrase, is worth against a break
LOYALTY, FREE_BARS = 2.0, 2  # the cost of moving all notes before the pins, unless those are in the first bars
FIRST_PLACE_COST = 0.5  # for moving the first note in its bar, when bars are joined
# Factors on the evidence. Bar lines outlast a change of scale; lengths and metres do not.
TIE_BREAKS = {"step": 0, "count": 0, "metre": 0, "strength": 3}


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
    search: Search, evidence: EvidenceRows, ticks: Array, costs: Array, scales: Array, places: Array, weight: float
) -> Array:
    """Viterbi over (scale, state) for notes that all step. Returns each note's pair, as a flat index.

    Each note has its old step in `ticks`, the cost of a break before it, and a row of `places` that scores its states.
    """
    states, arcs, by_length, count = search.states, search.arcs, _arcs_by_length(search), len(search.states)
    came_from = np.zeros((len(evidence), len(scales), count), np.int32)
    old = np.empty((len(scales), count))
    for k in range(len(scales)):
        for s in range(count):
            old[k, s] = weight * states[s].log_initial - RESCALING_COST * (k > 0)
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
        own, old = state_scores(states, row, evidence[n].pin), scores
        for k in range(len(scales)):
            for s in range(count):
                old[k, s] += weight * own[s] + places[n, s]
    line = np.full(len(evidence), old.argmax())
    for n in range(len(evidence) - 1, 0, -1):
        line[n - 1] = came_from[n, line[n] // count, line[n] % count]
    return line


def _place_scores(states: States, pins: list[int], count: int) -> Array:
    """For each of `count` steps and each state: a cost in metres that do not hold all pins."""
    holds = [np.isin(states["metre"], states["metre"][states["position"] == pin]) for pin in pins]
    return np.asarray(np.zeros((count, len(states))) - 3 * BREAK_COST / count * ~np.logical_and.reduce(holds))


def rebarred(model: Model, passage: Passage, pins: Array, scale: Fraction | None) -> Barring:
    """The barring that is nearest to the passage's own, and fits the `pins`.

    A given `scale` multiplies the note values and, as far as the pins allow, leaves the value of the beat.
    """
    assert passage.barring
    (old_metres, rows), metres, notes = passage.barring, passage.metres, passage.notes
    search, stepped = model.search(metres, model.final), rows["move"] == STEP
    states, steps, chord, old = search.states, np.flatnonzero(stepped), np.cumsum(stepped) - 1, rows[stepped]
    heads = weighed_evidence(model, model.final, passage.guidance, notes, chord_times(notes["onset"]), passage.heard)[
        steps
    ]
    np.maximum.at(heads["pin"], chord, pins)
    for name, factor in TIE_BREAKS.items():
        heads["step"][:, HEADS[name]] *= factor
    # A step that fitted its time badly is the likeliest place for a break.
    misfit = np.abs(timing_error(np.diff(heads["time"], prepend=heads["time"][0]) / np.exp(old["tempo"]), old["step"]))
    costs = np.where(passage.pauses[steps], PAUSE_BREAK_COST, BREAK_COST * (1 - np.minimum(misfit, 0.4)))

    old_beat = np.array([m.beat_ticks for m in old_metres])[old["metre"]]
    places = _place_scores(states, heads["pin"][heads["pin"] != UNPINNED].tolist(), len(steps))
    other = np.array([[before != metre for metre in metres] for before in old_metres])
    places -= OTHER_METRE_COST / len(steps) * other[old["metre"]][:, states["metre"]]
    if scale:
        places -= BREAK_COST * (states["beat"] != np.bincount(old_beat).argmax())
        places[0] -= FIRST_PLACE_COST * (
            (old["position"][0] * old_beat[0] * float(scale)) % states["bar"] != states["position"]
        )
    elif (first_pin := int((heads["pin"] != UNPINNED).argmax())) and old["step"][1 : first_pin + 1].sum() > (
        FREE_BARS * old_metres[0].beats
    ):
        seen = np.rint(old["position"] * old_beat)[:first_pin, None]
        places[:first_pin] -= LOYALTY / first_pin * (states["position"] != seen)
    scales = np.array([scale.as_integer_ratio()]) if scale else SCALES
    ticks = np.rint(old["step"] * old_beat).astype(int)
    line = _lay(search, heads, ticks, costs, scales, places, EVIDENCE_BUDGET / len(steps))

    new, factor = states[line % len(states)], np.divide(*scales[line // len(states)].T)
    before = np.roll(new, 1)
    shortest = (new["position"] - before["position"] - 1) % before["bar"] + 1
    lengths = np.where((factor * ticks - shortest) % before["bar"] == 0, factor * ticks, shortest)
    rows = rows.copy()
    rows["metre"], rows["position"] = new["metre"][chord], (new["position"] / new["beat"])[chord]
    rows["step"] = (lengths / new["beat"])[chord]
    rows["tempo"] -= np.log(factor * old_beat / new["beat"])[chord]
    return Barring(metres, rows).part(slice(None))
