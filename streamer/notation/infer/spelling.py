"""Note names by key and context. Each pitch has two likely places on the line of fifths, twelve apart."""

from collections.abc import Mapping

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.ranker import Options, best_values, stored_ranker
from streamer.notation.infer.chord_spelling import spelt_as_chords

RANKER = "spelling"
_CENTRE = 2.6  # of a key's notes, in fifths above its major tonic; it leans sharp for the leading note in minor
_FLATTEST, _SHARPEST = -15, 19  # Fbb and B##
_WINDOWS = ((-6, 0), (0, 6), (-20, 0), (0, 20), (-70, 70))  # in notes
_LEADING_NOTE = 3.0  # how many fifths of distance from the centre a semitone's resolution outweighs
_REACH = 16  # notes searched for a melodic neighbour


def spell(rows: NotationRows, fifths: Array, tables: Mapping[str, Array]) -> Array:
    """The place on the line of fifths for each of the rows, which are in score order, under signatures `fifths`."""
    options = spelling_options(rows, fifths)
    ranker = stored_ranker(tables, RANKER)
    scores = ranker.scores(options) if ranker else _rule_scores(rows, fifths, options)
    # Octaves in one chord share a name.
    unison = np.unique(12 * rows["tick"] + rows["pitch"] % 12, return_inverse=True)[1]
    shared = 2 * unison[options.owners] + np.arange(len(scores)) % 2
    scores = np.bincount(shared, scores)[shared]
    scores = np.where((options.values < _FLATTEST) | (options.values > _SHARPEST), -np.inf, scores)
    names = options.values.reshape(-1, 2)
    places = spelt_as_chords(rows, fifths, best_values(options, scores), names, scores.reshape(-1, 2))
    return _on_lines_of_their_own(rows, places, names, scores)


def _on_lines_of_their_own(rows: NotationRows, places: Array, names: Array, scores: Array) -> Array:
    """Of two neighbouring keys in a chord that share a letter, the one that loses less takes its other name."""
    close = (np.diff(rows["tick"]) == 0) & np.isin(np.diff(rows["pitch"]), (1, 2))
    others, margins = names.sum(axis=1) - places, np.abs(np.diff(scores.reshape(-1, 2)))[:, 0]
    for n in np.flatnonzero(close & (np.diff(places) % 7 == 0)).tolist():
        around = (rows["tick"] == rows["tick"][n]) & (np.abs(rows["pitch"] - rows["pitch"][n]) <= 4)
        free = [k for k in (n, n + 1) if others[k] % 7 not in places[around] % 7 and np.isfinite(margins[k])]
        # The lower key can only take the letter below, and the upper the one above.
        if free := [k for k in free if (others[k] > places[k]) == (k == n)]:
            k = min(free, key=margins.__getitem__)
            places[k] = others[k]
    return places


def spelling_options(rows: NotationRows, fifths: Array) -> Options:
    """The flatter and the sharper name of each note."""
    count, classes = len(rows), 7 * rows["pitch"] % 12
    flatter = (classes - fifths + 9) % 12 + fifths - 9
    places = (flatter[:, None] + [0, 12]).ravel()
    degrees = places - np.repeat(fifths, 2)

    totals = np.zeros((count + 1, 12), np.float32)
    totals[np.arange(count) + 1, classes] = 1
    totals = totals.cumsum(axis=0)
    index = np.arange(count)
    spans = [(np.searchsorted(rows["tick"], rows["tick"]), np.searchsorted(rows["tick"], rows["tick"], "right"))]
    spans += [(np.maximum(index + low, 0), np.minimum(index + high + 1, count)) for low, high in _WINDOWS]
    around = (classes[:, None] + np.arange(12)) % 12
    shares = [(totals[high] - totals[low])[index[:, None], around] / (high - low)[:, None] for low, high in spans]
    steps = [_nearest_steps(rows, way)[:, None] for way in (-1, 1)]
    note_features = [
        *(2 * np.sqrt(share) for share in shares),
        *(step == np.arange(-2, 3) for step in steps),
        np.column_stack([index == spans[0][0], rows["position"] % rows["beat"] == 0, fifths / 4, np.ones(count)]),
    ]
    option_features = [
        degrees[:, None] == np.arange(-9, 15),
        np.column_stack([degrees / 6, places / 6, places < -6, places < -8, places > 10, places > 12]),
        np.ones((2 * count, 1)),
    ]
    return Options(
        np.arange(0, 2 * count + 1, 2),
        places,
        np.hstack(note_features, dtype=np.float32),
        np.hstack(option_features, dtype=np.float32),
    )


def _rule_scores(rows: NotationRows, fifths: Array, options: Options) -> Array:
    """The name nearer the key's centre; a chromatic note is a sharp if it rises a semitone, a flat if it falls."""
    step = _nearest_steps(rows, 1)
    centre = fifths + _CENTRE + _LEADING_NOTE / 2 * np.where(np.abs(step) == 1, step, 0)
    return np.asarray(-np.abs(options.values - np.repeat(centre, 2)))


def _nearest_steps(rows: NotationRows, way: int) -> Array:
    """The semitones to the next (or, with `way` -1, last) note that is a step away, or 0 if there is none near."""
    index = np.arange(len(rows))
    others = np.clip(index[:, None] + way * np.arange(1, _REACH), 0, len(rows) - 1)
    steps = rows["pitch"][others] - rows["pitch"][:, None]
    steps *= (np.abs(steps) <= 2) & (rows["tick"][others] != rows["tick"][:, None])
    return np.asarray(steps[index, (steps != 0).argmax(axis=1)])
