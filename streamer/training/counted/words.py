"""Fit the rhythm words and their grammar by counting bars."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from streamer.arrays import Array, LabelledNotes
from streamer.decoder.rhythm import BEAT_GRID
from streamer.engines.words.learned import Pattern, store
from streamer.training.corpus.piece import Piece, bar_quarters, beat_quarters, in_score
from streamer.training.simulate.arrange import top_line

MOST_WORDS = 1000  # for each kind of bar
MOST_BEATS = 4  # longer bars are too rare to count, and are joined from shorter ones
REPEAT_POWER = 0.5  # a work that has a word n times counts it this power of n, so that no ostinato fills the vocabulary


def bars_of(notes: LabelledNotes) -> Iterator[Pattern | None]:
    """A score's bars in order. None stands for one that is off the grid or not whole."""
    notes = notes[in_score(notes)]
    notes = notes[np.unique(np.round(notes["quarter"], 5), return_index=True)[1]]
    beat, bar = beat_quarters(notes), bar_quarters(notes)
    places = notes["bar_position"] / beat * BEAT_GRID
    on_grid = (np.abs(places - np.rint(places)) < 0.01) & (places >= 0) & (notes["bar_position"] < bar - 1e-6)
    lines = notes["quarter"] - notes["bar_position"]
    starts = np.flatnonzero(np.abs(np.diff(lines, prepend=-np.inf)) > 1e-4).tolist()
    for start, end in pairwise([*starts, len(notes)]):
        onsets, beats = np.rint(places[start:end]).astype(int), round(bar[start] / beat[start])
        kind = beats, bool(beat[start] * notes["denominator"][start] > 4)
        length = (lines[end] - lines[start]) / bar[start] if end < len(notes) and beats else 1
        whole = abs(length - round(length)) < 1e-4 and on_grid[start:end].all() and (np.diff(onsets) > 0).all()
        yield Pattern(*kind, tuple(onsets.tolist())) if whole and onsets[-1] < beats * BEAT_GRID else None
        if whole and length > 1.5:
            yield Pattern(*kind, ())


def count_words(pieces: Sequence[Piece]) -> tuple[dict[Pattern, float], dict[tuple[Pattern, Pattern], float]]:
    """How often each word comes, and each pair, with one performance standing for its work."""
    counts, pairs = defaultdict[Pattern, float](float), defaultdict[tuple[Pattern, Pattern], float](float)
    for piece in {piece.work: piece for piece in pieces}.values():
        bars = list(bars_of(piece.notes))
        for pattern, count in Counter(filter(None, bars)).items():
            counts[pattern] += count**REPEAT_POWER
        for pair, count in Counter((a, b) for a, b in pairwise(bars) if a and b).items():
            pairs[pair] += count**REPEAT_POWER
    return counts, pairs


def fit_words(pieces: Sequence[Piece]) -> dict[str, Array]:
    """A model's `words/` arrays, from all parts together and from the tunes alone."""
    notated = list({piece.work: piece for piece in pieces if piece.notated}.values()) or list(pieces)
    tunes = [Piece(f"{piece.work} tune", top_line(piece.notes), piece.performed) for piece in notated]
    counts, pairs = count_words([*notated, *tunes])
    kept, sizes = {}, Counter[tuple[int, bool]]()
    for pattern in sorted(counts, key=lambda pattern: -counts[pattern]):
        sizes[pattern[:2]] += 1
        if 1 < pattern.beats <= MOST_BEATS and sizes[pattern[:2]] <= MOST_WORDS:
            kept[pattern] = counts[pattern]
    return {f"words/{name}": array for name, array in store(kept, pairs).items()}
