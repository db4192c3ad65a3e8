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
from streamer.training.simulate.excerpts import Excerpt, Excerpts

BATCH_CLUSTERS, NOTES_STEP = 1536, 256
ROW_LENGTHS = (96, 128, 192, 256)


class Batch(NamedTuple):
    """Rows of equally many clusters, laid end to end."""

    rows: int
    past: Array
    notes: Array
    clusters: Array
    labels: Array
    is_head: Array
    sketch: Sketch | None


def draw_rows(excerpts: Excerpts, rng: Generator) -> list[list[Excerpt]]:
    """Rows of equally many clusters."""
    length = int(rng.choice(ROW_LENGTHS))
    rows: list[list[Excerpt]] = [[] for _ in range(BATCH_CLUSTERS // length)]
    for row in rows:
        room = length
        while room:
            notes, kind = excerpts.draw(max(room, 4), rng)
            cluster = find_clusters(notes["onset"]).of_note
            row.append(Excerpt(notes[cluster < room], kind))
            room -= min(room, int(cluster[-1]) + 1)
    return rows


def as_batch(rows: list[list[Excerpt]], sketcher: Sketcher | None) -> Batch:
    return _joined(len(rows), [describe(excerpt.notes, sketcher) for row in rows for excerpt in row])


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


def describe(notes: Array, sketcher: Sketcher | None) -> Batch:
    """Features and labels of a performance, as a batch of one row."""
    heads, _, bounds = find_clusters(notes["onset"])
    heard, is_head = played(notes), heads == np.arange(len(notes))
    features = past_features(heard, heads, 0, len(notes)), note_features(heard), cluster_features(heard, bounds)
    return Batch(1, *features, labels(notes), is_head, sketcher(heard, bounds) if sketcher else None)
