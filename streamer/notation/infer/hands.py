"""Each note's staff, chosen with the whole phrase's rhythm in view, and alike wherever a figure comes again."""

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.figures import like_notes, mean_of_like
from streamer.notation.basics.phrase import bar_indices

# In log odds:
_ENGINE_VOTE = 0.3
_SETTLED_VOTE = 4.0  # of a note in an earlier phrase, or one that the user placed
_MOST_SAY = 4.0  # that one note has among its like
# One hand alone:
_REACH, _LEGATO_SECONDS, _FEWEST_BARS = 12, 0.15, 4
_CHORD_SHARE, _OCTAVE_SHARE = 0.2, 0.8  # of its onsets, at least and at most; two hands often play in octaves
_FOOT_OF_UPPER, _TOP_OF_LOWER = 55, 67  # the keys that a staff holds on two ledger lines


def choose_staves(rows: NotationRows, lower: Array, settled: Array) -> Array:
    """For rows in score order, with the network's odds for the `lower` staff. `settled` rows keep theirs."""
    given = 2 * rows["staff"] - 3
    odds = np.where(settled, _SETTLED_VOTE * given, lower + _ENGINE_VOTE * given)
    shared = mean_of_like(np.tanh(odds / _MOST_SAY), like_notes(rows, transposed=False))
    return np.where(settled, rows["staff"], 1 + (_one_hand_whole(rows, shared) > 0))


def _one_hand_whole(rows: NotationRows, lower: Array) -> Array:
    """Where one hand could play several bars of chords alone, each chord takes one staff, and all do if they fit it."""
    _, first, chord = np.unique(rows["tick"], return_index=True, return_inverse=True)
    pitch, sizes = rows["pitch"], np.bincount(chord)
    onset, release = rows["onset"][first], np.maximum.reduceat(rows["offset"], first)
    span = np.maximum.reduceat(pitch, first) - pitch[first]
    held_over = np.append(release[:-1] > onset[1:] + np.maximum(_LEGATO_SECONDS, (release - onset)[1:] / 2), False)
    bar_of = bar_indices(rows)[first]
    alone = np.bincount(bar_of, (span > _REACH) | held_over) == 0
    edges = np.flatnonzero(np.diff(np.pad(alone, 1).astype(int))).reshape(-1, 2)
    lower = lower.copy()
    for start, end in edges[np.diff(edges)[:, 0] >= min(_FEWEST_BARS, len(alone))].tolist():
        inside = (bar_of >= start) & (bar_of < end)
        if (sizes[inside] > 1).mean() < _CHORD_SHARE or (span[inside] == _REACH).mean() > _OCTAVE_SHARE:
            continue
        own = inside[chord]
        lower[own] = mean_of_like(lower, chord)[own]
        if pitch[own].max() <= _TOP_OF_LOWER and (pitch[own].min() < _FOOT_OF_UPPER or lower[own].mean() > 0):
            lower[own] = 1
        elif pitch[own].min() >= _FOOT_OF_UPPER:
            lower[own] = -1
    return lower
