"""One step of Viterbi over Eq. 24: a note goes to one hand, and the other hand stays as it was.

A hypothesis is the single-stream decoder's, for the furthest position that either hand has reached (the front), with
a kernel in the tempo that they share. Beside it go two `HAND`s. Each counts its place back from the front, so the
hands cannot drift apart in the score.
"""

import math

import numpy as np

from streamer.arrays import Array, EvidenceRows, HandChoices, HandClues, Hypotheses, Manners
from streamer.decoder.classes import CHORD, EXTRA, GRACE, STEP
from streamer.decoder.forward import HYPOTHESIS, NO_ARC, UNPINNED, Search, state_scores
from streamer.decoder.kernels import Kernel, covers, drift, multiply
from streamer.decoder.rhythm import BEAT_GRID
from streamer.decoder.timing import SHORTEST_STEP, log_peak, log_spread, variances
from streamer.engines.voices.tables import LARGEST_CHORD, NO_PITCH, HandModel
from streamer.engines.voices.values import NO_VALUE, OTHER_VALUE, PLAIN
from streamer.evidence.features import CLUSTER_SPAN
from streamer.jit import compiled

# What is known of a note besides its evidence: its log weights by hand, and how the hands' rates around it cross.
CLUE = np.dtype([("pitch", "i8"), ("odds", "f8", (2,)), ("steady", "i8")])
# A hand's latest chord. With a `size` of 0 it rests, and only `pitch` and `ago` are kept.
HAND = np.dtype(
    [
        ("anchor", "f8"),  # when the chord began
        ("beats", "f8"),  # behind the front, as played
        ("ticks", "i4"),  # the same, as written
        ("state", "i4"),
        ("value", "i4"),  # of the step that led to it
        ("size", "i4"),
        ("pitch", "i4"),
        ("ago", "i4"),  # notes since: the history variable h, Eq. 22
    ]
)
# What a hypothesis made of its note: the hand, its own state, its ticks behind the front, and its step's value.
CHOICE = np.dtype([(name, "i2") for name in ("hand", "state", "late", "value", "crosses")])
CANDIDATE = np.dtype([*HYPOTHESIS.descr, ("ahead", "f8"), ("choice", CHOICE)], align=True)
# A position that a note may take, counted from the front. `merged` is its log weight in the rhythm of both hands
# together, and `crossed` what stands in for that when their values cross.
TARGET = np.dtype(
    [*[(name, "f8") for name in ("beats", "merged", "crossed")], *[(name, "i8") for name in ("ticks", "state", "arc")]]
)
PRIOR = np.dtype([(name, "f8") for name in ("height", "mean", "variance", "drift", "noise")])
LATEST = 0.25  # beats that a late note may lie behind the front
MOST_GAIN = 2.0  # nats: more than any target's discrete weights add up to
SYNC_TAIL = 4.0  # degrees of freedom


@compiled
def log_sync(miss: float, gap: float, asynchrony: float, stretch: float) -> float:
    """The weight of a note that comes `gap` seconds after the other hand's, and `miss` from where it belongs."""
    return -0.5 * (SYNC_TAIL + 1) * math.log1p(miss**2 / (SYNC_TAIL * (asynchrony**2 + (stretch * gap) ** 2)))


@compiled
def _targets(
    search: Search,
    hand_model: HandModel,
    front: int,
    evidence: EvidenceRows,
    as_step: Array,
    as_stay: Array,
    out: Array,
) -> int:
    """List the positions from a little behind the `front` state to the end of its arcs."""
    states, arcs, balance, row = search.states, search.arcs, hand_model.balance, evidence[0].step
    here, state, count = states[front], front, 0
    while True:
        behind = (here.position - states[state].position) % here.bar
        if behind > LATEST * here.beat or (count and state == front):
            break
        target, count = out[count], count + 1
        target.state, target.arc, target.ticks, target.beats = state, NO_ARC, -behind, -behind / here.beat
        target.merged = as_stay[state] + evidence[0].stay[CHORD] - (balance.lateness if behind else 0.0)
        target.crossed = -balance.crossing - (behind > 0) * balance.crossed_lateness
        if as_stay[state] == -math.inf:
            target.crossed = -math.inf
        state = hand_model.state_before[state]
    for a in range(here.first_arc, here.end_arc):
        arc, target, count = arcs[a], out[count], count + 1
        there = states[arc.target]
        target.state, target.arc, target.ticks, target.beats = arc.target, a, arc.ticks, hand_model.arc_beats[a]
        target.merged = search.arc_scores[a] + as_step[arc.target] + row[STEP] + row[arc.column]
        doubt = 0.0 if there.position % there.beat else balance.crossed_beat
        target.crossed = hand_model.crossed_arcs[a] + max(as_step[arc.target], -doubt)
        if as_step[arc.target] == -math.inf:
            target.crossed = -math.inf
    return count


