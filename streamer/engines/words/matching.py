"""Find which words fit which runs of notes, by a Viterbi beam through the words' HMMs.

The beam is steered by the unigram and by the tempo of the best word before. Level building has the last say.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import STEP
from streamer.decoder.timing import SHORTEST_STEP
from streamer.decoder.trellis import DeadEndError
from streamer.engines.words.hmm import PART, WordHmm
from streamer.engines.words.timing import SUMS, Timing, add_interval, continuity, precision_of, rhythm_vector_score
from streamer.jit import compiled

# A word under way. Its `score` is its own; `total` is the phrase's so far, by which it is pruned.
TOKEN = np.dtype(
    [
        *SUMS,
        *[(name, "f8") for name in ("score", "total", "base", "anchor", "last_tempo", "last_variance")],
        *[(name, "i4") for name in ("state", "start", "first", "parent", "move", "empty_bars")],
        ("root", "i8"),  # the next word's first state, once this one is over
    ]
)
# A word from note `start` to note `end`, where the next begins. `first` and `next` are those notes' positions.
MATCH = np.dtype(
    [
        *[(name, "f8") for name in ("score", "tempo", "variance")],
        *[(name, "i8") for name in ("start", "end", "word", "metre", "first", "next", "empty_bars", "token")],
    ]
)
TRACE = np.dtype([("total", "f4"), ("state", "i4"), ("parent", "i4"), ("move", "i4")])
UNDER_WAY = -1
MOST_EMPTY_BARS = 3
UNFINISHED_CHANCE = 0.2


class Cues(NamedTuple):
    """What is known of each note. Log weights may be minus infinity, which is how a pin holds."""

    times: Array
    steps: Array  # by note and place: the log weight of a step to there
    stays: Array  # the same, for staying there
    moves: Array  # CHORD or EXTRA: what the note is if it stays
    tempo: Array  # a Gaussian factor on log seconds a beat, for each interval
    tempo_precision: Array
    opening_tempo: float
    opening_variance: float


@compiled
def _own_score(cues: Cues, token: Any) -> tuple[float, float]:
    """The word's score with all that depends on its tempo, and that tempo."""
    if not token.intervals:
        return token.score, token.last_tempo
    tempo = math.log(token.seconds / token.beats)
    pull = 0.5 * token.intervals * cues.tempo_precision[token.start] * (tempo - cues.tempo[token.start]) ** 2
    return token.score + rhythm_vector_score(token, tempo) - pull, tempo


@compiled
def _total(timing: Timing, cues: Cues, token: Any) -> float:
    score, tempo = _own_score(cues, token)
    if token.intervals:
        score += continuity(timing, tempo - token.last_tempo, token.last_variance + 1 / token.weight)
    return float(token.base + score)


@compiled
def _keep_best(pool: Array, count: int, floor: float, room: int) -> tuple[int, float]:
    """Compact the pool to at most `room` tokens above a floor, which rises as far as that takes."""
    high, ties = floor, 0
    if count > room:
        totals = pool["total"][:count]
        floor, high = max(floor, totals.min() - 1), totals.max()
        for _ in range(20):
            middle = 0.5 * (floor + high)
            floor, high = (middle, high) if (totals > middle).sum() > room else (floor, middle)
        ties = room - (totals > high).sum()  # the room left for those that the bisection could not tell apart
    kept = 0
    for k in range(count):
        is_tie = ties > 0 and floor < pool[k].total <= high
        if is_tie or pool[k].total > high:
            pool[kept] = pool[k]
            kept, ties = kept + 1, ties - is_tie
    return kept, floor


@compiled
def _advance(network: WordHmm, timing: Timing, cues: Cues, n: int, tokens: Array, beam: float, pool: Array) -> int:
    """Fill `pool` with the tokens after note `n`, and with the words that it brings to an end."""
    states, count, floor, room = network.states, 0, -math.inf, len(pool) // 4 - network.openings
    for p in range(len(tokens)):
        pool[count] = tokens[p]
        child, gain = pool[count], cues.stays[n, states[tokens[p].state].place]
        child.score, child.total, child.parent, child.move = child.score + gain, child.total + gain, p, cues.moves[n]
        floor, count = max(floor, child.total - beam), count + (gain > -math.inf)
    for p in range(len(tokens)):
        token, state = tokens[p], states[tokens[p].state]
        seconds, metre = cues.times[n] - token.anchor, network.metres[state.metre]
        if seconds < SHORTEST_STEP:
            continue
        precision, peak = precision_of(timing, seconds)
        children, roots = state.end_child - state.first_child, metre.end_root - metre.first_root
        endings = roots * (1 + MOST_EMPTY_BARS * (metre.log_empty > -math.inf)) * (state.log_end > -math.inf)
        for way in range(children + endings):
            ends = way >= children
            empty_bars, root = divmod(way - children, roots) if ends else (0, 0)
            target = metre.first_root + root if ends else state.first_child + way
            arrival = states[target].log_chance + cues.steps[n, states[target].place]
            # An ending word does not keep the next one's arrival, which is counted only to prune it.
            gain = state.log_end + (empty_bars * metre.log_empty if empty_bars else 0.0) if ends else arrival
            if not token.total + gain + ends * arrival + peak + 1 > floor:
                continue
            beats = states[target].beats - state.beats + ends * (1 + empty_bars) * metre.beats
            pace = math.log(seconds / beats)
            miss = pace - token.pace / token.weight if token.intervals else 0.0
            may_hold = math.isnan(token.held_pace) and (miss > 0 if token.intervals else not ends)
            for held in range(int(abs(miss) > timing.furthest_miss), 1 + may_hold):
                pool[count] = token
                child = pool[count]
                if held:
                    child.held_pace, child.score = pace, child.score + gain - timing.hold_cost
                else:
                    add_interval(child, seconds, beats, pace, precision)
                    child.score += gain + peak
                child.total, child.parent = _total(timing, cues, child), p
                if ends:
                    child.total, child.root, child.empty_bars = child.total + arrival, target, empty_bars
                else:
                    child.state, child.anchor, child.move = target, cues.times[n], STEP
                if child.total > floor:
                    floor, count = max(floor, child.total - beam), count + 1
                    if count == len(pool):
                        count, floor = _keep_best(pool, count, floor, 2 * room)
    return _keep_best(pool, count, floor, room)[0]


