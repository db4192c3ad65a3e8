"""Rhythm words and their bigram grammar, sections 2.1 and 3.4."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.metre import Metre

BACK_OFF = 8.0  # how many observed pairs the guess below is worth
REPEAT_SHARE = 0.3  # of that guess: the same word again. The rest is the unigram


class Word(NamedTuple):
    """One bar's rhythm: where its notes start, in ticks from the bar line. An empty bar has none."""

    metre: Metre
    onsets: tuple[int, ...]


class Vocabulary:
    """Words, from how often each was seen, and how often each pair came one after the other."""

    def __init__(self, counts: Mapping[Word, float], pairs: Mapping[tuple[Word, Word], float] | None = None) -> None:
        totals = defaultdict[Metre, float](float)
        for word, count in counts.items():
            totals[word.metre] += count
        self.metres = tuple(totals)
        self.words = tuple(word for word in counts if word.onsets)
        self.chances = np.array([counts[word] / totals[word.metre] for word in self.words])  # given the metre
        self.empty_chances = np.array([counts.get(Word(metre, ()), 0) / totals[metre] for metre in self.metres])
        index = {word: k for k, word in enumerate(self.words)}
        known = [(index[a], index[b], n) for (a, b), n in (pairs or {}).items() if a in index and b in index]
        self._pairs = np.array(known, [("before", "i8"), ("after", "i8"), ("count", "f8")])

    def log_ratios(self, words: Sequence[int] | Array) -> Array:
        """log P(column's word | row's word) - log P(column's word) among some sorted indices, Eq. 9 with n = 2."""
        before, after, count = (self._pairs[name] for name in ("before", "after", "count"))
        chances, seen = self.chances[words], np.isin(before, words) & np.isin(after, words)
        pairs = BACK_OFF * (REPEAT_SHARE * np.eye(len(words)) + (1 - REPEAT_SHARE) * chances)
        pairs[np.searchsorted(words, before[seen]), np.searchsorted(words, after[seen])] += count[seen]
        totals = np.bincount(before, count, len(self.words))[words] + BACK_OFF
        return np.asarray(np.log(pairs / totals[:, None] / chances))