@compiled
def _raise_floor(pool: Array) -> tuple[int, float]:
    """Empty at least a quarter of a full pool. Returns how many are left, and the height that they exceed."""
    count, top, floor = len(pool), pool["height"].max(), pool["height"].min()
    while count > 0.75 * len(pool):
        floor, kept = floor + 0.05 * (top - floor) + 1e-9, 0
        for c in range(count):
            if pool[c].height > floor or (pool[c].height == top and not kept):
                pool[kept], kept = pool[c], kept + 1
        count = kept
    return count, floor


@compiled
def _predict(
    manners: Manners, kernel: Kernel, seconds: float, gap: float, tempo: float, pull: float, out: Array
) -> float:
    """For each manner, write the `PRIOR` of a step of `seconds`, and return the highest of their heights.

    The tempo has drifted for the `gap` since the front moved (Eq. 10), and the evidence pulls it towards `tempo`.
    """
    peak = -math.inf
    for k in range(len(manners) if seconds >= SHORTEST_STEP else 0):
        prior, (wander, noise) = out[k], variances(manners, k, seconds)
        prior.noise, prior.drift = noise, variances(manners, k, gap)[0]
        height, prior.mean, prior.variance = multiply(drift(kernel, prior.drift), tempo, pull)
        prior.height = height + log_peak(manners[k].share, wander + noise)
        peak = max(peak, prior.height)
    return peak


@compiled
def extend(
    search: Search,
    hand_model: HandModel,
    parents: Hypotheses,
    hands: Array,
    evidence: EvidenceRows,
    clues: HandClues,
    pool: Array,
) -> int:
    """Fill `pool` with the children that may reach the beam. `evidence` and `clues` hold the one note."""
    note, clue, balance, manners = evidence[0], clues[0], hand_model.balance, search.manners
    as_step = state_scores(search.states, note.step, note.pin)
    as_stay = state_scores(search.states, note.stay, note.pin)
    ornament, steady = GRACE if note.stay[GRACE] > note.stay[EXTRA] else EXTRA, clue.steady != PLAIN
    metres, pull = search.states["metre"], note.tempo_precision + steady * balance.steady_tempo
    targets, priors = np.empty(len(search.arcs) + len(search.states), TARGET), np.empty(len(manners), PRIOR)
    blank = np.zeros(1, CANDIDATE)
    child, choice, count, floor = blank[0], blank[0].choice, 0, -math.inf
    for p in range(len(parents)):
        parent, listed = parents[p], 0
        gap = note.time - parent.anchor
        beat = search.states[parent.state].beat
        before = (0.0, parent.mean, parent.variance)
        upper = clue.odds[0] + hand_model.leaps[0, hands[p, 0].pitch, clue.pitch]
        lower = clue.odds[1] + hand_model.leaps[1, hands[p, 1].pitch, clue.pitch]
        likelier = int(lower > upper)
        for s in (likelier, 1 - likelier):
            own, other, height = hands[p, s], hands[p, 1 - s], parent.height + (lower if s else upper)
            # A hand is timed from its own last chord (Eqs. 11 and 12), or after a rest from the front.
            seconds = note.time - own.anchor if own.size else gap
            peak = _predict(manners, before, seconds, gap, note.tempo, pull, priors)
            if not height + max(peak, 0.0) + MOST_GAIN > floor:
                continue
            listed = listed or _targets(search, hand_model, parent.state, evidence, as_step, as_stay, targets)
            # Target -1 stands for an ornament, which stays at the front and leaves both hands as they were.
            for t in range(-1 if s == likelier and note.pin == UNPINNED else 0, listed):
                target = targets[max(t, 0)]
                length, value, crosses, gain = own.ticks + target.ticks, NO_VALUE, False, target.merged
                timed, in_chord = t >= 0 and length > 0, length == 0 and own.size > 0
                if steady and not in_chord:
                    gain = max(gain, target.crossed - balance.new_crossing)

                # The score model, Eq. 8.
                if t < 0:
                    gain = as_stay[parent.state] + note.stay[ornament]
                elif length < 0 or (target.ticks < 0 and metres[own.state] != metres[target.state]):
                    continue  # a hand cannot go back, nor be late across a change of metre
                elif in_chord:
                    gain += hand_model.growing[s, own.size] - (steady and seconds > CLUSTER_SPAN) * balance.steady_roll
                elif not own.size:
                    gain -= balance.entry
                else:
                    place, rest = divmod(length * BEAT_GRID, beat)
                    value = OTHER_VALUE if rest else hand_model.value_of[min(place, len(hand_model.value_of) - 1)]
                    kind = (
                        hand_model.crossing[value, other.value] if other.ticks + target.ticks <= 1.5 * length else PLAIN
                    )
                    if steady and kind != clue.steady:
                        gain -= balance.unsteady
                    elif kind != PLAIN:
                        gain, crosses = max(gain, target.crossed - (value != own.value) * balance.new_crossing), True
                    gain += hand_model.values[s, own.value, value] + hand_model.closing[s, own.size, value]
                    gain += hand_model.places[own.state, target.state]
                if not height + gain + (peak if timed else 0.0) > floor:
                    continue

                # Timing within a chord, and between the hands. Neither depends on the tempo.
                beats = own.beats + target.beats
                if t >= 0 and (in_chord or (target.ticks == 0 and not steady)):
                    gain += search.spread_weight * log_spread(search.spread, seconds if in_chord else gap)
                elif t >= 0 and (own.ticks or target.ticks == 0):
                    miss = gap - seconds * target.beats / beats if target.ticks else gap
                    gain += log_sync(miss, gap if target.ticks else 0.0, balance.asynchrony, balance.stretch)
                if not height + gain + (peak if timed else 0.0) > floor:
                    continue

                steps = target.ticks > 0
                child.state, child.anchor = (target.state, note.time) if steps else (parent.state, parent.anchor)
                child.parent, child.arc, child.ahead = p, target.arc, target.beats
                child.move = ornament if t < 0 else STEP if steps else CHORD
                choice.hand, choice.state, choice.late = s, target.state, max(0, -target.ticks)
                choice.value, choice.crosses = value, crosses
                pace = math.log(seconds / beats) if timed else 0.0
                for k in range(len(manners) if timed else 1):
                    kernel, prior, child.drift = before, priors[k], 0.0
                    if timed:
                        kernel, child.drift = (prior.height, prior.mean, prior.variance), prior.drift
                        kernel = multiply(kernel, pace - manners[k].bias, 1 / prior.noise)
                    child.height, child.mean, child.variance = height + gain + kernel[0], kernel[1], kernel[2]
                    if child.height > floor:
                        pool[count], count, floor = child, count + 1, max(floor, child.height - search.beam)
                        if count == len(pool):
                            count, raised = _raise_floor(pool)
                            floor = max(floor, raised)
    return count


