"""Spell each chord, struck or broken, as one stack of thirds: in sharps or in flats, and not in both."""

from collections.abc import Iterator

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.chord_qualities import quality_of
from streamer.notation.basics.phrase import bar_indices

_DOMINANT = quality_of("7").tones
# By its pitch classes, a chord's root on the line of fifths, up to twelve, and its tones from there:
_CHORDS = {
    frozenset(7 * (root + tone) % 12 for tone in tones): (root, tones)
    for tones in (quality_of(name).tones for name in ("", "m", "7", "m7", "maj7"))
    for root in range(12)
}
_KEY_SPAN = 6  # fifths; notes within so many cannot be misspelt against each other
_PLAIN = range(-8, 13)  # from Fb to B#
_DOUBLE_SIGN_COST = 4.0  # in log odds


def spelt_as_chords(rows: NotationRows, fifths: Array, places: Array, names: Array, scores: Array) -> Array:
    """The `places`, mended. Each row has two `names` with their `scores`. Longer chords come first, and are kept."""
    bar_of = bar_indices(rows)
    starts = np.flatnonzero(np.diff(bar_of, prepend=-1))
    wide = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts) > _KEY_SPAN
    settled = np.zeros(len(rows), bool)
    for start, end in zip(starts[wide], np.append(starts[1:], len(rows))[wide], strict=True):
        for own in _groups(rows, np.arange(start, end)):
            if not (chord := _CHORDS.get(frozenset((rows["pitch"][own] % 12).tolist()))) or settled[own].all():
                continue
            if not _is_augmented_sixth(rows, own, places, fifths.item(own[0])):
                places[own] = _best(*chord, places[own], names[own], scores[own], settled[own])
            settled[own] = True
    return places


def _groups(rows: NotationRows, bar: Array) -> Iterator[Array]:
    """A bar, its halves, beats and onsets, of both staves and of each; and then its runs of three pitch classes."""
    position, staves = rows["position"][bar], rows["staff"][bar]
    for stretch in (0 * position, 2 * position // rows["bar"][bar], position // rows["beat"][bar], position):
        for keys in (stretch, 4 * stretch + staves):
            values, counts = np.unique(keys, return_counts=True)
            yield from (bar[keys == value] for value in values[counts > 2])
    for staff in np.unique(staves):
        own = bar[staves == staff]
        classes = (rows["pitch"][own] % 12).tolist()
        for first in range(len(own) - 3):
            end = next((k for k in range(first + 3, len(own)) if len(set(classes[first : k + 1])) > 3), len(own))
            if end - first > 3:
                yield own[first:end]


def _best(root: int, tones: tuple[int, ...], places: Array, names: Array, scores: Array, settled: Array) -> Array:
    """The stack that its notes like best, of those that leave the `settled` ones alone. Failing that, as it was."""
    best, most = places, -np.inf
    for stack in (np.add(tones, root + shift) for shift in (-12, 0, 12)):
        new = stack[((places[:, None] - stack) % 12).argmin(axis=1)]
        if (new == places).all():
            return places
        if ((names == new[:, None]).any(axis=1)).all() and (new == places)[settled].all():
            merit = scores[names == new[:, None]].sum() - _DOUBLE_SIGN_COST * sum(
                each not in _PLAIN for each in new.tolist()
            )
            best, most = (new, merit) if merit > most else (best, most)
    return best


def _is_augmented_sixth(rows: NotationRows, own: Array, places: Array, fifths: int) -> bool:
    """On the key's flat sixth, with a bass that falls a semitone, it is no dominant seventh, and is rightly mixed."""
    bass = own[rows["pitch"][own].argmin()]
    if set((places[own] - places[bass]).tolist()) != {*_DOMINANT[:3], _DOMINANT[3] + 12}:
        return False
    following = rows["pitch"][own[-1] + 1 :][:8]
    return places[bass] - fifths in (-4, -1) and len(following) > 0 and following.min() == rows["pitch"][bass] - 1
