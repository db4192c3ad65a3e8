"""Pack excerpts into batches for the evidence networks."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array
from streamer.decoder.classes import UNKNOWN
from streamer.evidence.features import find_clusters, past_features
from streamer.evidence.hindsight import cluster_features, note_features
from streamer.evidence.sketch import Sketch, Sketcher
from streamer.training.corpus.labels import labels
from streamer.training.corpus.piece import played
from streamer.training.simulate.excerpts import Excerpts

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


def draw_batch(excerpts: Excerpts, rng: Generator, sketcher: Sketcher | None = None) -> Batch:
    length = int(rng.choice(ROW_LENGTHS))
    parts = []
    for _ in range(BATCH_CLUSTERS // length):
        room = length
        while room:
            parts.append(describe(excerpts.draw(max(room, 4), rng).notes, room, sketcher))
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
