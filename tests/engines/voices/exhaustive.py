"""Plain Viterbi over every state, with the tempo on a grid as in the paper. Slow, and free of kernels and beams."""

import math
from typing import NamedTuple

import numpy as np

from streamer.decoder.classes import CHORD, EXTRA, STEP
from streamer.decoder.timing import SHORTEST_STEP, log_peak, log_spread, variances
from streamer.engines.voices.forward import log_sync
from streamer.engines.voices.tables import NO_PITCH
from streamer.engines.voices.values import CROSSING, NO_VALUE, VALUE_OF

BEAT = 48  # and the bar
TEMPOS = np.linspace(-2.2, 0.8, 151)
APART = (TEMPOS[:, None] - TEMPOS) ** 2


def bell(centre, variance):
    return -0.5 * (TEMPOS - centre) ** 2 / variance


def drifted(scores, manners, seconds):
    """Eq. 10, in each manner."""
    return [(scores - 0.5 * APART / (variances(manners, k, seconds)[0] + 1e-12)).max(1) for k in range(len(manners))]


def timed(by_manner, manners, seconds, ticks):
    """Eq. 12."""
    fits = []
    for k, scores in enumerate(by_manner):
        wander, noise = variances(manners, k, seconds)
        pace = math.log(seconds * BEAT / ticks) - manners[k]["bias"]
        fits.append(scores + log_peak(manners[k]["share"], wander + noise) + bell(pace, noise))
    return np.max(fits, axis=0)


def note_hmm(tables, search, opening, times, lengths):
    """The likeliest steps of one voice by section III-A1, where a note's state (r, g) looks ahead to the next."""
    pi, (beta, gamma) = np.log(tables["values"][0]), tables["chords"][0].T

    def enter(previous, scores, anchor, steps):
        for r in lengths:
            value = VALUE_OF[3 * r]
            for g, chance in enumerate((beta[value], 1 - beta[value])):  # Eq. 5
                yield (r, g, anchor), scores + pi[previous, value] + math.log(chance), steps

    paths = list(enter(NO_VALUE, opening, times[0], ()))
    for n, time in enumerate(times[1:], 2):
        children = []
        for (r, g, anchor), scores, steps in paths:
            if g == 0 and n < len(times):
                scores = scores + log_spread(search.spread, time - anchor)
                for g, chance in enumerate((gamma[VALUE_OF[3 * r]], 1 - gamma[VALUE_OF[3 * r]])):  # Eq. 6
                    children.append(((r, g, anchor), scores + math.log(chance), (*steps, 0)))
            elif g == 1 and time - anchor >= SHORTEST_STEP:
                scores = timed(drifted(scores, search.manners, time - anchor), search.manners, time - anchor, r)
                last = [(None, scores, (*steps, r))]  # nothing says what the last note's own value is
                children += last if n == len(times) else enter(VALUE_OF[3 * r], scores, time, (*steps, r))
        paths = []
        for state in {child[0] for child in children}:
            rivals = [child for child in children if child[0] == state]
            paths += [rivals[k] for k in set(np.argmax([rival[1] for rival in rivals], axis=0))]
    return list(max(paths, key=lambda path: path[1].max())[2])


class Hand(NamedTuple):
    """`last` is the index of its last note, which the paper's history variable counts back to."""

    last: int = -99
    tick: int = 0
    time: float = 0.0
    value: int = NO_VALUE
    size: int = 0


def best_score(search, voices, opening, evidence, clues, only=None):
    """The log weight of the best reading from tick 0, or of the best with the (hand, tick, ornament) in `only`."""
    balance, positions = voices.balance, search.states["position"].tolist()
    arc_scores = {
        (arc["source"], arc["ticks"]): score for arc, score in zip(search.arcs, search.arc_scores, strict=True)
    }
    layer = {(0, evidence["time"][0], Hand(), Hand()): opening}
    for n, (note, clue) in enumerate(zip(evidence, clues, strict=True)):
        time, children = note["time"], {}
        for (front, front_time, *hands), scores in layer.items():
            hands = [hand if n - 1 - hand.last <= balance.history else Hand() for hand in hands]
            gap, here = time - front_time, positions.index(front % BEAT)
            by_manner = drifted(scores, search.manners, gap)
            before = [clues["pitch"][hand.last] if hand.size else NO_PITCH for hand in hands]
            odds = clue["odds"] + voices.leaps[[0, 1], before, clue["pitch"]]
            moves = [((odds.argmax(), front, True), hands, scores + odds.max() + note["stay"][EXTRA])] if n else []
            for s, (own, other) in enumerate((hands, hands[::-1])):
                start, since = (own.tick, time - own.time) if own.size else (front, gap)
                for tick in range(max(start, front - BEAT // 4), front + BEAT + 1 if n else 1):
                    if tick % BEAT not in positions or (tick > start and since < SHORTEST_STEP):
                        continue
                    if tick > front:
                        gain, crossed = note["step"][STEP] + arc_scores[here, tick - front], -balance.crossing
                    else:
                        gain = note["stay"][CHORD] - (tick < front) * balance.lateness
                        crossed = -balance.crossing - (tick < front) * balance.crossed_lateness
                    new = Hand(n, tick, time, NO_VALUE, 1)
                    if not own.size:
                        gain -= balance.entry
                    elif tick == start:
                        gain, new = gain + voices.growing[s, own.size], own._replace(last=n, size=own.size + 1)
                    else:
                        new = new._replace(value=VALUE_OF[3 * (tick - start)])
                        if CROSSING[new.value, other.value] and tick - other.tick <= 1.5 * (tick - start):
                            gain = max(gain, crossed - (new.value != own.value) * balance.new_crossing)
                        gain += voices.values[s, own.value, new.value] + voices.closing[s, own.size, new.value]
                        gain += voices.places[positions.index(start % BEAT), positions.index(tick % BEAT)]
                    if tick in (start, front):
                        gain += search.spread_weight * log_spread(search.spread, since if tick == start else gap)
                    elif start < front:
                        miss = gap - since * (tick - front) / (tick - start)
                        gain += log_sync(miss, gap, balance.asynchrony, balance.stretch)
                    fit = timed(by_manner, search.manners, since, tick - start) if tick > start else scores
                    moves.append(((s, tick, False), (other, new) if s else (new, other), fit + odds[s] + gain))
            for move, after, fit in moves:
                if only is None or move == only[n]:
                    state = (move[1], time, *after) if move[1] > front else (front, front_time, *after)
                    children[state] = np.maximum(children.get(state, -math.inf), fit)
        layer = children
    return max(scores.max() for scores in layer.values())
