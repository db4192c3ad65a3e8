"""Fit the discrete tables by counting: steps between places in the bar, moves, and pitch given position."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import HEADS, METRES, SIZES, UNKNOWN, place_classes
from streamer.decoder.rhythm import BEAT_GRID, COUNT, Rhythm
from streamer.errors import InputError
from streamer.evidence.tables import PITCH_BIN, PITCH_BINS
from streamer.training.corpus.labels import labels, metre_classes
from streamer.training.corpus.piece import Piece, bar_quarters, beat_quarters, in_score

FULL_WEIGHT_STEPS = 600  # a longer work counts no more than one of this many steps
LONGEST_STEP = 32 * BEAT_GRID


def _steps(piece: Piece) -> Array:
    """The piece's first position and every step after it, with a weight of one."""
    notes = piece.notes[in_score(piece.notes)]
    notes = notes[np.unique(np.round(notes["quarter"], 5), return_index=True)[1]]
    beat, metre = beat_quarters(notes), metre_classes(notes)
    place, length = notes["bar_position"] / beat * BEAT_GRID, np.diff(notes["quarter"]) / beat[:-1] * BEAT_GRID
    bar = bar_quarters(notes) / beat * BEAT_GRID
    usable = (metre != UNKNOWN) & (np.abs(place - np.rint(place)) < 0.01) & (place >= 0) & (place < bar)
    arrives = np.abs((place[:-1] + length - place[1:] + 1) % bar[:-1] - 1) < 0.01  # not across a short bar
    usable = np.append(usable[0], usable[:-1] & usable[1:] & arrives & (length <= LONGEST_STEP))
    rows = np.ones(len(notes), COUNT)
    rows["metre"], rows["place"] = np.append(metre[0], metre[:-1]), np.rint(np.append(place[0], place[:-1]))
    rows["length"] = np.rint(np.append(0, np.minimum(length, LONGEST_STEP)))
    return np.asarray(rows[usable])


def count_steps(pieces: Sequence[Piece]) -> Array:
    takes, parts = Counter(piece.work for piece in pieces), []
    for piece in pieces:
        rows = _steps(piece)
        rows["weight"] = np.where(rows["length"], min(1, FULL_WEIGHT_STEPS / max(1, len(rows))), 1) / takes[piece.work]
        parts.append(rows)
    rows = np.concatenate(parts)
    if not rows["length"].any():
        raise InputError("the data has no notes in " + ", ".join(str(metre) for metre in METRES if not metre.swing))
    keys = (rows["metre"].astype(np.int64) << 32) + (rows["place"].astype(np.int64) << 16) + rows["length"]
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    counts = rows[first]
    counts["weight"] = np.bincount(which, rows["weight"])
    return counts


def perplexity(counts: Array, pieces: Sequence[Piece]) -> float:
    """How many equally likely next positions the model faces on `pieces`, chords aside."""
    rhythm, steps, total, weight = Rhythm(counts), count_steps(pieces), 0.0, 0.0
    for index, metre in enumerate(METRES):
        own, places = steps[(steps["metre"] == index) & (steps["length"] > 0)], rhythm.places(metre)
        target = (own["place"] + own["length"]) % (metre.beats * BEAT_GRID)
        known = np.isin(own["place"], places) & np.isin(target, places)
        chance = rhythm.transitions(metre)[
            np.searchsorted(places, own["place"][known]), np.searchsorted(places, target[known])
        ]
        total, weight = total - own["weight"][known] @ np.log(chance), weight + own["weight"][known].sum()
    return float(np.exp(total / weight))


def pitch_table(pieces: Sequence[Piece]) -> Array:
    """log P(pitch | off-beat, beat or downbeat) - log P(pitch), with pitch in bins."""
    counts = np.zeros((PITCH_BINS, SIZES["strength"]))
    for piece in pieces:
        notes = piece.notes[in_score(piece.notes)]
        beat = beat_quarters(notes)
        strength = place_classes(np.maximum(notes["bar_position"], 0) / beat, bar_quarters(notes) / beat)["strength"]
        np.add.at(counts, (notes["pitch"] // PITCH_BIN, strength), 1)
    shares = (counts.sum(axis=0) + 1) / (counts.sum() + SIZES["strength"])
    return np.asarray(np.log((counts + 50 * shares) / (counts.sum(axis=1, keepdims=True) + 50) / shares))


def move_table(performances: Sequence[Array]) -> Array:
    """The log share of each move."""
    moves = np.concatenate([labels(notes)[:, list(HEADS).index("move")] for notes in performances])
    counts = np.bincount(moves, minlength=SIZES["move"]) + 1
    return np.asarray(np.log(counts / counts.sum()))