@compiled
def _move_hands(hand_model: HandModel, child: Array, ticks: int, time: float, pitch: int, hands: Array) -> None:
    """Bring a parent's `hands` up to date with `child`, whose front went on by `ticks`."""
    choice, ahead = child[0].choice, child[0].ahead
    for s in range(2):
        hand = hands[s]
        hand.ago = min(hand.ago + 1, hand_model.balance.history + 1)
        if hand.size and ticks:
            hand.ticks, hand.beats = hand.ticks + ticks, round((hand.beats + ahead) * 7200) / 7200
        if s == choice.hand and child[0].move <= CHORD:
            if choice.value != NO_VALUE or not hand.size:
                hand.anchor, hand.state, hand.value, hand.size = time, choice.state, choice.value, 0
                hand.ticks, hand.beats = choice.late, -ahead if choice.late else 0.0
            hand.size, hand.pitch, hand.ago = min(hand.size + 1, LARGEST_CHORD), pitch, 0
        if hand.ago > hand_model.balance.history:
            hand.pitch = NO_PITCH
        if hand.pitch == NO_PITCH or hand.beats > hand_model.balance.rest:
            hand.anchor, hand.beats, hand.ticks, hand.state, hand.value, hand.size = 0.0, 0.0, 0, 0, NO_VALUE, 0


@compiled
def select(
    search: Search,
    hand_model: HandModel,
    ranked: Array,
    parents: Hypotheses,
    time: float,
    pitch: int,
    out: Array,
    hands: Array,
    words: Array,
    choices: HandChoices,
) -> int:
    """Copy to `out`, `hands` and `choices` the best of the `ranked` children that no better one makes redundant.

    One does if it has the same discrete state, and its kernel is the higher at every tempo in the beam.
    `parents` are the parents' hands, and `words` is `hands` seen as integers.
    """
    slots = 4 * len(out) + 1
    keys, latest, earlier = np.zeros(len(out), np.int64), np.full(slots, -1), np.empty(len(out), np.int64)
    best, count = ranked[0].height, 0
    for c in range(len(ranked)):
        child = ranked[c]
        room = child.height - best + search.beam
        if count == len(out) or room < 0:
            break
        hands[count, 0], hands[count, 1] = parents[child.parent, 0], parents[child.parent, 1]
        ticks = search.arcs[child.arc].ticks if child.ahead > 0 else 0
        _move_hands(hand_model, ranked[c : c + 1], ticks, time, pitch, hands[count])
        key = np.int64(child.state)
        for word in words[count]:
            key = (key ^ word ^ (key >> 29)) * 6364136223846793005
        kernel, width = (child.height - best, child.mean, child.variance), math.sqrt(2 * child.variance * room)
        low, high = max(search.low, child.mean - width), min(search.high, child.mean + width)
        rival = latest[key % slots]
        while rival >= 0:
            top = out[rival]
            same = keys[rival] == key and top.state == child.state and top.anchor == child.anchor
            if same and covers((top.height, top.mean, top.variance), kernel, low, high):
                break
            rival = earlier[rival]
        if rival < 0:
            kept = out[count]
            kept.height, kept.mean, kept.variance = kernel
            kept.anchor, kept.drift, kept.state = child.anchor, child.drift, child.state
            kept.parent, kept.arc, kept.move = child.parent, child.arc, child.move
            choices[count], keys[count], earlier[count] = child.choice, key, latest[key % slots]
            latest[key % slots], count = count, count + 1
    return count
