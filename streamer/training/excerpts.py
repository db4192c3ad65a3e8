"""Draw varied excerpts of the corpus and pack them into batches for the networks."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.errors import InputError
from streamer.evidence.classes import UNKNOWN
from streamer.evidence.features import find_clusters, past_features
from streamer.evidence.hindsight import cluster_features, note_features
from streamer.evidence.sketch import Sketch, Sketcher
from streamer.jit import Array
from streamer.training.arrange import arrange, as_dance, top_line
from streamer.training.labels import labels
from streamer.training.perform import perform
from streamer.training.piece import Piece, in_score, played
from streamer.training.remetre import in_halved_values, remetre
from streamer.training.vary import disguise, draw_out, tap, vary, with_graces, with_trills

# By (performed, notated): real performances, scores, and performances with beats only.
SHARES = {(True, True): 0.52, (False, True): 0.38, (True, False): 0.1}
BEGINNER_SHARES = {(True, True): 0.26, (False, True): 0.62, (True, False): 0.12}
# How often each is tried. Not every excerpt suits it.
REMETRED_SHARE, DRAWN_OUT_SHARE, HALVED_SHARE = 0.45, 0.5, 0.5
SLOW_PEDALLED_SHARE = 0.2  # of the notes; at a slow beat, dry playing would pass for a beginner's at a usual one
BATCH_CLUSTERS, NOTES_STEP = 3072, 256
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
            notes = disguise(self._recast(notes, rng) if piece.notated else notes, rng)
            if single := rng.random() < 0.17:
                notes = top_line(notes)
                notes["sustain"] = notes["offset"]
        else:
            notes, simple = arrange(notes[~np.isnan(notes["quarter"])], rng, 0.65 if self._beginners else 0.5)
            if simple:
                notes = self._play_simply(notes, rng)
            elif self._beginners:
                notes = perform(notes, rng, simple=rng.random() < 0.5, walking=True)
            else:
                notes = in_halved_values(notes) if piece.notated and rng.random() < HALVED_SHARE else notes
                notes = perform(notes, rng, simple=False)
                notes = self._recast(notes, rng) if piece.notated and rng.random() < 0.6 else notes
            single = simple and not (notes["staff"] == 2).any()
        notes = vary(notes, rng)
        return tap(notes, rng) if single and rng.random() < 0.12 else notes

    def _recast(self, notes: Array, rng: Generator) -> Array:
        notes = remetre(notes, rng) if rng.random() < REMETRED_SHARE else notes
        if self._beginners and np.mean(notes["sustain"] > notes["offset"]) < SLOW_PEDALLED_SHARE:
            return notes
        return draw_out(notes, rng) if rng.random() < DRAWN_OUT_SHARE else notes

    def _play_simply(self, notes: Array, rng: Generator) -> Array:
        if self._beginners and rng.random() < (0.5 if notes["numerator"][0] in (6, 9, 12) else 0.1):
            notes = as_dance(notes, rng)
        notes = perform(notes, rng, simple=True, walking=self._beginners)
        notes = with_graces(notes, rng) if rng.random() < 0.15 else notes
        return with_trills(notes, rng) if self._beginners and rng.random() < 0.12 else notes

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
    # Torch compiles a kernel for each shape, and keeps it. Unlabelled copies of the last note make the shapes few.
    spare = (0, -len(past) % NOTES_STEP)
    past, notes = (np.pad(features, (spare, (0, 0)), "edge") for features in (past, notes))
    answers, is_head = np.pad(answers, (spare, (0, 0)), constant_values=UNKNOWN), np.pad(is_head, spare)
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
