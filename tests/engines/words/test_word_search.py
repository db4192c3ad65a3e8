"""The search against trying every sequence of words, and the counts that it is given."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.decoder.classes import CHORD
from streamer.engines.words.learned import Learned
from streamer.engines.words.matching import TOKEN, UNFINISHED_CHANCE, Cues, _keep_best
from streamer.engines.words.reader import Reader
from streamer.engines.words.timing import Timing, chord_log_chances, continuity
from streamer.engines.words.vocabulary import Vocabulary, Word
from streamer.metre import Metre
from streamer.training.corpus.piece import LABELLED, Piece
from streamer.training.counted.words import fit_words

TWO_FOUR = Metre(2, 4)
WORDS = [Word(TWO_FOUR, onsets) for onsets in ((0,), (0, 48), (0, 72), (24, 48))]
TIMING = Timing(furthest_miss=math.inf, hold_cost=math.inf)


def vector_score(seconds, beats):
    """The density of a rhythm vector, straight from its definition."""
    misses = np.log(seconds / seconds.sum() / (beats / beats.sum()))
    precisions = 1 / (TIMING.noise**2 + (TIMING.jitter_seconds / seconds) ** 2)
    score = max(
        math.log(share) + 0.5 * np.sum(np.log(precisions / factor / (2 * math.pi)) - misses**2 * precisions / factor)
        - 0.5 * math.log(precisions.sum() / factor / (2 * math.pi))
        for share, factor in ((0.8, 1), (0.18, 5), (0.02, 25))
    )  # fmt: skip
    return score, math.log(seconds.sum() / beats.sum()), 1 / precisions.sum()


def score_of(vocabulary, line, times):
    """For the words of `line` and then the first note of a bar that is left unfinished."""
    ticks = np.array([96 * bar + onset for bar, k in enumerate(line) for onset in WORDS[k].onsets] + [96 * len(line)])
    ratios, chances = vocabulary.log_ratios(np.arange(len(WORDS))), vocabulary.chances
    total = np.log(chances[list(line)]).sum() + sum(ratios[pair] for pair in itertools.pairwise(line))
    total += math.log(UNFINISHED_CHANCE * chances[:3].sum() + chances[0])
    start, last = 0, (-0.5, 0.3)
    for k in line:
        span = slice(start, start + len(WORDS[k].onsets) + 1)
        score, tempo, variance = vector_score(np.diff(times[span]), np.diff(ticks[span]) / 48)
        total += score + continuity(TIMING, tempo - last[0], variance + last[1])
        start, last = span.stop - 1, (tempo, variance)
    return total, ticks.tolist()


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1).map(np.random.default_rng))
def test_level_building_finds_the_best_sequence_of_words(rng):
    pairs = {pair: rng.exponential(4) for pair in itertools.product(WORDS, WORDS) if rng.random() < 0.5}
    vocabulary, count = Vocabulary({word: rng.uniform(1, 5) for word in WORDS}, pairs), 8
    reader, times = Reader(vocabulary), np.cumsum(rng.uniform(0.3, 0.6, count))
    steps = np.zeros((count, len(reader.positions)))
    steps[0, reader.positions > 24] = steps[-1, reader.positions > 0] = -np.inf  # no pickup, and a last downbeat
    cues = Cues(times, steps, np.full_like(steps, -np.inf), np.full(count, CHORD), *np.zeros((2, count)), -0.5, 0.3)
    lines = (line for length in range(count) for line in itertools.product(range(len(WORDS)), repeat=length))
    fitting = (line for line in lines if sum(len(WORDS[k].onsets) for k in line) == count - 1)
    score, ticks = max(score_of(vocabulary, line, times) for line in fitting)
    reading = reader.read(cues, TIMING, beam=math.inf)
    assert (reading.score, reading.ticks.tolist()) == (pytest.approx(score), ticks)


def test_notes_are_as_likely_a_chord_as_not_at_fifty_milliseconds():
    joins, parts = np.exp(chord_log_chances(np.array([0.0, 0.05, 0.1, np.inf])))
    assert joins == pytest.approx([0.982, 0.5, 0.018, 0], abs=1e-3)
    assert joins + parts == pytest.approx(1)


def test_training_counts_bars_and_what_follows_them_and_like_metres_share_them():
    quarters = np.array(
        [bar + onset for k in range(0, 48, 4) for bar, onset in ((k, 0), (k, 1), (k + 2, 0), (k + 2, 1.5))]
    )
    notes = np.zeros(len(quarters), LABELLED)
    notes["quarter"], notes["bar_position"], notes["numerator"], notes["denominator"] = quarters, quarters % 2, 2, 4
    arrays = fit_words([Piece("drill", notes, performed=False)])
    vocabulary = Learned({name.removeprefix("words/"): each for name, each in arrays.items()}).vocabulary([Metre(2, 2)])
    assert [word.onsets for word in vocabulary.words] == [(0, 96), (0, 144), (0,)]
    following = np.exp(vocabulary.log_ratios(np.arange(3))) * vocabulary.chances
    assert following.sum(axis=1) == pytest.approx(1)
    assert following[:2].argmax(axis=1).tolist() == [1, 0]


@pytest.mark.parametrize("totals", [range(20), range(20, 0, -1), [1] * 19 + [2], [3] * 20])
def test_a_full_pool_keeps_its_best_wherever_they_stand(totals):
    pool = np.zeros(20, TOKEN)
    pool["total"] = totals
    kept, _ = _keep_best(pool, 20, -np.inf, 5)
    assert sorted(pool["total"][:kept]) == sorted(totals)[-5:]
