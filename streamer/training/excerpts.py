"""Draw varied excerpts of the corpus and pack them into batches for the networks."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.errors import InputError
from streamer.evidence.features import find_clusters, past_features
from streamer.evidence.hindsight import cluster_features, note_features
from streamer.evidence.sketch import Sketch, Sketcher
from streamer.jit import Array
from streamer.training.arrange import arrange, top_line
from streamer.training.labels import labels
from streamer.training.perform import perform, tap, vary
from streamer.training.piece import Piece, in_score, played

# By (performed, notated): real performances, scores, and performances with beats only.
SHARES = {(True, True): 0.46, (False, True): 0.44, (True, False): 0.1}
BEGINNER_SHARES = {(True, True): 0.25, (False, True): 0.62, (True, False): 0.13}
BATCH_CLUSTERS = 3072
ROW_LENGTHS = (32, 64, 128, 128, 192, 256, 256, 384)


class Batch(NamedTuple):
    """Rows of equally many clusters, laid end to end."""

    rows: int
    past: Array
    notes: Array
    clusters: Array
    labels: Array
    is_head: Array
    sketch: Sketch | None


class Excerpts:
    """An endless source of performed, labelled excerpts. With `beginners`, most are simple tunes at a walking pulse."""

    def __init__(self, pieces: Sequence[Piece], beginners: bool = False) -> None:
        self._beginners = beginners
        self._pieces = [piece for piece in pieces if in_score(piece.notes).sum() >= 8]
        if not self._pieces:
            raise InputError("no piece has eight notes with a place in the score")
        takes = Counter(piece.work for piece in self._pieces)
        weights = np.array([np.sqrt(len(piece.notes) / takes[piece.work] ** 1.5) for piece in self._pieces])
        for kind, share in (BEGINNER_SHARES if beginners else SHARES).items():
            members = np.array([(piece.performed, piece.notated) == kind for piece in self._pieces])
            weights[members] *= share / max(weights[members].sum(), 1e-9)
        self._chances = weights / weights.sum()

    def draw(self, clusters: int, rng: Generator) -> Array:
        """An excerpt of at most `clusters` clusters."""
        while True:
            piece = self._pieces[rng.choice(len(self._pieces), p=self._chances)]
            start = max(0, int(rng.integers(-clusters, max(1, len(piece.notes) - 2 * clusters))))
            notes = piece.notes[0 if rng.random() < 0.12 else start :][: 7 * clusters]
            notes = self._play(piece, notes, rng) if in_score(notes).sum() >= 4 else notes[:0]
            if len(notes) >= 4:
                return notes[find_clusters(notes["onset"]).of_note < clusters]

    def _play(self, piece: Piece, notes: Array, rng: Generator) -> Array:
        if piece.performed and (piece.notated or rng.random() < 0.75):
            if single := rng.random() < 0.17:
                notes = top_line(notes)
                notes["sustain"] = notes["offset"]
        else:
            notes, simple = arrange(notes[~np.isnan(notes["quarter"])], rng, 0.8 if self._beginners else 0.5)
            notes = perform(notes, rng, simple=simple, walking=simple and self._beginners)
            single = simple and not (notes["staff"] == 2).any()
        notes = vary(notes, rng)
        return tap(notes, rng) if single and rng.random() < 0.12 else notes

    def batch(self, rng: Generator, sketcher: Sketcher | None = None) -> Batch:
        length = int(rng.choice(ROW_LENGTHS))
        parts = []
        for _ in range(BATCH_CLUSTERS // length):
            room = length
            while room:
                parts.append(describe(self.draw(max(room, 4), rng), room, sketcher))
                room -= len(parts[-1].clusters)
        return _joined(BATCH_CLUSTERS // length, parts)


def _joined(rows: int, parts: list[Batch]) -> Batch:
    past, notes, clusters, answers, is_head = (np.concatenate(field) for field in list(zip(*parts, strict=True))[1:-1])
    sketches, sketch = [part.sketch for part in parts if part.sketch], None
    if sketches:
        starts = np.cumsum([0] + [len(each.combs) for each in sketches[:-1]])
        combs = [np.where(each.combs < 0, -1, each.combs + start) for each, start in zip(sketches, starts, strict=True)]
        sketch = Sketch(np.concatenate([each.features for each in sketches]), np.concatenate(combs))
    return Batch(rows, past, notes, clusters, answers, is_head, sketch)


def describe(notes: Array, clusters: int, sketcher: Sketcher | None) -> Batch:
    """Features and labels of a performance's first `clusters` clusters, as a batch of one row."""
    heads, _, bounds = find_clusters(notes["onset"])
    bounds = bounds[: clusters + 1]
    count = int(bounds[-1])
    heard, is_head = played(notes[:count]), heads[:count] == np.arange(count)
    features = past_features(heard, heads, 0, count), note_features(heard), cluster_features(heard, bounds)
    return Batch(1, *features, labels(notes[:count]), is_head, sketcher(heard, bounds) if sketcher else None)
