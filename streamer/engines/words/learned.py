"""The words that a model holds, and the vocabulary that they give for any metre.

Words are stored by beats, so that 3/8 shares those of 3/4. A metre that has none, such as 5/4, joins shorter bars.
"""

from collections.abc import Mapping, Sequence
from heapq import nlargest
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.rhythm import BEAT_GRID
from streamer.engines.words.vocabulary import Vocabulary, Word
from streamer.errors import InputError
from streamer.metre import Metre

BAR = np.dtype([("beats", "u1"), ("compound", "?"), ("notes", "u2"), ("count", "f4")])
PAIR = np.dtype([("before", "u4"), ("after", "u4"), ("count", "f4")])
JOINED_WORDS, JOINED_PARTS = 600, 100


class Pattern(NamedTuple):
    """A word without its note values. `onsets` are on the beat grid."""

    beats: int
    compound: bool
    onsets: tuple[int, ...]


def store(counts: Mapping[Pattern, float], pairs: Mapping[tuple[Pattern, Pattern], float]) -> dict[str, Array]:
    index = {pattern: k for k, pattern in enumerate(counts)}
    return {
        "bars": np.array([(beats, compound, len(onsets), n) for (beats, compound, onsets), n in counts.items()], BAR),
        "onsets": np.array([onset for pattern in counts for onset in pattern.onsets], "u2"),
        "pairs": np.array([(index[a], index[b], n) for (a, b), n in pairs.items() if a in index and b in index], PAIR),
    }


class Learned:
    """The arrays that `store` made."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        if not arrays:
            raise InputError("the model has no rhythm words: fit it again with 'streamer train', or name each --rhythm")
        try:
            bars, onsets, pairs = arrays["bars"].astype(BAR), arrays["onsets"].tolist(), arrays["pairs"].astype(PAIR)
            rows = zip(bars.tolist(), np.cumsum(bars["notes"]).tolist(), strict=True)
            patterns = [Pattern(beats, kind, tuple(onsets[end - notes : end])) for (beats, kind, notes, _), end in rows]
            self._counts = dict(zip(patterns, bars["count"].tolist(), strict=True))
            self._pairs = {(patterns[before], patterns[after]): count for before, after, count in pairs.tolist()}
            counts = np.concatenate([bars["count"], pairs["count"]])
            if not all(map(_is_sound, patterns)) or not (np.isfinite(counts) & (counts > 0)).all():
                raise ValueError("a count or an onset is out of range")
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the model's rhythm words are damaged ({error})") from None

    def knows(self, metre: Metre) -> bool:
        return any(self._seen(metre.beats, metre.compound))

    def vocabulary(self, metres: Sequence[Metre]) -> Vocabulary:
        counts: dict[Word, float] = {}
        pairs: dict[tuple[Word, Word], float] = {}
        for metre in metres:
            words = {}
            for onsets, count in self._bars(metre.beats, metre.compound).items():
                if not any(onset * metre.beat_ticks % BEAT_GRID for onset in onsets):
                    word = Word(metre, tuple(onset * metre.beat_ticks // BEAT_GRID for onset in onsets))
                    words[Pattern(metre.beats, metre.compound, onsets)], counts[word] = word, count
            counts.setdefault(Word(metre, (0,)), min(counts.values(), default=1.0))  # so that no metre is without notes
            pairs |= {(words[a], words[b]): n for (a, b), n in self._pairs.items() if a in words and b in words}
        return Vocabulary(counts, pairs)

    def _seen(self, beats: int, compound: bool) -> dict[tuple[int, ...], float]:
        return {pattern.onsets: count for pattern, count in self._counts.items() if pattern[:2] == (beats, compound)}

    def _bars(self, beats: int, compound: bool) -> dict[tuple[int, ...], float]:
        bars = self._seen(beats, compound)
        if any(bars):
            return bars
        if beats == 1:
            parts = 3 if compound else 2
            bars = {(0,): 1.0, tuple(range(0, BEAT_GRID, BEAT_GRID // parts)): 1.0}
            for pattern, count in self._counts.items():
                if pattern.compound == compound:
                    first = tuple(onset for onset in pattern.onsets if onset < BEAT_GRID)
                    bars[first] = bars.get(first, 0) + count
            return bars
        halves = {size: _commonest(self._bars(size, compound), JOINED_PARTS) for size in {beats // 2, -(-beats // 2)}}
        for size, firsts in halves.items():
            for (first, a), (second, b) in product(firsts.items(), halves[beats - size].items()):
                onsets = (*first, *(size * BEAT_GRID + onset for onset in second))
                bars[onsets] = bars.get(onsets, 0) + a * b
        return _commonest(bars, JOINED_WORDS)


def _commonest(bars: Mapping[tuple[int, ...], float], most: int) -> dict[tuple[int, ...], float]:
    """With their shares."""
    total = sum(bars.values())
    return {onsets: bars[onsets] / total for onsets in nlargest(most, bars, key=bars.__getitem__)}


def _is_sound(pattern: Pattern) -> bool:
    return all(a < b for a, b in pairwise((-1, *pattern.onsets, pattern.beats * BEAT_GRID)))
