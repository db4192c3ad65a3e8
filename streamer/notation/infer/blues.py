"""Know a blues, whose flat sevenths would otherwise put it in the key a fifth below its tonic's."""

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.phrase import bar_indices

_FEWEST_BARS = 8
_PRIMARY = 0, 5, 7  # the tonic, the subdominant and the dominant, in semitones
_PRIMARY_SHARE = 0.75  # of the bars, that open on one of those in the bass
_WITH_SEVENTH = 0.3  # of a chord's bars
# For each bar of the twelve, the usual basses:
_TWELVE_BARS = (0,), (0, 5), (0,), (0,), (5,), (5, 6), (0,), (0, 9, 4), (7, 2), (5, 7), (0,), (0, 7, 2)


def blues_tonic(rows: NotationRows) -> tuple[int, bool] | None:
    """For rows in score order: the pitch class, and whether it is minor.

    A blues keeps to three chords and dwells on its tonic. That has a flat seventh, and so has the subdominant, unless
    the twelve bars' form shows what it is.
    """
    bar_of = bar_indices(rows)
    if (count := bar_of[-1] + 1) < _FEWEST_BARS:
        return None
    lowest, early = np.full(count, 127), 4 * rows["position"] < rows["bar"]
    np.minimum.at(lowest, bar_of[early], rows["pitch"][early])
    tonic = int(np.bincount(lowest[lowest < 127] % 12, minlength=1).argmax())
    basses = np.where(lowest < 127, (lowest - tonic) % 12, -1)
    sounds = np.zeros((count, 12), bool)
    sounds[bar_of, (rows["pitch"] - tonic) % 12] = True
    on_tonic, on_fourth = sounds[basses == 0], sounds[basses == 5]
    if np.isin(basses, _PRIMARY).mean() < _PRIMARY_SHARE or not len(on_fourth) or 0 not in basses[[0, 1, -1]]:
        return None
    major = on_tonic[:, 4].mean() >= 0.4 or not on_tonic[:, 3].any()
    sevenths = on_tonic[:, 10].mean() >= _WITH_SEVENTH, on_fourth[:, 3].mean() >= _WITH_SEVENTH
    if (all(sevenths) and on_fourth[:, 9].mean() >= 0.4 and (major or 7 in basses)) or (
        any(sevenths) and _is_twelve_bars(basses)
    ):
        return tonic, not major
    return None


def _is_twelve_bars(basses: Array) -> bool:
    """After a pickup or an introduction of up to four bars."""
    choruses = (basses[start : start + 12].tolist() for start in range(min(5, len(basses) - 10)))
    return any(
        bars[4] == 5
        and bars[8] in (7, 2)
        and sum(bass in usual for bass, usual in zip(bars, _TWELVE_BARS, strict=False)) >= 11
        for bars in choruses
    )