@compiled
def _begin(network: WordHmm, cues: Cues, n: int, root: int, before: tuple[float, float, float], token: Any) -> None:
    """Start a word at note `n`, after a total, a tempo and that tempo's variance."""
    state = network.states[root]
    token.intervals = token.seconds = token.beats = token.weight = token.pace = token.pace_squared = 0.0
    token.held_pace, token.anchor, token.score = math.nan, cues.times[n], state.log_chance + cues.steps[n, state.place]
    token.base, token.last_tempo, token.last_variance = before
    token.total, token.state, token.start, token.first = token.base + token.score, root, n, state.position
    token.parent, token.move, token.empty_bars, token.root = -1, STEP, 0, UNDER_WAY


@compiled
def _record(network: WordHmm, timing: Timing, cues: Cues, token: Any, end: int, index: int, match: Any) -> None:
    state = network.states[token.state]
    match.score, match.tempo = _own_score(cues, token)
    if token.start == 0:  # no word before it will answer for its tempo
        match.score = _total(timing, cues, token)
    match.variance = 1 / token.weight if token.intervals else math.inf
    match.start, match.end, match.token, match.empty_bars = token.start, end, index, token.empty_bars
    match.word, match.metre, match.first, match.next = state.word, state.metre, token.first, -1
    if token.root != UNDER_WAY:
        match.next = network.states[token.root].position
    else:
        match.word = PART
        match.score += math.log(UNFINISHED_CHANCE + math.exp(state.log_end))


@compiled
def _sweep(network: WordHmm, timing: Timing, cues: Cues, beam: float, traces: Array, matches: Array) -> tuple[int, int]:
    """Returns how many matches there are, and how many notes were reached: a pin may leave no token."""
    states, roots = network.states, network.metres[-1].end_root
    tokens, pool, size, found = np.empty(traces.shape[1], TOKEN), np.empty(4 * traces.shape[1], TOKEN), 0, 0
    for n in range(len(cues.times)):
        count, size = _advance(network, timing, cues, n, tokens[:size], beam, pool), 0
        entries = np.full((network.openings, 3), -math.inf)
        if n == 0:
            for root in range(network.openings):
                entries[root, 0], entries[root, 1], entries[root, 2] = 0.0, cues.opening_tempo, cues.opening_variance
        best, first_found = -math.inf, found
        for token in pool[:count]:
            best = max(best, token.total)
            if token.root == UNDER_WAY:
                tokens[size], size = token, size + 1
                continue
            match, target = matches[found], states[token.root]
            _record(network, timing, cues, token, n, token.parent, match)
            found, total = found + 1, token.total - target.log_chance - cues.steps[n, target.place]
            for root in range(roots):
                entry = total - timing.metre_change_cost * (root != token.root)
                if (root == token.root or states[root].position == target.position == 0) and entry > entries[root, 0]:
                    entries[root, 0], entries[root, 1], entries[root, 2] = entry, match.tempo, match.variance
        for root in range(network.openings if n == 0 or found > first_found else 0):
            _begin(network, cues, n, root, (entries[root, 0], entries[root, 1], entries[root, 2]), tokens[size])
            size += tokens[size].total > best - beam
        if not size:
            return found, n
        for k in range(size):
            trace, token = traces[n, k], tokens[k]
            trace.total, trace.state, trace.parent, trace.move = token.total, token.state, token.parent, token.move
    for k in range(size):
        _record(network, timing, cues, tokens[k], len(cues.times), k, matches[found + k])
    return found + size, len(cues.times)


def match_words(network: WordHmm, timing: Timing, cues: Cues, beam: float, room: int) -> tuple[Array, Array]:
    """The matches in order of their ends, and a row of traces for each note. Raises DeadEndError."""
    traces = np.zeros((len(cues.times), room + network.openings), TRACE)
    traces["total"] = -np.inf
    matches = np.empty(len(cues.times) * room + network.openings, MATCH)
    found, reached = _sweep(network, timing, cues, beam, traces, matches)
    if reached < len(cues.times):
        raise DeadEndError(reached)
    return matches[:found], traces
